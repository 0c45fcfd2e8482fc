import math
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from ._errors import NotMeasuredError
from ._file import Contents
from ._node import Floats, Node, Stored


class Perturbation(Node):
    """The correction of one state by perturbation theory. Energies are in hartree."""

    energy = Stored[float]()
    """The state's energy with `e2`, and with `e3` if there is one."""
    e2 = Stored[float]()
    e3 = Stored[float]()
    effective_hamiltonian = Stored[Floats]()
    """Of a multistate theory: this root's row, among the roots of its entry."""
    mixing = Stored[Floats]()
    """The roots' coefficients in the mixed state that has `energy`."""

    def __init__(self, label: str, file: Path, contents: Contents, summary: dict[str, Any]) -> None:
        super().__init__(label, file, contents)
        self._summary = summary
        self.method: Literal["sc-nevpt2", "t-nevpt2", "mps-pt", "caspt2"] = summary["method"]
        self.h0: Literal["dyall", "epstein-nesbet", "fock"] = summary["h0"]
        self.converged: bool = summary["converged"]
        self.bond_dim: int = summary["bond_dim"]
        """The largest of the perturbed states."""
        # JSON writes 0.0 as 0, and has no infinity.
        self.norm = float(summary["norm"])
        """⟨ψ1|ψ1⟩"""
        self.smallest_denominator = float(summary.get("smallest_denominator", math.inf))
        """The lowest ⟨H0 − E0⟩ that was met. Infinite where nothing contributes."""
        self.compression_error = float(summary["compression_error"])
        """An estimate of what `bond_dim` costs."""

    @property
    def integration_error(self) -> float:
        """An estimate of the error of t-nevpt2's time integral."""
        if "integration_error" not in self._summary:
            raise NotMeasuredError(f"{self._label} has no integration_error. Only t-nevpt2 has a time integral.")
        return float(self._summary["integration_error"])

    @property
    def reference_weight(self) -> float:
        """1 / (1 + ⟨ψ1|ψ1⟩)"""
        return 1 / (1 + self.norm)

    @property
    def shifts(self) -> dict[str, float]:
        """CASPT2's `ipea`, `shift` and `imaginary_shift`. Empty for another method."""
        return {key: float(self._summary[key]) for key in ("ipea", "shift", "imaginary_shift") if key in self._summary}

    @property
    def intruders(self) -> pd.DataFrame:
        """A row for each of CASPT2's worst intruders."""
        columns = ["class", "from", "to", "denominator", "coefficient", "e2"]
        return pd.DataFrame(self._summary.get("intruders", []), columns=columns)

    @property
    def classes(self) -> pd.DataFrame:
        """A row for each class of excitations, indexed by its holes (i, j) and particles (a, b), such as `ija`."""
        table = self._table("classes", "names", "e2", "norm", "smallest_denominator", "compression_error")
        return table.set_index("names").rename_axis("name")

    @property
    def history(self) -> pd.DataFrame:
        """A row for each sweep of mps-pt, from 1."""
        table = self._table("history", "bond_dim", "discarded_weight", "e2")
        return table.set_index(pd.RangeIndex(1, len(table) + 1, name="sweep"))

    @property
    def extrapolation_points(self) -> pd.DataFrame:
        """A row for each bond dimension of mps-pt's extrapolation."""
        return self._table("extrapolation", "bond_dim", "discarded_weight", "e2")

    @property
    def extrapolated_e2(self) -> float:
        """The second-order energy at no discarded weight."""
        return self._extrapolated("e2")

    @property
    def extrapolated_error(self) -> float:
        return self._extrapolated("error")

    def _extrapolated(self, name: str) -> float:
        if "extrapolated" not in self._summary:
            raise self._missing("extrapolation")
        return float(self._summary["extrapolated"][name])

    def _remedy(self, path: str) -> str | None:
        name = path.partition("/")[0]
        if name in ("history", "extrapolation") and self.method == "mps-pt" and "history" not in self:
            return "All correlated orbitals are active, so no sweep was run."
        return {
            "e3": "Run the job with `pt: {method: mps-pt, order: 3}`.",
            "effective_hamiltonian": "Run the job with `pt.multistate: true`.",
            "mixing": "Run the job with `pt.multistate: true`.",
            "classes": "With `h0: epstein-nesbet` the correction stays inside the active space.",
            "history": "Run the job with `pt: {method: mps-pt}`.",
            "extrapolation": "Run the job with `pt: {method: mps-pt, extrapolate: true}`.",
        }.get(name)
