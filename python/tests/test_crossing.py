"""LiF, whose ionic and covalent states avoid each other at a longer bond once dynamic correlation is added."""

import json

import numpy as np
import pytest
from pyscf import gto, scf

import weft_dmrg
from weft_dmrg.pyscf import write_integrals

from .command import weft

BONDS = np.linspace(2.8, 5.2, 9)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, density = tmp_path_factory.mktemp("lif"), None
    for bond in BONDS:
        molecule = gto.M(atom=f"Li 0 0 0; F 0 0 {bond}", basis="6-31g", symmetry="C2v", verbose=0)
        field = scf.RHF(molecule).set(irrep_nelec={"A1": 8, "B1": 2, "B2": 2}).run(density, conv_tol=1e-10)
        density = field.make_rdm1()
        write_integrals(field, folder / f"lif-{bond:.1f}.h5")
    return folder


@pytest.mark.parametrize("method", ["caspt2", "sc-nevpt2"])
def test_the_avoided_crossing_is_smooth(folder, method):
    job = {
        "scan": {"files": "lif-*.h5", "reverse": False},
        "orbitals": {"core": {"A1": 3, "B1": 1, "B2": 1}, "active": {"A1": 2}},
        "states": {"roots": 2},
        "scf": {},
        "pt": {"method": method, "multistate": True},
    }
    (folder / "job.json").write_text(json.dumps(job))
    weft("run", folder / "job.json", "--output", folder / "result.h5", "--threads", "1", "--quiet")
    points = weft_dmrg.load(folder / "result.h5").points
    lower, upper = np.array([[state.pt.energy for state in point.states] for point in points]).T
    gaps = upper - lower
    closest = gaps.argmin()
    assert 0 < closest < len(BONDS) - 1
    assert gaps[closest] > 1e-3
    assert np.all(np.diff(gaps[: closest + 1]) < 0) and np.all(np.diff(gaps[closest:]) > 0)
    # Two smooth diabatic curves with a smooth coupling give a smooth mean and a smooth squared gap.
    for values in (lower + upper, gaps**2):
        fit = np.polynomial.Polynomial.fit(1 / BONDS, values, 4)
        assert np.abs(fit(1 / BONDS) - values).max() < 5e-3 * np.ptp(values)
