"""Connects weft to PySCF, which only this subpackage needs: `pip install "weft-dmrg[pyscf]"`."""

from ._command import CommandError
from ._correction import caspt2, nevpt2
from ._integrals import write_integrals
from ._molden import write_molden
from ._orbitals import Orbitals, load_orbitals
from ._prepare import prepare
from ._solver import Solver
from ._spin_orbit import write_spin_orbit

__all__ = [
    "CommandError",
    "Orbitals",
    "Solver",
    "caspt2",
    "load_orbitals",
    "nevpt2",
    "prepare",
    "write_integrals",
    "write_molden",
    "write_spin_orbit",
]
