import io
from itertools import product

import numpy as np
import pytest
from pyscf import ao2mo, fci, gto, mcscf, scf, solvent

from weft_dmrg.pyscf import _queries

from .molecules import OXYGEN, split_valence
from .oracle import AMIDOGEN, BENT_WATER, WATER, active_space, assert_close, mean_field, relative_sign
from .solver import solver, with_weft

# An energy that is good to 1e-12 leaves about its root in the state.
STATE_TOLERANCE = 1e-6


def energy_of_rdms(casci, state):
    one, constant = casci.get_h1eff()
    rdm1, rdm2 = casci.fcisolver.make_rdm12(state, casci.ncas, casci.nelecas)
    return constant + np.vdot(one, rdm1) + np.vdot(ao2mo.restore(1, casci.get_h2eff(), casci.ncas), rdm2) / 2


@pytest.mark.parametrize("electrons", [(4, 3), (3, 4)])
def test_an_open_shell_matches_full_ci(electrons, monkeypatch):
    field = mean_field(AMIDOGEN, 1, True)
    exact, found = mcscf.CASCI(field, 6, electrons).run(), with_weft(mcscf.CASCI(field, 6, electrons)).run()
    assert found.converged
    assert_close(found.e_tot, exact.e_tot)
    for name in ("make_rdm1", "make_rdm1s", "make_rdm12", "spin_square"):
        ours, theirs = (getattr(each.fcisolver, name)(each.ci, 6, electrons) for each in (found, exact))
        for part, expected in zip(ours, theirs, strict=True):
            assert_close(part, expected, STATE_TOLERANCE)
    for as_strings, listed in product((True, False), (0, 10**6)):
        monkeypatch.setattr(_queries, "MOST_DETERMINANTS_TO_LIST", listed)
        ours, theirs = (
            {(str(a), str(b)): c for c, a, b in each.fcisolver.large_ci(each.ci, 6, electrons, 0.02, as_strings)}
            for each in (found, exact)
        )
        assert len(ours) > 3 and ours.keys() == theirs.keys()
        ours, theirs = np.array([ours[key] for key in theirs]), np.array(list(theirs.values()))
        assert_close(relative_sign(ours, theirs) * ours, theirs, STATE_TOLERANCE)


@pytest.mark.parametrize(
    ("atoms", "spin", "wfnsym"), [(WATER, 0, "B2"), (WATER, 0, 1), (OXYGEN, 2, None), (OXYGEN, 2, "E1ux")]
)
def test_wfnsym_is_numbered_as_in_pyscf(atoms, spin, wfnsym):
    field = mean_field(atoms, spin, True)
    exact = mcscf.CASCI(field, 6, 8).fix_spin_(shift=1, ss=spin)
    exact.fcisolver.wfnsym = wfnsym
    assert_close(with_weft(mcscf.CASCI(field, 6, 8), wfnsym=wfnsym).run().e_tot, exact.run().e_tot)


def test_roots_and_their_transitions_match_full_ci():
    space = active_space(mean_field(BENT_WATER), core=1)
    energies, vectors = zip(*space.lowest_states(3), strict=True)
    weft = solver(mean_field(BENT_WATER), nroots=3)
    found, states = weft.kernel(space.one, space.two, 6, 8, ecore=space.constant)
    assert_close(found, energies)
    for bra, ket in ((0, 2), (2, 1), (1, 1)):
        rdm1, rdm2 = fci.direct_spin1.trans_rdm12(vectors[bra], vectors[ket], 6, 8)
        ours = weft.trans_rdm12(states[bra], states[ket], 6, 8)[1]
        sign = relative_sign(ours, rdm2)
        assert_close(sign * ours, rdm2, STATE_TOLERANCE)
        assert_close(sign * weft.trans_rdm1(states[bra], states[ket], 6, 8), rdm1, STATE_TOLERANCE)


@pytest.mark.parametrize("roots", [1, 2])
def test_natural_orbitals_take_one_solve_and_keep_the_energy(starts, roots, monkeypatch):
    field = split_valence(WATER)
    casci = with_weft(mcscf.CASCI(field, 6, 6), nroots=roots).run(natorb=True)
    state, energy = (casci.ci, casci.e_tot) if roots == 1 else (casci.ci[0], casci.e_tot[0])
    assert_close(energy, mcscf.CASCI(field, 6, 6).run().e_tot)
    assert_close(casci.fcisolver.make_rdm1(state, 6, 6), np.diag(casci.mo_occ[2:8]))
    assert_close(energy_of_rdms(casci, state), energy)
    assert len(starts) == 1
    assert_close(fci.direct_spin1.make_rdm1(state, 6, 6), np.diag(casci.mo_occ[2:8]))
    monkeypatch.setattr(_queries, "MOST_DETERMINANTS_TO_LIST", 0)
    with pytest.warns(UserWarning, match="orbitals of the solve"):
        assert casci.fcisolver.large_ci(state, 6, 6) == []


def test_gradients_match():
    field = split_valence(BENT_WATER, symmetry=False)
    found = with_weft(mcscf.CASCI(field, 4, 4)).run().nuc_grad_method().kernel()
    assert_close(found, mcscf.CASCI(field, 4, 4).run().nuc_grad_method().kernel(), STATE_TOLERANCE)


def test_a_verbose_run_prints_flags_sweeps_spin_and_determinants():
    casci = with_weft(mcscf.CASCI(mean_field(WATER), 4, 4), bond_dim=77)
    log = casci.stdout = casci.fcisolver.stdout = io.StringIO()
    casci.run(verbose=5).analyze()
    for text in ("bond_dim = 77", "weep", "S^2 = ", "[0 1]"):
        assert text in log.getvalue()


def test_fix_spin_chooses_the_total_spin_and_keeps_sz():
    field = mean_field(WATER)
    casci = with_weft(mcscf.CASCI(field, 4, 4)).fix_spin_(ss=0).run()
    assert_close(casci.e_tot, mcscf.CASCI(field, 4, 4).run().e_tot)
    casci.fix_spin_(ss=2).run()
    assert_close(casci.e_tot, mcscf.CASCI(field, 4, (3, 1)).run().e_tot)
    assert_close(mcscf.addons.spin_square(casci), (2, 3))
    assert_close(
        np.array(casci.fcisolver.make_rdm1s(casci.ci, 4, 4)), np.array(fci.direct_spin1.make_rdm1s(casci.ci, 4, 4))
    )
    with pytest.raises(ValueError, match="no state"):
        casci.fix_spin_(ss=0.75).run()


def test_a_ci_vector_as_the_guess_chooses_the_irrep():
    field, guess = mean_field(WATER, symmetry=True), np.zeros((6, 6))
    guess[0, 1] = 1
    exact = mcscf.CASCI(field, 4, 4).fix_spin_(shift=1, ss=0)
    assert_close(with_weft(mcscf.CASCI(field, 4, 4)).kernel(ci0=guess)[0], exact.kernel(ci0=guess)[0])


def test_a_solvent_relaxes_with_the_state():
    field = mean_field((("H", (0, 0, 0)), ("F", (0, 0, 0.95))))
    found, exact = (solvent.PCM(each).run() for each in (with_weft(mcscf.CASCI(field, 4, 6)), mcscf.CASCI(field, 4, 6)))
    assert found.converged
    assert_close(found.e_tot, exact.e_tot)


@pytest.mark.parametrize("electrons", [(3, 2), (2, 3)])
def test_unrestricted_orbitals_match_full_ci(electrons):
    field = scf.UHF(gto.M(atom=list(BENT_WATER), charge=1, spin=1, verbose=0)).run()
    exact, found = (mcscf.UCASCI(field, 4, electrons, ncore=(2, 2)) for _ in range(2))
    exact.run()
    with_weft(found).run()
    assert_close(found.e_tot, exact.e_tot)
    assert_close(found.spin_square(), exact.spin_square(), STATE_TOLERANCE)
    for name in ("make_rdm12s", "spin_square"):
        ours, theirs = (getattr(each.fcisolver, name)(each.ci, 4, electrons) for each in (found, exact))
        for part, expected in zip(ours, theirs, strict=True):
            assert_close(np.array(part), np.array(expected), STATE_TOLERANCE)
    one, constant = found.get_h1eff()
    kept = found.fcisolver.approx_kernel(one, found.get_h2eff(), 4, electrons, found.ci, constant)
    assert_close(kept[0], exact.e_tot)
