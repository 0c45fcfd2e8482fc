"""The file and the tables of `weft show`, read without the package."""

import io
import json
import re
import shutil

import h5py
import pandas as pd
import pytest

from .command import REPOSITORY, measure, weft


def all_datasets(group):
    for item in group.values():
        yield from all_datasets(item) if isinstance(item, h5py.Group) else [item]


def mps_bytes(path):
    with h5py.File(path) as result:
        return {item.name: item[()].tobytes() for item in all_datasets(result) if "/mps/" in item.name}


def test_measuring_later_leaves_the_mps_byte_identical(bare_result, tmp_path):
    path = shutil.copy(bare_result, tmp_path)
    measure(path, "rdm2", "mutual_information", "entanglement_spectrum", "csfs", "variance", "transition_rdm2")
    before = mps_bytes(bare_result)
    assert "/states/1/mps/tensors/5" in before
    assert mps_bytes(path) == before
    with h5py.File(path) as result:
        assert result["states/1/rdm2"].shape == (6, 6, 6, 6)


def test_every_dataset_has_a_formula_and_a_unit(full_result):
    with h5py.File(full_result) as result:
        meanings = {item.name: (item.attrs["formula"], item.attrs["unit"]) for item in all_datasets(result)}
    assert meanings["/states/3/extrapolation/points/variance"][1] == "hartree^2"
    assert [name for name, (formula, unit) in meanings.items() if not (formula and unit)] == []
    assert [name for name, (formula, _) in meanings.items() if "not known" in formula] == []


@pytest.mark.parametrize(("fixture", "example"), [("full_result", "oscillator_strength"), ("mps_pt_result", "e3")])
def test_every_dataset_is_documented(request, fixture, example):
    page = (REPOSITORY / "docs/reference/results.md").read_text(encoding="utf-8").partition("## Result file")[2]
    documented = {word for code in re.findall(r"`([^`\n]+)`", page) for word in code.split("/")}
    with h5py.File(request.getfixturevalue(fixture)) as result:
        names = {word for item in all_datasets(result) for word in item.name.split("/") if word[:1].isalpha()}
    assert example in names
    assert names - documented == set()


def stored_energies(*paths):
    energies = []
    for path in paths:
        with h5py.File(path) as result:
            energies += [state["energy"][()] for state in result["states"].values()]
    return energies


def test_csv_goes_straight_into_pandas(full_result, bare_result):
    table = pd.read_csv(io.StringIO(weft("show", full_result, bare_result, "--csv")))
    assert table["energy"].tolist() == stored_energies(full_result, bare_result)
    assert table["output"].tolist() == [str(full_result)] * 4 + [str(bare_result)] * 2
    assert table["converged"].dtype == bool
    assert table["s2"].isna().tolist() == [False] * 4 + [True] * 2


def test_json_goes_straight_into_pandas(full_result, bare_result):
    text = weft("show", full_result, bare_result, "--json")
    assert pd.read_json(io.StringIO(text))["output"].tolist() == [str(full_result), str(bare_result)]
    table = pd.json_normalize(json.loads(text), "states", ["output"])
    assert table["energy"].tolist() == stored_energies(full_result, bare_result)
    assert table["extrapolated.error"].notna().tolist() == [True] * 4 + [False] * 2
