import pandas as pd

from ._errors import NotMeasuredError
from ._node import Integers, Node, Stored


class Infinite(Node):
    """What a state has if its model is infinite."""

    correlation_length = Stored[float]()
    central_charge = Stored[float]()
    distances = Stored[Integers]()
    """Those of the columns of a correlation under `observed`."""

    @property
    def energy_per_site(self) -> float:
        """The same as `energy`."""
        if "mps/infinite" not in self.attributes:
            raise NotMeasuredError(f"{self._label} is finite, so its `energy` is a total.")
        return float(self["energy"])

    @property
    def correlation_lengths(self) -> pd.DataFrame:
        """The `length` for the operators of each `sector`."""
        return self._table("correlation_lengths", "sector", "length")

    @property
    def scaling(self) -> pd.DataFrame:
        """A row for each bond dimension of the extrapolation."""
        return self._table("scaling", "bond_dim", "energy", "variance", "entropy", "correlation_length")

    def structure_factor(self, operators: str) -> pd.DataFrame:
        """By q/π along the chain, with a column m for each momentum 2πm / width around it."""
        real, path = self[f"structure_factor/{operators}"], f"structure_factor_imaginary/{operators}"
        values = real + 1j * self[path] if path in self else real
        return pd.DataFrame(values.T, index=pd.Index(self["momenta"], name="momentum"))

    def _remedy(self, path: str) -> str | None:
        name = path.partition("/")[0]
        if name in ("correlation_length", "correlation_lengths"):
            return "It needs the uniform state of an infinite model."
        if name in ("structure_factor", "distances"):
            return "It needs an infinite model, and a pair of operators under `observe`."
        if name in ("scaling", "central_charge"):
            return "It needs an infinite model with `dmrg.extrapolate: true`, and a central charge a critical one."
        return super()._remedy(path)
