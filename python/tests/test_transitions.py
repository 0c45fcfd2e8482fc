from itertools import combinations

import h5py
import numpy as np
import pytest
from pyscf import fci

from .command import EXACT, NOT_CONVERGED, measure, run
from .oracle import (
    BENT_WATER,
    WATER,
    active_space,
    assert_close,
    dipole_integrals,
    mean_field,
    relative_sign,
    write_dipole,
    write_fcidump,
)


def assert_transition_matches(transition, space, bra, ket):
    rdm1, rdm2 = fci.direct_spin1.trans_rdm12(bra, ket, space.orbitals, space.electrons)
    sign = relative_sign(transition["rdm2"][:], rdm2)
    assert_close(transition["overlap"][()], 0.0)
    assert_close(sign * transition["rdm1"][:], rdm1)
    assert_close(sign * transition["rdm2"][:], rdm2)


@pytest.mark.parametrize(
    ("symmetry", "excited", "spin"),
    [("su2", "average", 0), ("su2", "project", 0), ("su2", "average", 2), ("u1", "average", 0), ("u1", "project", 2)],
)
def test_transition_density_matrices_match_full_ci(tmp_path, symmetry, excited, spin):
    field = mean_field(BENT_WATER, spin)
    space = active_space(field, core=1)
    vectors = [vector for _, vector in space.lowest_states(3, spin_adapted=symmetry == "su2")]

    path = run(
        tmp_path,
        write_fcidump(field, tmp_path),
        orbitals={"core": 1, "order": [5, 2, 7, 4, 6, 3]},
        states={"roots": 3},
        dmrg={**EXACT, "symmetry": symmetry, "excited": excited},
        measure=["transition_rdm2"],
    )

    with h5py.File(path) as result:
        for bra, ket in combinations(range(3), 2):
            transition = result[f"transitions/{bra}-{ket}"]
            if symmetry == "u1" and differ_in_spin(space, vectors[bra], vectors[ket]):
                assert_close(transition["rdm2"][:], np.zeros((space.orbitals,) * 4))
            else:
                assert_transition_matches(transition, space, vectors[bra], vectors[ket])


def differ_in_spin(space, *vectors):
    return np.ptp([fci.spin_square(vector, space.orbitals, space.electrons)[0] for vector in vectors]) > 0.5


def test_transition_between_irreps_matches_full_ci(tmp_path):
    field = mean_field(WATER, symmetry="C2v")
    space = active_space(field)
    (_, ground), (_, excited) = space.lowest_states(2)

    path = run(
        tmp_path,
        write_fcidump(field, tmp_path),
        hamiltonian={"point_group": "c2v"},
        states=[{"irrep": "A1"}, {"irrep": "B1"}],
        dmrg=EXACT,
        measure=["transition_rdm2"],
    )

    with h5py.File(path) as result:
        assert_transition_matches(result["transitions/0-1"], space, ground, excited)


@pytest.mark.parametrize("excited", ["average", "project"])
@pytest.mark.parametrize("shift", [(0, 0, 0), (300, -200, 500)], ids=["at the origin", "far away"])
def test_oscillator_strengths_match_full_ci_wherever_the_molecule_is(tmp_path, shift, excited):
    centred = mean_field(BENT_WATER)
    space = active_space(centred, core=1)
    states = space.lowest_states(4)
    position = dipole_integrals(centred)[:, 1:, 1:]
    moved = mean_field(tuple((name, tuple(np.add(place, shift))) for name, place in BENT_WATER))

    path = run(
        tmp_path,
        write_fcidump(moved, tmp_path),
        hamiltonian={"dipole": str(write_dipole(moved, tmp_path))},
        orbitals={"core": 1},
        states={"roots": 4},
        dmrg={**EXACT, "excited": excited},
    )

    strengths = []
    with h5py.File(path) as result:
        for bra, ket in combinations(range(4), 2):
            rdm1 = fci.direct_spin1.trans_rdm1(states[bra][1], states[ket][1], space.orbitals, space.electrons)
            dipole = np.einsum("xpq,qp->x", position, rdm1)
            strengths.append(2 / 3 * (states[ket][0] - states[bra][0]) * dipole @ dipole)
            transition = result[f"transitions/{bra}-{ket}"]
            found = transition["dipole"][:]
            assert_close(np.copysign(1, found @ dipole) * found, dipole)
            assert_close(transition["oscillator_strength"][()], strengths[-1])
    assert max(strengths) > 0.01


def test_oscillator_strength_of_overlapping_states_does_not_depend_on_the_origin(tmp_path):
    """Truncated roots that are found one by one overlap, and the origin would enter through that overlap."""
    field = mean_field(BENT_WATER)
    fcidump = write_fcidump(field, tmp_path)
    dmrg = {"bond_dim": 6, "excited": "project"}
    path = run(tmp_path, fcidump, orbitals={"core": 1}, states={"roots": 3}, dmrg=dmrg, statuses=(0, NOT_CONVERGED))

    strengths = []
    for distance in (0, 1000):
        position = dipole_integrals(field) + distance * np.eye(field.mol.nao)
        np.savetxt(tmp_path / "dipole.txt", position.reshape(-1, field.mol.nao))
        measure(path, "oscillator_strength", "--dipole", tmp_path / "dipole.txt")
        with h5py.File(path) as result:
            transitions = result["transitions"].values()
            assert max(abs(transition["overlap"][()]) for transition in transitions) > 1e-6
            strengths.append([transition["oscillator_strength"][()] for transition in transitions])
    assert_close(*strengths)
