"""Mean fields with virtual orbitals to rotate into, and PySCF's own CASSCF on them."""

from functools import cache

from pyscf import gto, mcscf, scf

LITHIUM_HYDRIDE = (("Li", (0, 0, 0)), ("H", (0, 0, 1.7)))
METHYLENE = (("C", (0, 0, 0.1)), ("H", (0, 0.93, -0.45)), ("H", (0, -0.93, -0.45)))
OXYGEN = (("O", (0, 0, 0)), ("O", (0, 0, 1.21)))


@cache
def split_valence(atoms, spin=0, symmetry=True, fitted=False):
    field = scf.RHF(gto.M(atom=list(atoms), basis="6-31g", spin=spin, symmetry=symmetry, verbose=0))
    return (field.density_fit("def2-universal-jkfit") if fitted else field).run(conv_tol=1e-12)


def tight_casscf(field, orbitals, electrons, **settings):
    casscf = mcscf.CASSCF(field, orbitals, electrons).set(conv_tol=1e-11, **settings)
    casscf.fcisolver.conv_tol = 1e-13
    return casscf
