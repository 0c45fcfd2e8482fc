class ResultFileError(ValueError):
    """The file is not a weft result, is damaged, or has a newer format than this package reads."""


class NotMeasuredError(LookupError):
    """The result lacks a quantity that weft can give. The message says how to get it."""
