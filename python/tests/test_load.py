import io
import json
import pickle
import shutil
from importlib import metadata, resources

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.constants import physical_constants

import weft_dmrg

from .command import REPOSITORY, weft


@pytest.fixture(scope="module")
def result(full_result):
    return weft_dmrg.load(full_result)


def test_the_package_is_typed_and_has_the_version_of_the_command():
    assert (resources.files("weft_dmrg") / "py.typed").is_file()
    assert metadata.version("weft-dmrg") == json.loads((REPOSITORY / "package.json").read_text())["version"]


def test_the_summary_is_that_of_weft_show_also_after_a_move(full_result, tmp_path):
    path = shutil.copy(full_result, tmp_path / "moved.h5")
    assert weft_dmrg.load(path).summary == json.loads(weft("show", path, "--json"))


def test_job_and_attributes(result):
    assert result.job["dmrg"]["bond_dim"] == 12
    assert result.active_orbitals.tolist() == [1, 2, 3, 4, 5, 6, 7]
    assert result.attributes["program"] == "weft"
    assert result.states[3].attributes["multiplicity"] == 3
    assert result.states[3].attributes["mps/twice_spin"] == 2


def test_every_dataset_is_loaded_with_its_meaning(full_result):
    result = weft_dmrg.load(full_result, tensors=True)
    nodes = {f"states/{index}": state for index, state in enumerate(result.states)}
    nodes["transitions/1-2"] = result.transition(1, 2)
    with h5py.File(full_result) as file:
        for name, node in nodes.items():
            paths = []
            file[name].visit_links(paths.append)
            stored = {path: file[name][path] for path in paths if isinstance(file[name][path], h5py.Dataset)}
            assert set(node) == set(stored)
            catalog = node.catalog
            for path, dataset in stored.items():
                expected = dataset.asstr()[()] if dataset.dtype == object else dataset[()]
                np.testing.assert_array_equal(node[path], expected)
                assert tuple(catalog.loc[path]) == (dataset.shape, dataset.attrs["unit"], dataset.attrs["formula"])
                if "/" not in path:
                    assert getattr(node, path) is node[path]


def test_tensors_are_read_only_when_asked_for(result):
    state = result.states[0]
    assert "mps/order" in state
    assert "mps/tensors" not in state
    with pytest.raises(LookupError, match="tensors=True"):
        state["mps/tensors/0"]


def test_no_file_stays_open_and_a_result_can_be_pickled(full_result):
    before = h5py.h5f.get_obj_count()
    result = weft_dmrg.load(full_result, tensors=True)
    weft_dmrg.load_table([full_result])
    assert h5py.h5f.get_obj_count() == before
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(result)).states[0].rdm2, result.states[0].rdm2)


def test_tables_of_a_state(result):
    state, summary = result.states[3], result.summary["states"][3]
    assert state.history["sweep"].tolist() == list(range(1, summary["sweeps"] + 1))
    assert state.history["precision"].iloc[-1] == "double"
    assert state.determinants.head(10).to_dict("records") == summary["determinants"]
    assert state.csfs.head(10).to_dict("records") == summary["csfs"]
    np.testing.assert_allclose(state.entanglement_spectrum.groupby("bond")["weight"].sum(), np.ones(6))
    assert set(state.extrapolation_points) == {"bond_dim", "discarded_weight", "sweep_energy", "energy", "variance"}
    assert {"energy": state.extrapolated_energy, "error": state.extrapolated_error} == summary["extrapolated"]


def test_groups_go_by_name(result):
    state, (bonds, rest) = result.states[3], result.summary["states"][3]["groups"]
    assert state.groups.loc["σ bonds"].to_dict() == {"electrons": bonds["electrons"], "sz": bonds["sz"]}
    assert state.spin_correlation.loc["σ bonds", "rest"] == bonds["spin_correlation"][1]
    assert state.charge_correlation.loc["rest", "rest"] == rest["charge_correlation"][1]
    assert state.spin_correlation.to_numpy().sum() == pytest.approx(2)


def test_gaps(result):
    above = np.array([state.energy - result.states[0].energy for state in result.states])
    ev, per_metre = (physical_constants[f"hartree-{to} relationship"][0] for to in ("electron volt", "inverse meter"))
    np.testing.assert_allclose(result.state_table["gap_ev"], above * ev, rtol=1e-10)
    np.testing.assert_allclose(result.state_table["gap_cm"], above * per_metre / 100, rtol=1e-10)
    np.testing.assert_allclose(result.transition_table["gap_ev"], (above[[1, 2, 2]] - above[[0, 0, 1]]) * ev)


def test_the_transition_table_agrees_with_the_transitions(result, bare_result):
    table = result.transition_table
    assert table[["bra", "ket"]].to_numpy().tolist() == [[0, 1], [0, 2], [1, 2]]
    for row in table.itertuples():
        transition = result.transition(row.bra, row.ket)
        assert [row.dipole_x, row.dipole_y, row.dipole_z] == transition.dipole.tolist()
        assert (row.overlap, row.oscillator_strength) == (transition.overlap, transition.oscillator_strength)
    pd.testing.assert_frame_equal(weft_dmrg.load(bare_result).transition_table, table.head(0))


def test_a_table_of_many_files_is_that_of_weft_show(result, full_result, bare_result):
    table = weft_dmrg.load_table(iter([full_result, str(bare_result)]))
    printed = pd.read_csv(io.StringIO(weft("show", full_result, bare_result, "--csv")))
    pd.testing.assert_frame_equal(table, printed.astype(table.dtypes), check_exact=True)
    pd.testing.assert_frame_equal(weft_dmrg.load_table(str(full_result)), result.state_table)
    pd.testing.assert_frame_equal(weft_dmrg.load_table([]), table.head(0))


def test_datasets_of_a_later_version_stay_reachable(bare_result, tmp_path):
    path = shutil.copy(bare_result, tmp_path)
    with h5py.File(path, "r+") as file:
        file["orbitals/coefficients"] = np.eye(2)
        file["states/1/correction/energy"] = -0.25
        file["states/1/correction/energy"].attrs.update(formula="second order", unit="hartree")
        file["states/1/history/memory"] = 2 * file["states/1/history/sweep"][:]
    result = weft_dmrg.load(path)
    state = result.states[1]
    np.testing.assert_array_equal(result["orbitals/coefficients"], np.eye(2))
    assert state["correction/energy"] == -0.25
    assert state.catalog.loc["correction/energy", "formula"] == "second order"
    assert state.history["memory"].tolist() == (2 * state.history["sweep"]).tolist()


def test_the_stored_file_of_format_1_loads():
    result = weft_dmrg.load(REPOSITORY / "test/fixtures/format-1.h5")
    assert result.state_table["energy"].tolist() == [state.energy for state in result.states]


def test_a_state_has_its_verdict(result):
    for state, entry, (_, row) in zip(
        result.states, result.summary["states"], result.state_table.iterrows(), strict=True
    ):
        assert state.error_estimate == entry["error_estimate"] == row["error_estimate"] > 0
        assert list(state.doubts) == entry["doubts"]
