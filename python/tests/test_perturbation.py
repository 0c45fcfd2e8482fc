"""A state's `pt` against PySCF's NEVPT2 and full CI, and against what the command prints."""

import io
import math
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from pyscf import mcscf, mrpt
from scipy.constants import physical_constants

import weft_dmrg

from .command import EXACT, REPOSITORY, run, weft
from .oracle import active_space, assert_close, mean_field, write_fcidump

# No active orbital of this chain is doubly occupied. PySCF would mix such a one with the core.
CHAIN = tuple(("H", (0, 0, z)) for z in (0, 0.9, 2.1, 3.1, 4.4, 5.2))
# PySCF calls the virtual orbitals r and s.
PYSCF_CLASSES = {
    "ijab": "Sijrs",
    "ija": "Sijr",
    "iab": "Srsi",
    "ij": "Sij",
    "ab": "Srs",
    "ia": "Sir",
    "i": "Si",
    "a": "Sr",
}


def correct_chain(folder, pt, **job):
    """Four electrons in four orbitals, between a core orbital and a virtual one."""
    fcidump = write_fcidump(mean_field(CHAIN), folder)
    return run(folder, fcidump, **{"orbitals": {"core": 1, "active": 4}, "dmrg": EXACT, "pt": pt, **job})


@pytest.fixture(scope="module")
def contracted(tmp_path_factory):
    return correct_chain(tmp_path_factory.mktemp("contracted"), {}, states={"roots": 2})


def pyscf_nevpt2(root):
    """The total energy, and the second-order energy of each class."""
    casci = mcscf.CASCI(mean_field(CHAIN), 4, 4)
    # Without `fix_spin_` the solver is dense, and leaves no residual.
    casci.fcisolver.nroots = 6
    singlets = [index for index, ci in enumerate(casci.run().ci) if casci.fcisolver.spin_square(ci, 4, 4)[0] < 1e-6]
    nevpt = mrpt.NEVPT(casci, root=singlets[root])
    # PySCF gives the classes only in its log.
    nevpt.verbose, nevpt.stdout = 3, io.StringIO()
    total = casci.e_tot[singlets[root]] + nevpt.kernel()
    energies = dict(re.findall(r"^(S\w+) .*E = (\S+)", nevpt.stdout.getvalue(), re.MULTILINE))
    return total, pd.Series({name: float(energies[theirs]) for name, theirs in PYSCF_CLASSES.items()})


@pytest.mark.parametrize("root", [0, 1])
def test_strongly_contracted_nevpt2_is_that_of_pyscf_class_by_class(contracted, root):
    pt = weft_dmrg.load(contracted).states[root].pt
    total, by_class = pyscf_nevpt2(root)
    assert (pt.method, pt.h0, pt.converged) == ("sc-nevpt2", "dyall", True)
    assert pt.classes.index.tolist() == by_class.index.tolist()
    assert_close(pt.classes["e2"], by_class)
    assert_close(pt.e2, by_class.sum())
    assert_close(pt.energy, total)


def test_the_table_has_the_gap_of_the_corrected_energies(contracted):
    totals = np.array([pyscf_nevpt2(root)[0] for root in (0, 1)])
    ev = physical_constants["hartree-electron volt relationship"][0]
    table = weft_dmrg.load_table(contracted)
    assert_close(table["pt_energy"], totals)
    assert_close(table["pt_gap_ev"], (totals - totals[0]) * ev, 1e-6)


def test_the_table_is_that_of_weft_show_with_and_without_corrections(contracted, mps_pt_result, bare_result):
    paths = contracted, mps_pt_result, bare_result
    table = weft_dmrg.load_table(paths)
    printed = pd.read_csv(io.StringIO(weft("show", *paths, "--csv")))
    pd.testing.assert_frame_equal(table, printed.astype(table.dtypes), check_exact=True)
    assert table["pt_e3"].notna().tolist() == [False, False, True, False, False]
    assert table["pt_converged"].tolist() == [True, True, True, pd.NA, pd.NA]


def test_the_classes_add_up_to_the_whole(contracted):
    pt = pickle.loads(pickle.dumps(weft_dmrg.load(contracted))).states[1].pt
    assert_close(pt.classes["norm"].sum(), pt.norm, 1e-14)
    assert pt.classes["smallest_denominator"].min() == pt.smallest_denominator
    assert pt.catalog.loc["classes/e2", "unit"] == "hartree"


def test_sweeps_and_extrapolation_of_mps_pt(mps_pt_result):
    result = weft_dmrg.load(mps_pt_result)
    state, summary = result.states[0], result.summary["states"][0]["pt"]
    pt = state.pt
    assert_close(pt.energy, state.energy + pt.e2 + pt.e3, 1e-12)
    assert (pt.bond_dim, pt.compression_error) == (30, summary["compression_error"])
    assert {"e2": pt.extrapolated_e2, "error": pt.extrapolated_error} == summary["extrapolated"]
    assert pt.history.loc[1].to_dict() == {
        name: state[f"pt/history/{name}"][0] for name in ("bond_dim", "discarded_weight", "e2")
    }
    points = pt.extrapolation_points
    assert points["bond_dim"].iloc[0] == 30
    assert len(points) >= 3
    assert_close(points["e2"].iloc[0], pt.history["e2"].tail(2).mean(), 1e-14)


def test_t_nevpt2_has_an_integration_error(tmp_path):
    pt = weft_dmrg.load(correct_chain(tmp_path, {"method": "t-nevpt2", "tolerance": 1e-7})).states[0].pt
    assert 0 < pt.integration_error < 1e-7
    # No active orbital takes part in this class, so contraction does not change it.
    assert_close(pt.classes.loc["ijab", "e2"], pyscf_nevpt2(0)[1]["ijab"], 1e-7)


def test_epstein_nesbet_comes_closer_to_full_ci_and_has_no_classes(tmp_path):
    settings = {"method": "mps-pt", "h0": "epstein-nesbet", "bond_dim": 100}
    state = weft_dmrg.load(correct_chain(tmp_path, settings, orbitals={}, dmrg={"bond_dim": 8})).states[0]
    [(exact, _)] = active_space(mean_field(CHAIN)).lowest_states()
    assert abs(state.pt.energy - exact) < (state.energy - exact) / 3
    with pytest.raises(weft_dmrg.NotMeasuredError, match="inside the active space"):
        _ = state.pt.classes


def test_with_every_orbital_active_nothing_is_added(tmp_path):
    path = run(tmp_path, REPOSITORY / "integrals/h2-sto3g.fcidump", pt={"method": "mps-pt", "extrapolate": True})
    pt = weft_dmrg.load(path).states[0].pt
    assert (pt.e2, pt.norm, pt.smallest_denominator) == (0, 0, math.inf)
    with pytest.raises(weft_dmrg.NotMeasuredError, match="no sweep was run"):
        _ = pt.extrapolated_e2


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("e3", "order: 3"),
        ("history", "method: mps-pt"),
        ("extrapolation_points", "extrapolate: true"),
        ("extrapolated_e2", "extrapolate: true"),
        ("integration_error", "Only t-nevpt2"),
    ],
)
def test_what_the_method_does_not_give_is_explained(contracted, name, advice):
    with pytest.raises(weft_dmrg.NotMeasuredError, match=advice):
        getattr(weft_dmrg.load(contracted).states[0].pt, name)


def test_a_state_without_a_correction_says_how_to_get_it(bare_result):
    state = weft_dmrg.load(bare_result).states[0]
    assert "pt" not in state
    with pytest.raises(weft_dmrg.NotMeasuredError, match="pt: {}"):
        _ = state.pt
    with pytest.raises(weft_dmrg.NotMeasuredError, match="pt: {}"):
        state["pt/e2"]
