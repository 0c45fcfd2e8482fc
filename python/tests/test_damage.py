"""Results that are damaged, and results that only seem so."""

import fcntl
import hashlib
import shutil

import h5py
import numpy as np
import pytest

import weft_dmrg

from .command import REPOSITORY

FIXTURES = REPOSITORY / "test/fixtures"


def everything(path):
    result = weft_dmrg.load(path, tensors=True)
    nodes = [result, *result.states]
    return [
        result.summary,
        *({name: np.asarray(node[name]).tolist() for name in node} for node in nodes),
        *(node.attributes for node in nodes),
        *(node.catalog.to_dict() for node in nodes),
    ]


def readings_with_zeros(source, path, read):
    """What `read` gives for the sound file, and then with each 512 bytes zeroed in turn, unless it refuses."""
    whole = source.read_bytes()
    path.write_bytes(whole)
    sound, readings = read(path), []
    for start in range(0, len(whole), 512):
        path.write_bytes((whole[:start] + bytes(512) + whole[start + 512 :])[: len(whole)])
        try:
            readings.append(read(path))
        except weft_dmrg.ResultFileError as error:
            assert "damaged" in str(error)
    return sound, readings


def test_zeros_anywhere_are_found_or_harmless(tmp_path):
    sound, readings = readings_with_zeros(FIXTURES / "format-1-checksums.h5", tmp_path / "a.h5", everything)
    assert all(reading == sound for reading in readings)


def test_a_result_without_checksums_does_not_hang(tmp_path):
    sound, readings = readings_with_zeros(FIXTURES / "format-1-released.h5", tmp_path / "a.h5", weft_dmrg.load_table)
    assert readings and all(reading.equals(sound) for reading in readings)


@pytest.mark.parametrize("name", ["states/1/energy", "states/0/mps/tensors/2", "states/0/history/bond_dim"])
def test_a_changed_number_is_found(bare_result, tmp_path, name):
    path = shutil.copy(bare_result, tmp_path)
    with h5py.File(path, "r+") as file:
        assert file[name].attrs["sha256"] == hashlib.sha256(file[name][()].tobytes()).hexdigest()
        file[name][...] += 1
    with pytest.raises(weft_dmrg.ResultFileError, match=f"{name} does not match its checksum"):
        weft_dmrg.load(path, tensors=True)


def test_a_locked_result_opens(bare_result, tmp_path):
    path = tmp_path / "a.h5"
    shutil.copy(bare_result, path)
    unlocked = everything(path)
    with path.open("rb") as stream:
        fcntl.flock(stream, fcntl.LOCK_EX)
        assert everything(path) == unlocked


def test_a_result_with_the_users_own_notes_opens(bare_result, tmp_path):
    path = shutil.copy(bare_result, tmp_path)
    with h5py.File(path, "r+") as file:
        for index in range(12):
            file["states/0/mps"].attrs[f"note {index}"] = "mine"
            file[f"states/0/mps/tensors/note {index}"] = index
        del file["states/0/mps/tensors/3"]
    assert weft_dmrg.load(path, tensors=True).states[1]["mps/tensors/3"].size > 0
