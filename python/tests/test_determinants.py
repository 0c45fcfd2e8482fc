from functools import cache

import h5py
import numpy as np
import pytest
from pyscf import fci

from .command import EXACT, run
from .oracle import AMIDOGEN, NITROGEN, active_space, assert_close, mean_field, relative_sign, write_fcidump

CASES = {
    "N2": (NITROGEN, 0, "D2h", "Ag", {"core": 2, "order": "none"}),
    "N2 reordered": (NITROGEN, 0, "D2h", "Ag", {"core": 2, "order": [7, 3, 10, 5, 8, 4, 9, 6]}),
    "NH2 reordered": (AMIDOGEN, 1, "C2v", "B1", {"core": 0, "order": [5, 2, 7, 1, 4, 6, 3]}),
}


@cache
def ground_state(field, core):
    return active_space(field, core).lowest_states()[0][1]


def address(occupations, letters):
    occupied = [p for p, letter in enumerate(occupations) if letter in letters]
    return fci.cistring.str2addr(len(occupations), len(occupied), sum(1 << p for p in occupied))


@pytest.mark.parametrize("symmetry", ["su2", "u1"])
@pytest.mark.parametrize("case", CASES)
def test_determinants_match_the_ci_vector(tmp_path, case, symmetry):
    atoms, spin, group, irrep, orbitals = CASES[case]
    field = mean_field(atoms, spin, group)
    vector = ground_state(field, orbitals["core"]).copy()

    path = run(
        tmp_path,
        write_fcidump(field, tmp_path),
        hamiltonian={"point_group": group},
        orbitals=orbitals,
        states={"irrep": irrep},
        dmrg={**EXACT, "symmetry": symmetry},
        measure=["determinants"],
    )

    with h5py.File(path) as result:
        determinants = result["states/0/determinants"]
        occupations = determinants["occupations"].asstr()[:]
        coefficients, bound = determinants["coefficients"][:], determinants["bound"][()]
    listed = tuple([address(text, letters) for text in occupations] for letters in ("a2", "b2"))
    assert len(set(occupations)) == 100
    assert_close(relative_sign(coefficients, vector[listed]) * coefficients, vector[listed])
    vector[listed] = 0
    assert np.abs(vector).max() <= bound + 1e-8
