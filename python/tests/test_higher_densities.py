"""Densities of three and four electrons, and the perturbation theories that start from an `mc`, against PySCF."""

import numpy as np
import pytest
from pyscf import fci, mcscf, mrpt

from weft_dmrg.pyscf import caspt2, nevpt2

from .molecules import LITHIUM_HYDRIDE, METHYLENE, OXYGEN, split_valence, tight_casscf
from .solver import COMMAND, with_weft

TIGHT = {"schedule": [{"bond_dim": 100, "sweeps": 4, "residual": 1e-10}]}


def exact_casci(field, orbitals, electrons, roots=1):
    casci = mcscf.CASCI(field, orbitals, electrons)
    spin = field.mol.spin / 2
    casci.fix_spin_(ss=spin * (spin + 1), shift=1).fcisolver.set(
        conv_tol_residual=1e-10, lindep=1e-24, nroots=roots, max_cycle=500
    )
    return casci.run()


def test_densities_match_full_ci():
    field = split_valence(METHYLENE, 2)
    exact = exact_casci(field, 6, 6)
    casci = with_weft(mcscf.CASCI(field, 6, 6), dmrg=TIGHT).run()
    for reorder in (False, True):
        own = casci.fcisolver.make_rdm1234(casci.ci, 6, (4, 2), reorder=reorder)
        theirs = fci.direct_spin1.make_rdm1234(exact.ci, 6, (4, 2), reorder=reorder)
        assert max(np.abs(mine - other).max() for mine, other in zip(own, theirs, strict=True)) < 1e-7
    for electrons, (lower, higher) in enumerate(zip(own, own[1:], strict=False), start=1):
        assert np.abs(np.trace(higher, axis1=-2, axis2=-1) - (6 - electrons) * lower).max() < 1e-7
    state, active = casci.ci.state("rdm4_fock"), casci.mo_coeff[:, 1:7]
    assert np.abs(casci.fcisolver.make_rdm4_fock(casci.ci, 6, 6) - np.tensordot(theirs[3], state.fock)).max() < 1e-7
    assert np.abs(state.fock - active.T @ exact.get_fock() @ active).max() < 1e-7


def test_transition_three_rdm_matches_full_ci():
    field = split_valence(LITHIUM_HYDRIDE, symmetry=False)
    exact = exact_casci(field, 4, 4, roots=2)
    casci = with_weft(mcscf.CASCI(field, 4, 4), nroots=2, dmrg=TIGHT).run()
    for bra, ket in ((0, 1), (1, 0)):
        own = casci.fcisolver.trans_rdm123(casci.ci[bra], casci.ci[ket], 4, 4, reorder=False)[2]
        theirs = fci.rdm.make_dm123("FCI3pdm_kern_sf", exact.ci[bra], exact.ci[ket], 4, (2, 2))[2]
        assert np.abs(np.sign(np.vdot(own, theirs)) * own - theirs).max() < 1e-7


@pytest.mark.parametrize(("atoms", "spin", "orbitals", "electrons"), [(OXYGEN, 2, 6, 8), (METHYLENE, 0, 6, 6)])
def test_nevpt2_is_that_of_pyscf(atoms, spin, orbitals, electrons):
    field = split_valence(atoms, spin)
    exact = tight_casscf(field, orbitals, electrons).run()
    expected = mrpt.NEVPT(exact).kernel()
    casci = with_weft(mcscf.CASCI(field, orbitals, electrons)).run(exact.mo_coeff)
    for method in (casci, exact):
        assert nevpt2(method, command=COMMAND).states[0].pt.e2 == pytest.approx(expected, abs=1e-6)
    assert mrpt.NEVPT(casci).kernel() == pytest.approx(expected, abs=1e-6)


def test_nevpt2_of_an_excited_root():
    field = split_valence(METHYLENE)
    expected = mrpt.NEVPT(exact_casci(field, 4, 4, roots=2), root=1).kernel()
    casci = with_weft(mcscf.CASCI(field, 4, 4), nroots=2).run()
    assert nevpt2(casci).states[1].pt.e2 == pytest.approx(expected, abs=1e-6)
    assert mrpt.NEVPT(casci, root=1).kernel() == pytest.approx(expected, abs=1e-6)


def test_xms_caspt2_is_that_of_openmolcas():
    """The values are OpenMolcas 22.10's, from bench/molcas.py."""
    atoms = (("O", (0, 0, 0)), ("H", (0, 0.9, 0.65)), ("H", (0, -0.76, 0.59)))
    casscf = tight_casscf(split_valence(atoms, symmetry=False), 6, 8).fix_spin_(ss=0, shift=1)
    casscf.state_average_([1 / 3] * 3).run(conv_tol_grad=1e-6)
    result = caspt2(casscf, frozen=1, ipea=0.25, imaginary_shift=0.2, multistate=True, command=COMMAND)
    energies = [state.pt.energy for state in result.states]
    assert energies == pytest.approx([-76.10451672, -75.8377154, -75.73897583], abs=1e-6)
    effective = [state.pt.effective_hamiltonian for state in result.states]
    assert np.linalg.eigvalsh(effective) == pytest.approx(energies, abs=1e-9)
    assert result.states[0].pt.shifts == {"ipea": 0.25, "shift": 0, "imaginary_shift": 0.2}


def test_a_mix_and_a_fitted_casscf_keep_their_states():
    field = split_valence(METHYLENE)
    solvers = [
        fci.direct_spin1_symm.FCI(field.mol).set(spin=spin, wfnsym=name) for spin, name in ((0, "A1"), (2, "B1"))
    ]
    casscf = mcscf.state_average_mix_(mcscf.CASSCF(field, 2, 2).density_fit(), solvers, [0.5, 0.5]).run()
    assert [state.energy for state in caspt2(casscf, command=COMMAND).states] == pytest.approx(
        casscf.e_states, abs=1e-7
    )


def test_another_state_than_that_of_pyscf_draws_a_warning():
    casci = exact_casci(split_valence(LITHIUM_HYDRIDE), 2, 2)
    casci.e_tot += 0.01
    with pytest.warns(UserWarning, match="PySCF has a state at"):
        nevpt2(casci, command=COMMAND)
