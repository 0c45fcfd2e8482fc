import numpy as np
import pytest
from pyscf import fci, mcscf
from pyscf.grad.casscf import Gradients

from .molecules import LITHIUM_HYDRIDE, METHYLENE, split_valence, tight_casscf
from .oracle import NITROGEN, assert_close, mean_field
from .solver import solver, with_weft

# CASSCF stops at 1e-9 hartree here, and what is linear in the orbitals' error is good to about the root of that.
CONVERGENCE = 1e-9
LINEAR_TOLERANCE = 3e-5


def test_energy_and_gradient_with_one_warm_solve_a_macro_iteration(starts):
    field = split_valence(NITROGEN)
    exact = tight_casscf(field, 6, 6).run()
    found = with_weft(mcscf.CASSCF(field, 6, 6))
    iterations = set()
    found.run(conv_tol=CONVERGENCE, natorb=True, callback=lambda now: iterations.add(now["imacro"]))
    assert found.converged
    assert_close(found.e_tot, exact.e_tot)
    assert_close(found.nuc_grad_method().kernel(), exact.nuc_grad_method().kernel(), LINEAR_TOLERANCE)
    assert ["guess" in job["dmrg"] for job in starts] == [False] + [True] * len(iterations)


@pytest.mark.parametrize(("relax", "weights"), [(False, [0.7, 0.3]), (True, [0.5, 0.5])])
def test_an_average_and_its_gradient(relax, weights):
    field = mean_field(LITHIUM_HYDRIDE, symmetry=True)
    exact = tight_casscf(field, 2, 2).fix_spin_(ss=0).state_average_(weights).run()
    found = with_weft(mcscf.CASSCF(field, 2, 2), relax=relax).state_average_(weights).run(conv_tol=CONVERGENCE)
    assert found.converged
    assert_close(found.e_tot, exact.e_tot)
    assert_close(found.e_states, exact.e_states, LINEAR_TOLERANCE)
    assert_close(Gradients(found).kernel(), Gradients(exact).kernel(), LINEAR_TOLERANCE)
    if weights[0] == weights[1]:
        assert_close(found.nuc_grad_method().kernel(), Gradients(exact).kernel(), LINEAR_TOLERANCE)
        assert_close(found.nuc_grad_method().kernel(state=1), exact.nuc_grad_method().kernel(state=1), LINEAR_TOLERANCE)


def test_an_average_over_spins_keeps_the_states_apart():
    field = mean_field(METHYLENE, symmetry=True)
    sectors = ({"spin": 0, "wfnsym": "A1"}, {"spin": 2, "wfnsym": "B1"})
    exact, found = tight_casscf(field, 2, 2), mcscf.CASSCF(field, 2, 2)
    mcscf.state_average_mix_(exact, [fci.direct_spin1_symm.FCI(field.mol).set(**each) for each in sectors], [0.4, 0.6])
    mcscf.state_average_mix_(found, [solver(field, **each) for each in sectors], [0.4, 0.6])
    exact.run()
    found.run(conv_tol=CONVERGENCE, natorb=True)
    assert found.converged and found.fcisolver.converged
    assert_close(found.e_tot, exact.e_tot)
    assert_close(found.e_states, exact.e_states, LINEAR_TOLERANCE)
    assert_close(found.fcisolver.states_spin_square(found.ci, 2, 2)[0], [0, 2])
    assert_close(np.array(found.make_rdm1s()), np.array(exact.make_rdm1s()), LINEAR_TOLERANCE)


def test_an_excited_state_by_itself():
    field = mean_field(LITHIUM_HYDRIDE, symmetry=True)
    exact = mcscf.CASCI(field, 2, 2).fix_spin_(shift=1, ss=0).state_specific_(1).run()
    assert_close(with_weft(mcscf.CASCI(field, 2, 2)).state_specific_(1).run().e_tot, exact.e_tot)
