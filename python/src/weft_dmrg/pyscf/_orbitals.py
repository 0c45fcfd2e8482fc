from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .._load import FileName, load
from .._node import Floats
from .._result import Result
from ._molecule import molecule_from_json
from ._symmetry import abelian_group, molpro_names
from ._two_electron import coulomb_energy


@dataclass(frozen=True, eq=False)
class Orbitals:
    """Optimised orbitals over atomic orbitals, in the order of PySCF's CASCI: core, active, virtual."""

    mol: Any
    mo_coeff: Floats
    """Canonical core and virtual orbitals, and the natural active orbitals of the average."""
    mo_energy: Floats
    mo_occ: Floats
    irreps: tuple[str, ...]
    ncore: int
    ncas: int
    active_coeff: Floats
    """The active orbitals that the states and their density matrices refer to."""


def load_orbitals(result: Result | FileName, *, integrals: FileName | None = None) -> Orbitals:
    """Of a job with `scf` on a file from `write_integrals`. `integrals` names that file if it has moved."""
    loaded = result if isinstance(result, Result) else load(result)
    scf, active = loaded.scf, loaded.active_orbitals - 1
    path = _integral_path(loaded, integrals)
    with h5py.File(path, "r") as file:
        if "pyscf" not in file:
            raise ValueError(f"{path} has no molecule or orbitals, since `write_integrals` did not write it.")
        if not _is_source(file, loaded):
            raise ValueError(f"{path} does not hold the integrals of this result. Name their file with `integrals`.")
        molecule = molecule_from_json(file["pyscf/molecule"][()])
        start = file["pyscf/mo_coeff"][()]
        names = molpro_names(abelian_group(molecule), file["irreps"][()]) if "irreps" in file else None
    rest = np.setdiff1d(np.arange(start.shape[1]), active)
    is_core = scf.occupations[rest] > 1
    order = np.concatenate([rest[is_core], active, rest[~is_core]])
    return Orbitals(
        mol=molecule,
        mo_coeff=start @ scf.natural_orbitals[:, order],
        mo_energy=scf.orbital_energies[order],
        mo_occ=scf.occupations[order],
        irreps=tuple(names[orbital] if names else "A" for orbital in order),
        ncore=int(is_core.sum()),
        ncas=len(active),
        active_coeff=start @ scf.rotation[:, active],
    )


def _integral_path(result: Result, integrals: FileName | None) -> Path:
    name = result.job["hamiltonian"].get("hdf5") if integrals is None else integrals
    if name is None:
        raise ValueError("The job read an FCIDUMP file, which has no atomic orbitals. Use `write_integrals`.")
    if not Path(name).is_file():
        raise FileNotFoundError(f"There is no integral file {name}. If it has moved, name it with `integrals`.")
    return Path(name)


def _is_source(file: h5py.File, result: Result) -> bool:
    """Compares Σ (tt|uu) over the active orbitals, which another geometry or other starting orbitals would change."""
    rotation = result.scf.rotation
    if file["one_electron"].shape != rotation.shape:
        return False
    active = rotation[:, result.active_orbitals - 1]
    expected = np.einsum("ttuu", result.scf["active/two_electron"])
    return bool(np.isclose(coulomb_energy(file, active @ active.T), expected, rtol=1e-9, atol=0))
