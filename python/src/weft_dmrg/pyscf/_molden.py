import os
import warnings
from typing import Any

from pyscf.tools import molden

from .._load import FileName
from .._result import Result
from ._orbitals import load_orbitals

HIGHEST_ANGULAR_MOMENTUM = 4


def write_molden(
    result: Result | FileName,
    path: FileName,
    *,
    integrals: FileName | None = None,
    orbitals: Any = None,
    state: int | None = None,
    point: int | None = None,
) -> None:
    """Writes the orbitals of `load_orbitals`, with their energies, occupations and irreps."""
    found = load_orbitals(result, integrals=integrals, orbitals=orbitals, state=state, point=point)
    molecule = found.mol
    if any(molecule.bas_angular(shell) > HIGHEST_ANGULAR_MOMENTUM for shell in range(molecule.nbas)):
        warnings.warn("The Molden format ends at g functions, so higher ones are left out.", stacklevel=2)
    molden.from_mo(molecule, os.fspath(path), found.mo_coeff, symm=found.irreps, ene=found.mo_energy, occ=found.mo_occ)
