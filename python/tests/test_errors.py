import re
import shutil

import h5py
import pytest

import weft_dmrg

from .command import measure

ATTRIBUTES_BY_QUANTITY = {
    "rdm1": ["rdm1", "natural_occupations", "natural_orbitals"],
    "rdm2": ["rdm2"],
    "spin_density": ["spin_density"],
    "s2": ["s2"],
    "variance": ["variance", "variance_error", "two_site_variance"],
    "fragment_energy": ["fragment_energy"],
    "correlations": ["groups", "spin_correlation", "charge_correlation"],
    "entropy": ["orbital_entropy", "suggested_active", "suggested_core"],
    "mutual_information": ["mutual_information", "suggested_order"],
    "entanglement_spectrum": ["entanglement_spectrum", "bond_entropy"],
    "determinants": ["determinants"],
    "csfs": ["csfs"],
}


@pytest.mark.parametrize("quantity", ATTRIBUTES_BY_QUANTITY)
def test_the_error_names_a_measurement_that_cures_it(bare_result, tmp_path, quantity):
    path = shutil.copy(bare_result, tmp_path)
    before = weft_dmrg.load(path).states[1]
    measure(path, quantity)
    after = weft_dmrg.load(path).states[1]
    for name in ATTRIBUTES_BY_QUANTITY[quantity]:
        with pytest.raises(weft_dmrg.NotMeasuredError, match=re.escape(f"`weft measure {path} {quantity}`")):
            getattr(before, name)
        assert getattr(after, name) is not None


def test_missing_transitions_name_their_measurement(bare_result, tmp_path):
    path = shutil.copy(bare_result, tmp_path)
    with pytest.raises(weft_dmrg.NotMeasuredError, match="weft measure .* transition_rdm1"):
        weft_dmrg.load(path).transition(0, 1)
    measure(path, "transition_rdm1")
    transition = weft_dmrg.load(path).transition(0, 1)
    assert transition.rdm1.shape == (6, 6)
    with pytest.raises(weft_dmrg.NotMeasuredError, match="weft measure .* transition_rdm2"):
        _ = transition.rdm2
    with pytest.raises(weft_dmrg.NotMeasuredError, match="oscillator_strength --dipole"):
        _ = transition.dipole


def test_a_missing_extrapolation_names_the_key_of_the_job(bare_result):
    with pytest.raises(weft_dmrg.NotMeasuredError, match="dmrg.extrapolate"):
        _ = weft_dmrg.load(bare_result).states[0].extrapolation_points


def test_what_no_measurement_would_give(full_result):
    result = weft_dmrg.load(full_result)
    for path in ("rdm7", "groups/electron", "groups"):
        with pytest.raises(KeyError, match="catalog"):
            result.states[0][path]
    with pytest.raises(weft_dmrg.NotMeasuredError, match=r"With restricted orbitals it is rdm1\.$"):
        _ = result.states[0].rdm1s
    with pytest.raises(ValueError, match="multiplicity"):
        result.transition(0, 3)
    for pair in ((1, 0), (0, 4), (-1, 0)):
        with pytest.raises(IndexError, match="bra < ket < 4"):
            result.transition(*pair)


@pytest.mark.parametrize("read", [weft_dmrg.load, weft_dmrg.load_table])
def test_files_that_are_refused(bare_result, tmp_path, read):
    (tmp_path / "text.h5").write_text("hamiltonian: {fcidump: FCIDUMP}")
    (tmp_path / "cut.h5").write_bytes(bare_result.read_bytes()[:5000])
    with h5py.File(tmp_path / "foreign.h5", "w") as file:
        file["energy"] = -1.0
    with h5py.File(shutil.copy(bare_result, tmp_path / "newer.h5"), "r+") as file:
        file.attrs["format_version"] = 4
    with h5py.File(shutil.copy(bare_result, tmp_path / "gutted.h5"), "r+") as file:
        del file["summary"]

    reasons = {
        "text.h5": "is not an HDF5 file",
        "cut.h5": "is damaged",
        "foreign.h5": "is HDF5, but not a weft result",
        "newer.h5": "has format_version 4.*Upgrade",
        "gutted.h5": "is damaged",
    }
    for name, reason in reasons.items():
        with pytest.raises(weft_dmrg.ResultFileError, match=f"{name} {reason}"):
            read(tmp_path / name)
    with pytest.raises(FileNotFoundError):
        read(tmp_path / "absent.h5")
