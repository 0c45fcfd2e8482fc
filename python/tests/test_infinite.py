"""The AKLT chain of test/fixtures, against its exact values."""

from pathlib import Path

import numpy as np
import pytest

from weft_dmrg import NotMeasuredError, load

FIXTURE = Path(__file__).parents[2] / "test/fixtures/format-3-infinite.h5"


def test_uniform_state() -> None:
    result = load(FIXTURE)
    state = result.states[0]
    assert state.energy_per_site == pytest.approx(-2 / 3)
    assert state.correlation_length == pytest.approx(1 / np.log(3))
    assert state.correlation_lengths.set_index("sector")["length"]["S = 1"] == pytest.approx(1 / np.log(3))
    assert state.observed("S.S")[0, 1:] == pytest.approx(4 * (-1 / 3) ** state.distances[1:])
    factor = state.structure_factor("S.S")[0]
    cosines = np.cos(np.pi * factor.index.to_numpy())
    assert factor.to_numpy() == pytest.approx(6 * (1 - cosines) / (5 + 3 * cosines), abs=1e-7)
    assert result.dispersions.set_index("momentum")["energy"][1.0] == pytest.approx(20 / 27)
    with pytest.raises(NotMeasuredError, match="extrapolate"):
        _ = state.scaling


def test_window() -> None:
    evolution = load(FIXTURE).evolution
    assert list(evolution.site) == [1, 2, 3, 4]
    assert evolution.response[2].iloc[0] == pytest.approx(2 / 3)
    spectrum = evolution.structure_factor()
    # The sum rule: the integral over ω is the static structure factor, which is 2 at π.
    assert spectrum[1.0].sum() * (spectrum.index[1] - spectrum.index[0]) == pytest.approx(2, rel=0.01)
