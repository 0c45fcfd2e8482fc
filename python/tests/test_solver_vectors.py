"""What PySCF does with a state as a CI vector."""

from dataclasses import replace

import numpy as np
import pytest
from pyscf import fci, gto, lib, mcpdft, mcscf

from .command import EXACT
from .molecules import LITHIUM_HYDRIDE, tight_casscf
from .oracle import BENT_WATER, active_space, assert_close, mean_field, relative_sign
from .solver import solver, with_weft
from .test_solver_casci import STATE_TOLERANCE
from .test_solver_casscf import CONVERGENCE, LINEAR_TOLERANCE

FIELD = mean_field(BENT_WATER)
SPACE = active_space(FIELD, core=1)
ORDER = [3, 1, 6, 2, 5, 4]


def flat(parts):
    return np.concatenate([flat(part) for part in parts]) if isinstance(parts, tuple) else np.ravel(parts)


@pytest.mark.parametrize(("electrons", "symmetry"), [((4, 4), "su2"), ((3, 5), "su2"), ((3, 4), "u1")])
def test_vectors_and_densities_by_spin_match_full_ci(electrons, symmetry):
    pairs = replace(SPACE, electrons=tuple(sorted(electrons, reverse=True))).lowest_states(2, symmetry == "su2")
    weft = solver(FIELD, nroots=2, order=ORDER, dmrg={**EXACT, "guess": "random", "symmetry": symmetry})
    states = weft.kernel(SPACE.one, SPACE.two, 6, electrons)[1]
    vectors = [
        relative_sign(state, vector.T) * vector.T.copy() for state, (_, vector) in zip(states, pairs, strict=True)
    ]
    assert_close(np.array(states), np.array(vectors), STATE_TOLERANCE)
    exact = fci.direct_spin1.FCISolver()
    for name, roots, options in (
        ("make_rdm2", [1], {}),
        ("make_rdm12", [1], {"reorder": False}),
        ("make_rdm12s", [0], {}),
        ("trans_rdm1s", [1, 0], {}),
        ("trans_rdm12s", [0, 1], {"reorder": False}),
    ):
        expected = flat(getattr(exact, name)(*(vectors[root] for root in roots), 6, electrons, **options))
        for given in (states, vectors):
            found = getattr(weft, name)(*(given[root] for root in roots), 6, electrons, **options)
            assert_close(flat(found), expected, STATE_TOLERANCE)


@pytest.mark.parametrize("sweeps", [3, 4])
def test_a_truncated_state_expands_as_it_is_from_either_end(sweeps):
    weft = solver(FIELD, bond_dim=4, order=ORDER, dmrg={"guess": "random", "schedule": [{"sweeps": sweeps}]})
    energy, state = weft.kernel(SPACE.one, SPACE.two, 6, (5, 2))
    assert energy > fci.direct_spin1.kernel(SPACE.one, SPACE.two, 6, (5, 2))[0] + 1e-6
    assert_close(fci.direct_spin1.energy(SPACE.one, SPACE.two, state, 6, (5, 2)), energy)
    assert_close(fci.spin_square(state, 6, (5, 2)), (3.75, 4))
    with pytest.warns(UserWarning, match="response is approximate"):
        weft.make_hdiag(SPACE.one, SPACE.two, 6, (5, 2))


def test_a_vector_beyond_the_memory_is_refused_and_a_singlet_needs_none():
    molecule = gto.M(atom=list(BENT_WATER), max_memory=0.001, verbose=0)
    weft = solver(FIELD).set(mol=molecule)
    state = weft.kernel(SPACE.one, SPACE.two, 6, 8)[1]
    expected = fci.direct_spin1.make_rdm12s(SPACE.lowest_states()[0][1], 6, 8)
    assert_close(flat(weft.make_rdm12s(state.copy(), 6, 8)), flat(expected), STATE_TOLERANCE)
    with pytest.raises(NotImplementedError, match="CI vector.* 225 determinants.*max_memory"):
        fci.spin_square(state, 6, 8)
    molecule.max_memory = 100
    assert_close(fci.spin_square(state, 6, 8), (0, 1))


def test_a_checkpoint_file_gets_the_vector_and_gives_it_back(tmp_path):
    field, path = mean_field(LITHIUM_HYDRIDE), str(tmp_path / "casscf.chk")
    exact = tight_casscf(field, 2, 2).run()
    with_weft(mcscf.CASSCF(field, 2, 2)).run(exact.mo_coeff, chk_ci=True, chkfile=path)
    assert_close(abs(lib.chkfile.load(path, "mcscf/ci")), abs(np.asarray(exact.ci)), LINEAR_TOLERANCE)
    again = with_weft(mcscf.CASSCF(field, 2, 2)).update_from_chk(path)
    assert_close(again.make_rdm1(), exact.make_rdm1(), LINEAR_TOLERANCE)


@pytest.mark.filterwarnings("error:PySCF takes the states")
def test_second_order_casscf():
    field = mean_field(LITHIUM_HYDRIDE)
    exact = tight_casscf(field, 2, 2).run()
    start = exact.mo_coeff @ exact.update_rotate_matrix(np.full(exact.get_grad().size, 1e-3))
    assert_close(with_weft(mcscf.CASSCF(field, 2, 2)).newton().run(start).e_tot, exact.e_tot)


def test_linearised_pdft_mixes_the_states():
    field = mean_field(LITHIUM_HYDRIDE)
    exact, found = (mcpdft.CASSCF(field, "tPBE", 2, 2, grids_level=0) for _ in range(2))
    exact = exact.fix_spin_(shift=1, ss=0).multi_state([0.5, 0.5], "lin").run(conv_tol=1e-11)
    found = with_weft(found).multi_state([0.5, 0.5], "lin").run(exact.mo_coeff, conv_tol=CONVERGENCE)
    assert_close(found.e_states, exact.e_states, LINEAR_TOLERANCE)


def test_the_pdft_gradient_of_a_single_state():
    exact, found = (mcpdft.CASSCF(mean_field(LITHIUM_HYDRIDE), "tPBE", 2, 2, grids_level=0) for _ in range(2))
    with_weft(found).run(exact.run(conv_tol=1e-11).mo_coeff, conv_tol=CONVERGENCE)
    assert_close(found.nuc_grad_method().kernel(), exact.nuc_grad_method().kernel(), LINEAR_TOLERANCE)
