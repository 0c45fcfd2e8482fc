"""How the solver finds the command, keeps its files, and reports trouble."""

import copy
import gc
import shlex
from dataclasses import replace

import pytest
from pyscf import fci, mcscf

from weft_dmrg.pyscf import CommandError, _solver

from .oracle import BENT_WATER, active_space, assert_close, mean_field
from .solver import COMMAND, solver, with_weft

FIELD = mean_field(BENT_WATER)
SPACE = active_space(FIELD, core=1)
ONE_SWEEP = {"bond_dim": 4, "dmrg": {"guess": "random", "schedule": [{"sweeps": 1}]}}


def solve(weft, scale=1.0):
    return weft.kernel(SPACE.one, scale * SPACE.two, 6, 8, ecore=SPACE.constant)


def test_handles_outlive_later_solves_and_folders_go_with_them(tmp_path, starts, monkeypatch):
    monkeypatch.setattr(_solver, "MOST_ORBITALS_FOR_EAGER_RDM2", 0)
    first = solver(FIELD, scratch=tmp_path)
    energy, state = solve(first)
    twin = copy.copy(first)
    _, other = solve(twin, 0.9)
    assert len(list(tmp_path.iterdir())) == 2
    assert_close(SPACE.energy(*twin.make_rdm12(state, 6, 8)), energy)
    assert starts[-1] == "rdm2"
    vectors = [replace(SPACE, two=scale * SPACE.two).lowest_states()[0][1] for scale in (1, 0.9)]
    assert_close(abs(first.trans_rdm1(state, other, 6, 8)), abs(fci.direct_spin1.trans_rdm1(*vectors, 6, 8)), 1e-6)

    solve(first, 1.1)
    assert starts[-1]["dmrg"]["guess"] == starts[1]["dmrg"]["guess"]
    assert "rdm2" in starts[-1]["measure"]
    first.make_rdm1(state, 6, 8)[:] = 0
    assert_close(SPACE.energy(*first.make_rdm12(state, 6, 8)), energy)

    del first, twin, state, other
    gc.collect()
    assert list(tmp_path.iterdir()) == []


def test_another_spin_starts_afresh(starts):
    weft = solver(FIELD)
    solve(weft)
    energy, _ = solve(weft.set(spin=2))
    assert_close(energy, replace(SPACE, electrons=(5, 3)).lowest_states()[0][0])
    assert "guess" not in starts[1]["dmrg"]


def test_converged_is_truthful_also_in_a_mix():
    assert not with_weft(mcscf.CASCI(FIELD, 6, 8), **ONE_SWEEP).run().converged
    mixed = mcscf.CASCI(FIELD, 6, 8)
    mcscf.state_average_mix_(mixed, [solver(FIELD), solver(FIELD, spin=2, **ONE_SWEEP)], [0.5, 0.5])
    assert not mixed.run().converged
    assert [member.converged for member in mixed.fcisolver.fcisolvers] == [True, False]


def test_the_message_of_weft_reaches_the_user(tmp_path):
    with pytest.raises(CommandError, match=r"(?s)status 2.*bond_dims"):
        solve(solver(FIELD, dmrg={"bond_dims": 10}, scratch=tmp_path))
    assert list(tmp_path.iterdir()) == []


def test_the_command_comes_from_the_environment_or_the_path(tmp_path, monkeypatch):
    line, exact = shlex.join(map(str, COMMAND)), SPACE.lowest_states()[0][0]
    monkeypatch.setenv("WEFT_COMMAND", line)
    assert_close(solve(solver(FIELD, command=None))[0], exact)

    monkeypatch.delenv("WEFT_COMMAND")
    folder = tmp_path / "with spaces"
    folder.mkdir()
    with monkeypatch.context() as bare:
        bare.setenv("PATH", str(folder))
        with pytest.raises(CommandError, match="WEFT_COMMAND"):
            solve(solver(FIELD, command=None))
    (folder / "weft").write_text(f'#!/bin/sh\nexec {line} "$@"\n')
    (folder / "weft").chmod(0o755)
    monkeypatch.setenv("PATH", str(folder), prepend=":")
    assert_close(solve(solver(FIELD, command=None, scratch=folder))[0], exact)
