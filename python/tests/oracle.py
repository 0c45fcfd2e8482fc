"""Integrals and full CI from PySCF alone."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.linalg
from pyscf import ao2mo, fci, gto, mcscf, scf
from pyscf.tools import fcidump

WATER = (("O", (0, 0, 0.1173)), ("H", (0, 0.7572, -0.4692)), ("H", (0, -0.7572, -0.4692)))
BENT_WATER = (("O", (0, 0, 0.1)), ("H", (0.1, 0.85, -0.5)), ("H", (-0.2, -0.7, -0.45)))
AMIDOGEN = (("N", (0, 0, 0.14)), ("H", (0, 0.8, -0.5)), ("H", (0, -0.8, -0.5)))
NITROGEN = (("N", (0, 0, 0)), ("N", (0, 0, 1.3)))

# The local solver is asked for a residual of 1e-11, and the gaps are above 1e-2 hartree.
ELEMENT_TOLERANCE = 1e-8


@cache
def mean_field(atoms, spin=0, symmetry=False):
    molecule = gto.M(atom=list(atoms), basis="sto-3g", spin=spin, symmetry=symmetry, verbose=0)
    return scf.RHF(molecule).run(conv_tol=1e-12)


def write_fcidump(field, folder):
    path = folder / "FCIDUMP"
    fcidump.from_scf(field, str(path), tol=1e-14, float_format=" %.17g", molpro_orbsym=True)
    return path


def dipole_integrals(field):
    return np.einsum("xab,ap,bq->xpq", field.mol.intor("int1e_r"), field.mo_coeff, field.mo_coeff)


def write_dipole(field, folder):
    path = folder / "dipole.txt"
    np.savetxt(path, dipole_integrals(field).reshape(-1, field.mol.nao))
    return path


@dataclass(frozen=True)
class ActiveSpace:
    one: np.ndarray
    two: np.ndarray
    constant: float
    orbitals: int
    electrons: tuple[int, int]

    def energy(self, rdm1, rdm2):
        return self.constant + np.einsum("pq,qp", self.one, rdm1) + np.einsum("pqrs,pqrs", self.two, rdm2) / 2

    def lowest_states(self, count=1, spin_adapted=True):
        """Energies and vectors by dense diagonalisation, which skips no root and leaves no residual."""
        shape = [fci.cistring.num_strings(self.orbitals, electrons) for electrons in self.electrons]
        addresses, matrix = fci.direct_spin1.pspace(
            self.one, self.two, self.orbitals, self.electrons, np=shape[0] * shape[1]
        )
        spin = (self.electrons[0] - self.electrons[1]) / 2
        found = []
        for energy, vector in eigenpairs(addresses, matrix, shape):
            spin_squared = fci.spin_square(vector, self.orbitals, self.electrons)[0]
            if not spin_adapted or abs(spin_squared - spin * (spin + 1)) < 1e-6:
                found.append((energy + self.constant, vector))
            if len(found) == count:
                return found
        raise ValueError(f"fewer than {count} of the lowest states have this spin")


def eigenpairs(addresses, matrix, shape):
    """The twenty lowest, of any spin."""
    energies, columns = scipy.linalg.eigh(matrix, subset_by_index=(0, 19))
    for energy, column in zip(energies, columns.T, strict=True):
        vector = np.zeros(len(addresses))
        vector[addresses] = column
        yield energy, vector.reshape(shape)


def active_space(field, core=0):
    orbitals = field.mol.nao - core
    electrons = tuple(count - core for count in field.mol.nelec)
    casci = mcscf.CASCI(field, orbitals, electrons)
    one, constant = casci.get_h1eff()
    return ActiveSpace(one, ao2mo.restore(1, casci.get_h2eff(), orbitals), constant, orbitals, electrons)


def assert_close(actual, expected, tolerance=ELEMENT_TOLERANCE):
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def relative_sign(actual, expected):
    overlap = np.vdot(actual, expected)
    assert abs(overlap) > 1e-3
    return np.sign(overlap)
