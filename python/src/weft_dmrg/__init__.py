"""Loads the result files of weft as NumPy arrays and DataFrames."""

from ._errors import NotMeasuredError, ResultFileError
from ._evolution import Evolution
from ._load import load, load_table
from ._perturbation import Perturbation
from ._result import Result
from ._scf import Scf
from ._spin_orbit import SpinOrbit
from ._state import State
from ._transition import Transition

__all__ = [
    "Evolution",
    "NotMeasuredError",
    "Perturbation",
    "Result",
    "ResultFileError",
    "Scf",
    "SpinOrbit",
    "State",
    "Transition",
    "load",
    "load_table",
]
