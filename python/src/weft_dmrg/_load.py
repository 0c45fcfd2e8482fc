import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import h5py
import pandas as pd

from ._evolution import Evolution
from ._file import open_result, read_contents, read_json, read_summary
from ._result import Result
from ._scf import Scf
from ._spin_orbit import SpinOrbit
from ._state import State
from ._tables import state_table
from ._transition import Transition

FileName = str | os.PathLike[str]


def load(path: FileName, *, tensors: bool = False) -> Result:
    """Reads a result file and closes it. The MPS tensors are read only with `tensors=True`."""
    source = _absolute(path)
    with open_result(source) as file:
        return _read_result(file, source, tensors)


def _read_result(group: h5py.Group, source: Path, tensors: bool) -> Result:
    summary = read_summary(group, source)
    restricted = bool(group.attrs["restricted"])
    skip = () if tensors else ("mps/tensors", "isometric/tensors")
    states = tuple(
        State(
            f"State {index}",
            source,
            read_contents(group[f"states/{index}"], skip),
            restricted,
            entry.get("pt"),
            entry.get("doubts", ()),
        )
        for index, entry in enumerate(summary["states"])
    )
    pairs = [(entry["bra"], entry["ket"]) for entry in summary.get("transitions", ())]
    transitions = {
        (bra, ket): Transition(
            f"Transition {bra}-{ket}", source, read_contents(group[f"transitions/{bra}-{ket}"]), restricted
        )
        for bra, ket in pairs
    }
    count = len(summary.get("scan", {}).get("points", ()))
    points = tuple(_read_result(group[f"points/{index}"], source, tensors) for index in range(count))
    rest = read_contents(group, skip=("states", "transitions", "points"))
    scf = Scf("Orbital optimisation", source, rest.below("scf")) if "scf" in group else None
    evolution = Evolution("Evolution", source, rest.below("evolution")) if "evolution" in group else None
    levels = SpinOrbit("Spin-orbit coupling", source, rest.below("spin_orbit")) if "spin_orbit" in group else None
    return Result(source, rest, summary, read_json(group, "job"), states, transitions, scf, evolution, points, levels)


def load_table(paths: FileName | Iterable[FileName]) -> pd.DataFrame:
    """A row for each state of each file, as from `weft show --csv`. Only the summaries are read."""
    names = [paths] if isinstance(paths, str | os.PathLike) else paths
    return state_table(_load_summary(_absolute(name)) for name in names)


def _load_summary(path: Path) -> dict[str, Any]:
    with open_result(path) as file:
        return read_summary(file, path)


def _absolute(path: FileName) -> Path:
    """Links are left as they are, since their names may be what tells the points of a scan apart."""
    return Path(os.path.abspath(path))
