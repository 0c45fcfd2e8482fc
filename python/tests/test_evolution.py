import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import weft_dmrg

from .command import REPOSITORY, weft


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("evolution")
    job = {
        "hamiltonian": {"model": {"name": "spinless", "size": 5}},
        "evolve": {"start": [1, 0, 0, 0, 0], "time": 2, "step": 1 / 64, "every": 16, "order": 4, "discarded_weight": 0},
        "observe": ["n", "c+ c"],
    }
    (folder / "job.json").write_text(json.dumps(job))
    weft("run", folder / "job.json", "--output", folder / "a.h5", "--threads", "1")
    return folder / "a.h5"


def test_the_records_are_those_of_one_particle(path):
    result = weft_dmrg.load(path)
    evolution, hopping = result.evolution, -np.eye(5, k=1) - np.eye(5, k=-1)
    waves = np.array([expm(-1j * time * hopping)[:, 0] for time in evolution.time])
    np.testing.assert_allclose(evolution.history.index, np.arange(9) / 4)
    np.testing.assert_allclose(evolution.autocorrelation, waves[:, 0], atol=1e-8)
    np.testing.assert_allclose(evolution.observed("n"), abs(waves) ** 2, atol=1e-8)
    np.testing.assert_allclose(result.states[0].observed("c+ c"), np.outer(waves[-1].conj(), waves[-1]), atol=1e-8)
    assert np.trapezoid(evolution.spectrum.intensity, evolution.spectrum.energy) == pytest.approx(1, abs=1e-3)
    assert evolution.catalog.loc["energy", "unit"] == "energy"
    assert result.states[0].history.empty


def test_the_table_of_a_model_is_that_of_the_command(path):
    table = weft_dmrg.load_table(path)
    printed = pd.read_csv(io.StringIO(weft("show", path, "--csv")), dtype=table.dtypes.to_dict())
    pd.testing.assert_frame_equal(table, printed)
    assert table.gap_ev.isna().all()


def test_what_is_absent_is_explained(path, full_result):
    with pytest.raises(weft_dmrg.NotMeasuredError, match="evolve"):
        _ = weft_dmrg.load(full_result).evolution
    with pytest.raises(weft_dmrg.NotMeasuredError, match="observe"):
        weft_dmrg.load(full_result).states[0].observed("n")


def test_an_isometric_network_is_loaded_with_its_records():
    path = REPOSITORY / "test/fixtures/format-3-isometric.h5"
    result = weft_dmrg.load(path)
    ground, evolved = result.states
    assert np.sum(np.isclose(np.linalg.norm(ground.positions[:, None] - ground.positions, axis=2), 1)) == 2 * 9
    np.testing.assert_allclose(result.evolution.observed("X")[[0, -1]], [ground.observed("X"), evolved.observed("X")])
    assert result.evolution["move_error"][-1] == result.summary["states"][1]["isometric"]["move_error"]
    with pytest.raises(weft_dmrg.NotMeasuredError, match="isometric network has only"):
        _ = ground.rdm1
    with pytest.raises(weft_dmrg.NotMeasuredError, match="tensors=True"):
        _ = ground["isometric/tensors/sites/0"]
    assert weft_dmrg.load(path, tensors=True).states[1]["isometric/tensors/sites/0"].shape == (2, 1, 1, 2, 2, 1)
