"""DataFrames made from a summary. Their columns and types do not depend on what was measured."""

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

# CODATA 2022
EV_PER_HARTREE = 27.211386245981
WAVENUMBERS_PER_HARTREE = 219474.63136314

# Those of `weft show --csv`
STATE_COLUMNS = {
    "state": "int64",
    "multiplicity": "int64",
    "irrep": "int64",
    "irrep_name": "string",
    "electrons": "int64",
    "root": "int64",
    "energy": "float64",
    "sweep_energy": "float64",
    "bond_dim": "int64",
    "discarded_weight": "float64",
    "converged": "bool",
    "sweeps": "int64",
    "gap_ev": "float64",
    "gap_cm": "float64",
    "extrapolated_energy": "float64",
    "extrapolated_error": "float64",
    "variance": "float64",
    "s2": "float64",
    "sector": "string",
    "time": "float64",
    "pt_method": "string",
    "pt_e2": "float64",
    "pt_e3": "float64",
    "pt_energy": "float64",
    "pt_gap_ev": "float64",
    "pt_converged": "boolean",
    "output": "string",
    "error_estimate": "float64",
    "doubts": "string",
    **dict.fromkeys(("gap_error_ev", "extrapolated_gap_ev", "extrapolated_gap_error_ev"), "float64"),
    "point": "Int64",
    "value": "float64",
    "curve": "Int64",
    "overlap": "float64",
}
DIPOLE_COLUMNS = ("dipole_x", "dipole_y", "dipole_z")
TRANSITION_COLUMNS = {
    "bra": "int64",
    "ket": "int64",
    **dict.fromkeys(
        ("gap_ev", "gap_cm", "overlap", *DIPOLE_COLUMNS, "oscillator_strength", "pole_strength"), "float64"
    ),
}


def state_table(summaries: Iterable[dict[str, Any]]) -> pd.DataFrame:
    return _typed([row for summary in summaries for row in _state_rows(summary)], STATE_COLUMNS)


def transition_table(summary: dict[str, Any]) -> pd.DataFrame:
    states = summary["states"]
    rows = [
        {
            **transition,
            **(
                {}
                if "model" in summary
                else _gaps(states[transition["ket"]]["energy"] - states[transition["bra"]]["energy"])
            ),
            **dict(zip(DIPOLE_COLUMNS, transition.get("dipole", ()), strict=False)),
        }
        for transition in summary.get("transitions", ())
    ]
    return _typed(rows, TRANSITION_COLUMNS)


def _state_rows(summary: dict[str, Any]) -> Iterator[dict[str, Any]]:
    if "scan" in summary:
        for index, point in enumerate(summary["scan"]["points"]):
            yield from ({**row, "point": index, "value": point["value"]} for row in _state_rows(point))
        return
    errors = {gap["state"]: _error_cells(gap) for gap in summary.get("gaps", ()) if "ev" in gap}
    lowest = min(state["energy"] for state in summary["states"])
    lowest_corrected = min((state["pt"]["energy"] for state in summary["states"] if "pt" in state), default=0)
    for index, state in enumerate(summary["states"]):
        extrapolated = {f"extrapolated_{name}": value for name, value in state.get("extrapolated", {}).items()}
        corrected = _pt_cells(state["pt"], lowest_corrected) if "pt" in state else {}
        gaps = {} if "model" in summary else _gaps(state["energy"] - lowest)
        own = {"state": index, "output": summary["output"], "doubts": " ".join(state.get("doubts", ())) or None}
        yield {**state, **extrapolated, **corrected, **gaps, **errors.get(index, {}), **own}


def _error_cells(gap: dict[str, Any]) -> dict[str, float]:
    cells = {"gap_error_ev": gap["error"] * EV_PER_HARTREE}
    if extrapolated := gap.get("extrapolated"):
        cells.update(
            extrapolated_gap_ev=extrapolated["ev"], extrapolated_gap_error_ev=extrapolated["error"] * EV_PER_HARTREE
        )
    return cells


def _pt_cells(pt: dict[str, Any], lowest: float) -> dict[str, Any]:
    return {f"pt_{name}": value for name, value in {**pt, **_gaps(pt["energy"] - lowest)}.items()}


def _gaps(hartree: float) -> dict[str, float]:
    return {"gap_ev": hartree * EV_PER_HARTREE, "gap_cm": hartree * WAVENUMBERS_PER_HARTREE}


def _typed(rows: list[dict[str, Any]], columns: dict[str, str]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(columns)).astype(columns)
