import h5py
import numpy as np
import pytest
from pyscf import fci

import weft_dmrg

from .command import EXACT, NOT_CONVERGED, run
from .oracle import AMIDOGEN, NITROGEN, WATER, active_space, assert_close, mean_field, write_fcidump

CASES = {
    "file order": (WATER, 0, {"order": "none"}),
    "shuffled": (WATER, 0, {"order": [4, 7, 1, 5, 3, 6, 2]}),
    "frozen core": (WATER, 0, {"core": 1, "order": [6, 2, 5, 7, 4, 3]}),
    "open shell": (AMIDOGEN, 1, {"order": [5, 2, 7, 1, 4, 6, 3]}),
    "triplet with a core": (WATER, 2, {"core": 1}),
}


@pytest.mark.parametrize("symmetry", ["su2", "u1"])
@pytest.mark.parametrize("case", CASES)
def test_density_matrices_match_full_ci(tmp_path, case, symmetry):
    atoms, spin, orbitals = CASES[case]
    field = mean_field(atoms, spin, "C2v")
    space = active_space(field, orbitals.get("core", 0))
    [(energy, vector)] = space.lowest_states()
    rdm1, rdm2 = fci.direct_spin1.make_rdm12(vector, space.orbitals, space.electrons)
    alpha, beta = fci.direct_spin1.make_rdm1s(vector, space.orbitals, space.electrons)

    path = run(
        tmp_path,
        write_fcidump(field, tmp_path),
        orbitals=orbitals,
        states={"irrep": "B1" if spin else "A1"},
        hamiltonian={"point_group": "c2v"},
        dmrg={**EXACT, "symmetry": symmetry},
        measure=["rdm2", "spin_density", "s2"],
    )

    with h5py.File(path) as result:
        state = result["states/0"]
        if isinstance(orbitals.get("order"), list):
            swept = result["active_orbitals"][:][state["mps/order"][:]]
            assert swept.tolist() == orbitals["order"]
        assert_close(state["energy"][()], energy, 1e-10)
        assert_close(state["rdm1"][:], rdm1)
        assert_close(state["rdm2"][:], rdm2)
        assert_close(state["spin_density"][:], alpha - beta)
        assert_close(state["s2"][()], spin * (spin + 2) / 4)
        natural = state["natural_orbitals"][:]
        assert_close(natural.T @ rdm1 @ natural, np.diag(state["natural_occupations"][:]))


@pytest.mark.parametrize("symmetry", ["su2", "u1"])
@pytest.mark.parametrize(("roots", "excited"), [(1, "average"), (3, "average"), (2, "project")])
def test_density_matrices_give_back_the_energy_of_a_truncated_state(tmp_path, symmetry, roots, excited):
    field = mean_field(NITROGEN, symmetry="D2h")
    space = active_space(field, core=2)
    exact, _ = fci.direct_spin1.kernel(space.one, space.two, space.orbitals, space.electrons, ecore=space.constant)

    path = run(
        tmp_path,
        write_fcidump(field, tmp_path),
        orbitals={"core": 2},
        states={"roots": roots},
        dmrg={"bond_dim": 10, "symmetry": symmetry, "excited": excited},
        measure=["rdm2"],
        statuses=(0, NOT_CONVERGED),
    )

    with h5py.File(path) as result:
        assert len(result["states"]) == roots
        assert result["states/0/energy"][()] > exact + 1e-4, "the state should be far from exact"
        for state in result["states"].values():
            assert_close(space.energy(state["rdm1"][:], state["rdm2"][:]), state["energy"][()], 1e-9)


def test_the_density_of_a_complex_hamiltonian_is_complex(tmp_path):
    one = np.array([[0, 0.3 + 0.4j, 0.1j], [0.3 - 0.4j, 0.5, 0.2], [-0.1j, 0.2, 1]])
    lines = [f"({one[p, q].real},{one[p, q].imag}) {p + 1} {q + 1} 0 0" for p in range(3) for q in range(3)]
    (tmp_path / "FCIDUMP").write_text("\n".join(["&FCI NORB=3,NELEC=1,", "&END", *lines, "(0,0) 0 0 0 0", ""]))
    path = run(tmp_path, tmp_path / "FCIDUMP", hamiltonian={"spinors": True}, measure=["rdm1"])
    orbital = np.linalg.eigh(one)[1][:, 0]
    assert weft_dmrg.load(path).states[0].rdm1 == pytest.approx(np.outer(orbital, orbital.conj()), abs=1e-6)
