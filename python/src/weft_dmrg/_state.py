from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ._errors import NotMeasuredError
from ._evolution import Observing
from ._file import Contents
from ._infinite import Infinite
from ._measured import Measured
from ._node import Floats, Integers, Stored
from ._perturbation import Perturbation
from ._scf import Scf


class State(Infinite, Measured, Observing):
    """One state. Arrays over orbitals cover the active ones, in the integral file's order."""

    _quantities = {
        "rdm1": "rdm1",
        "natural_occupations": "rdm1",
        "natural_orbitals": "rdm1",
        "rdm2": "rdm2",
        "rdm3": "rdm3",
        "rdm4": "rdm4",
        "rdm4_fock": "rdm4_fock",
        "rdm4_fock_loss": "rdm4_fock",
        "fock": "rdm4_fock",
        "spin_density": "spin_density",
        "s2": "s2",
        "variance": "variance",
        "variance_error": "variance",
        "two_site_variance": "variance",
        "fragment_energy": "fragment_energy",
        "dipole": "dipole",
        "electronic_dipole": "dipole",
        "groups": "correlations",
        "orbital_entropy": "entropy",
        "suggested_active": "entropy",
        "suggested_core": "entropy",
        "mutual_information": "mutual_information",
        "suggested_order": "mutual_information",
        "bond_entropy": "entanglement_spectrum",
        "entanglement_spectrum": "entanglement_spectrum",
        "determinants": "determinants",
        "csfs": "csfs",
    }

    energy = Stored[float]()
    sweep_energy = Stored[float]()
    discarded_weight = Stored[float]()
    error_estimate = Stored[float]()
    natural_occupations = Stored[Floats]()
    natural_orbitals = Stored[Floats]()
    rdm4 = Stored[Floats]()
    rdm4_fock = Stored[Floats]()
    rdm4_fock_loss = Stored[float]()
    fock = Stored[Floats]()
    spin_density = Stored[Floats]()
    s2 = Stored[float]()
    variance = Stored[float]()
    variance_error = Stored[float]()
    two_site_variance = Stored[float]()
    fragment_energy = Stored[Floats]()
    dipole = Stored[Floats]()
    electronic_dipole = Stored[Floats]()
    orbital_entropy = Stored[Floats]()
    suggested_active = Stored[Integers]()
    suggested_core = Stored[Integers]()
    mutual_information = Stored[Floats]()
    suggested_order = Stored[Integers]()
    bond_entropy = Stored[Floats]()
    positions = Stored[Floats]("isometric/positions")
    """Of an isometric network: x and y of each site, with neighbours 1 apart."""
    extrapolated_energy = Stored[float]("extrapolation/energy")
    extrapolated_error = Stored[float]("extrapolation/error")

    def __init__(
        self,
        label: str,
        file: Path,
        contents: Contents,
        restricted: bool,
        pt: dict[str, Any] | None,
        doubts: Sequence[str] = (),
    ) -> None:
        super().__init__(label, file, contents, restricted)
        self.doubts = tuple(doubts)
        """Reasons not to trust the state, each with what to try."""
        self._pt = None if pt is None else Perturbation(f"{label}'s correction", file, contents.below("pt"), pt)
        self._scf = Scf(f"{label}'s orbitals", file, contents.below("scf")) if "scf" in self else None

    @property
    def scf(self) -> Scf:
        """Under `scf.state_specific`: its own orbitals."""
        if self._scf is None:
            raise NotMeasuredError(
                f"{self._label} has no orbitals of its own. They need `scf: {{state_specific: true}}`."
            )
        return self._scf

    @property
    def pt(self) -> Perturbation:
        """The correction by perturbation theory."""
        if self._pt is None:
            raise self._missing("pt")
        return self._pt

    @property
    def history(self) -> pd.DataFrame:
        """A row for each sweep."""
        return self._table("history", "sweep", "energy", "discarded_weight", "bond_dim")

    @property
    def determinants(self) -> pd.DataFrame:
        """`occupations` and `coefficient` of the leading determinants, largest first."""
        return self._expansion("determinants", "occupations")

    @property
    def csfs(self) -> pd.DataFrame:
        """`steps` and `coefficient` of the leading spin functions, largest first."""
        return self._expansion("csfs", "steps")

    @property
    def entanglement_spectrum(self) -> pd.DataFrame:
        """A row for each Schmidt weight of each bond."""
        return self._table("entanglement_spectrum", "bond", "weight", "electrons", "twice_spin", "irrep")

    @property
    def extrapolation_points(self) -> pd.DataFrame:
        """A row for each bond dimension of the extrapolation."""
        return self._table("extrapolation/points", "bond_dim", "discarded_weight", "sweep_energy", "energy")

    @property
    def groups(self) -> pd.DataFrame:
        """`electrons` and `sz` of each group of orbitals, indexed by its name."""
        return self._table("groups", "names", "electrons", "sz").set_index("names").rename_axis("name")

    @property
    def spin_correlation(self) -> pd.DataFrame:
        """⟨S_A · S_B⟩, with the groups' names on both axes."""
        return self._between_groups("groups/spin_correlation")

    @property
    def charge_correlation(self) -> pd.DataFrame:
        """⟨N_A N_B⟩ − ⟨N_A⟩⟨N_B⟩, with the groups' names on both axes."""
        return self._between_groups("groups/charge_correlation")

    def _expansion(self, group: str, basis: str) -> pd.DataFrame:
        return self._table(group, basis, "coefficients").rename(columns={"coefficients": "coefficient"})

    def _between_groups(self, path: str) -> pd.DataFrame:
        matrix, names = self[path], self["groups/names"]
        return pd.DataFrame(matrix, index=names, columns=names, copy=True)

    def _remedy(self, path: str) -> str | None:
        name = path.partition("/")[0]
        if path.startswith(("mps/tensors", "isometric/tensors")):
            return "Load the file with `tensors=True`."
        if "isometric/positions" in self and name not in ("observed", "error_estimate"):
            return "An isometric network has only its energy, and what the job names under `observe`."
        if name == "error_estimate":
            return "The end of an evolution has none, and neither has a result from before weft estimated errors."
        if name == "extrapolation":
            return "Run the job with `dmrg.extrapolate: true`."
        if name in ("extrapolated", "extrapolated_error"):
            return "Run the job with `dmrg.extrapolate: all`, and the quantity under `measure`."
        if name == "dipole" and "electronic_dipole" in self:
            return "The dipole integrals did not give the dipole of the nuclei, so there is only electronic_dipole."
        if name == "pt" and self._pt is None:
            return "Run the job with `pt: {}`." if self._restricted else "It needs restricted orbitals."
        if name == "csfs" and self.attributes["mps/symmetry"] == "u1":
            return "The quantity csfs needs a job with `dmrg.symmetry: su2`."
        return super()._remedy(path)
