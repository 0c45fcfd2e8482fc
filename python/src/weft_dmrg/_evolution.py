from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._node import Floats, Integers, Node, Stored


class Observing(Node):
    """It may hold the operators of the job's `observe`."""

    def observed(self, operators: str) -> NDArray[Any]:
        """By site, or by two sites. It is complex only where an imaginary part does not vanish."""
        real, path = self[f"observed/{operators}"], f"observed_imaginary/{operators}"
        return np.asarray(real + 1j * self[path] if path in self else real)

    def _remedy(self, path: str) -> str | None:
        return "Name it under `observe` in the job." if path.startswith("observed/") else None


class Evolution(Observing):
    """The records of a time evolution. The first index of each array runs over `time`."""

    time = Stored[Floats]()
    energy = Stored[Floats]()
    bond_entropy = Stored[Floats]()
    site = Stored[Integers]()
    """Of a window: the number of the site in each column of `observed`."""

    @property
    def autocorrelation(self) -> NDArray[np.complex128]:
        """⟨ψ(0)|ψ(t)⟩."""
        return np.asarray(self["autocorrelation"] @ np.array([1, 1j]))

    @property
    def history(self) -> pd.DataFrame:
        """`bond_dim`, `discarded_weight`, `log_norm` and the first root's `energy`, indexed by time."""
        columns = {name: self[name] for name in ("bond_dim", "discarded_weight", "log_norm") if name in self}
        return pd.DataFrame({"energy": self.energy[:, 0], **columns}, index=pd.Index(self.time, name="time"))

    @property
    def spectrum(self) -> pd.DataFrame:
        """`energy` and `intensity`. The peaks are in the summary."""
        return self._table("spectrum", "energy", "intensity")

    @property
    def response(self) -> pd.DataFrame:
        """Of a window: ⟨O_j†(t) O⟩ less its constant part, by time and by site j."""
        values = self["response/real"] + 1j * self["response/imaginary"]
        sites = pd.Index(self["response/site"], name="site")
        return pd.DataFrame(values, index=pd.Index(self.time, name="time"), columns=sites)

    def structure_factor(self, around: int = 0) -> pd.DataFrame:
        """Of a window: S(q, ω) by energy and by q/π, at the momentum 2π `around` / width around a cylinder."""
        values = self["structure_factor/intensity"][around].T
        energies, momenta = (pd.Index(self[f"structure_factor/{name}"], name=name) for name in ("energy", "momentum"))
        return pd.DataFrame(values, index=energies, columns=momenta)

    def _remedy(self, path: str) -> str | None:
        if path.startswith(("response", "structure_factor")):
            return "It needs `evolve.window`, an operator on one site, and eight records in real time."
        if path == "site":
            return "It needs `evolve.window`."
        if "autocorrelation" not in self and path.startswith(("autocorrelation", "spectrum")):
            return "An infinite state has one only in `evolve.window`."
        return "It needs eight records in real time." if path.startswith("spectrum") else super()._remedy(path)
