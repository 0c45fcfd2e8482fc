from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._node import Floats, Node, Stored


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

    @property
    def autocorrelation(self) -> NDArray[np.complex128]:
        """⟨ψ(0)|ψ(t)⟩."""
        return np.asarray(self["autocorrelation"] @ np.array([1, 1j]))

    @property
    def history(self) -> pd.DataFrame:
        """`bond_dim`, `discarded_weight`, `log_norm` and the first root's `energy`, indexed by time."""
        columns = {name: self[name] for name in ("bond_dim", "discarded_weight", "log_norm")}
        return pd.DataFrame({"energy": self.energy[:, 0], **columns}, index=pd.Index(self.time, name="time"))

    @property
    def spectrum(self) -> pd.DataFrame:
        """`energy` and `intensity`. The peaks are in the summary."""
        return self._table("spectrum", "energy", "intensity")

    def _remedy(self, path: str) -> str | None:
        return "It needs eight records in real time." if path.startswith("spectrum") else super()._remedy(path)
