"""Spin-orbit mean-field and angular-momentum integrals, each without its factor i."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyscf.data import nist
from pyscf.scf import jk

from .._load import FileName
from .._node import Floats


def spin_orbit_integrals(mean_field: Any, orbitals: Floats) -> Floats:
    """X of H = i X·s: the Breit-Pauli operator, with its two-electron part averaged over the mean field's density.

    That part is J - 3/2 K, with the spin-other-orbit term (Hess, Marian, Wahlgren and Gropen, Chem. Phys. Lett. 251,
    365; Neese, J. Chem. Phys. 122, 034107). Core potentials add their own spin-orbit terms.
    """
    molecule = mean_field.mol
    density = np.asarray(mean_field.make_rdm1()).reshape(-1, molecule.nao, molecule.nao).sum(axis=0)
    coulomb, left, right = jk.get_jk(
        molecule, [density] * 3, ["ijkl,lk->ij", "ijkl,jk->il", "ijkl,li->kj"], "int2e_p1vxp1", "a4ij", comp=3
    )
    operator = nist.ALPHA**2 / 2 * (molecule.intor("int1e_pnucxp") + coulomb - 1.5 * (left + right))
    if molecule.has_ecp_soc():
        operator -= molecule.intor("ECPso")
    elif molecule.has_ecp():
        warnings.warn("The core potentials have no spin-orbit terms, so the coupling is far too weak.", stacklevel=3)
    return _among(operator, orbitals)


def angular_momentum_integrals(molecule: Any, orbitals: Floats) -> Floats:
    """Y of L = iY, about the centre of the nuclear charge."""
    with molecule.with_common_origin(np.average(molecule.atom_coords(), axis=0, weights=molecule.atom_charges())):
        return _among(-molecule.intor("int1e_cg_irxp"), orbitals)


def write_spin_orbit(
    mean_field: Any, spin_orbit: FileName, angular_momentum: FileName, *, mo_coeff: ArrayLike | None = None
) -> None:
    """Writes the text files of `hamiltonian.spin_orbit` and `.angular_momentum`, for use beside an FCIDUMP file."""
    orbitals = np.asarray(mean_field.mo_coeff if mo_coeff is None else mo_coeff)
    if orbitals.ndim != 2 or np.iscomplexobj(orbitals):
        raise ValueError("The orbitals must be one real matrix. Use RHF or ROHF, or give them as `mo_coeff`.")
    size = orbitals.shape[1]
    np.savetxt(spin_orbit, spin_orbit_integrals(mean_field, orbitals).reshape(-1, size))
    np.savetxt(angular_momentum, angular_momentum_integrals(mean_field.mol, orbitals).reshape(-1, size))


def _among(operator: Floats, orbitals: Floats) -> Floats:
    matrices = orbitals.T @ operator @ orbitals
    return np.asarray((matrices - matrices.transpose(0, 2, 1)) / 2)
