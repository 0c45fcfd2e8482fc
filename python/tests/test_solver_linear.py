"""`wfnsym` of linear molecules and atoms, against dense full CI within one angular momentum."""

from functools import cache

import numpy as np
import pytest
from pyscf import gto, mcscf, scf

from weft_dmrg.pyscf import CommandError

from .momentum_oracle import levels
from .solver import with_weft

CARBON_DIMER = "C 0 0 0; C 0 0 1.25"
OXYGEN = "O 0 0 0; O 0 0 1.21"
IMIDOGEN = "N 0 0 0; H 0 0 1.04"


@cache
def field_of(atoms, spin=0, basis="sto-3g"):
    molecule = gto.M(atom=atoms, basis=basis, spin=spin, symmetry=True, verbose=0)
    return scf.RHF(molecule).run(conv_tol=1e-12)


@pytest.mark.parametrize(
    ("atoms", "reference_spin", "space", "wfnsym", "spin", "irrep", "lam", "roots"),
    [
        (CARBON_DIMER, 0, (8, 8), "E2gx", 0, 0, 2, 1),
        (CARBON_DIMER, 0, (8, 8), "A2g", 0, 1, 0, 1),
        (OXYGEN, 2, (6, 8), "A1g", 0, 0, 0, 2),
        (OXYGEN, 2, (6, 8), None, 2, 1, 0, 1),
        (OXYGEN, 2, (6, 8), 12, 0, 2, 3, 1),
        (IMIDOGEN, 2, (5, 6), "A1", 0, 0, 0, 1),
        (IMIDOGEN, 2, (5, 6), "E2y", 2, 1, 2, 1),
        ("O 0 0 0; H 0 0 0.97", 1, (5, 7), "A1", 1, 0, 0, 2),
    ],
)
def test_casci_gives_the_state_that_is_named(atoms, reference_spin, space, wfnsym, spin, irrep, lam, roots):
    casci = mcscf.CASCI(field_of(atoms, reference_spin), *space)
    exact = levels(casci, spin, irrep, lam)[:roots]
    found = with_weft(casci, wfnsym=wfnsym, spin=spin, nroots=roots).kernel()[0]
    np.testing.assert_allclose(found, exact, rtol=0, atol=1e-8)


def test_casscf_stays_on_a_sigma_state_above_a_delta():
    def casscf():
        return mcscf.CASSCF(field_of(IMIDOGEN, 2, "6-31g"), 5, (3, 3)).set(conv_tol=1e-9)

    exact = casscf()
    exact.fcisolver.set(spin=0, wfnsym="A1")
    assert with_weft(casscf(), wfnsym="A1").kernel()[0] == pytest.approx(exact.fix_spin_(ss=0).kernel()[0], abs=1e-7)


@pytest.mark.parametrize(("wfnsym", "irrep", "lam", "total"), [("s+0", 0, 0, 0), ("d-2", 1, 2, 2), (0, 0, 0, 2)])
def test_a_name_gives_an_atom_its_momentum_and_an_id_only_its_irrep_in_d2h(wfnsym, irrep, lam, total):
    casci = mcscf.CASCI(field_of("C 0 0 0", 2), 4, (2, 2))
    exact = levels(casci, 0, irrep, lam, total)[0]
    assert with_weft(casci, wfnsym=wfnsym).kernel()[0] == pytest.approx(exact, abs=1e-8)


def test_a_state_that_the_orbitals_cannot_form_is_refused():
    with pytest.raises(CommandError, match="no E6gx states"):
        with_weft(mcscf.CASCI(field_of(OXYGEN, 2), 6, 8), wfnsym="E6gx", spin=0).kernel()
