"""Reads HDF5 into plain values, so that nothing else holds on to a file."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ._errors import ResultFileError

NEWEST_FORMAT = 1


@dataclass(frozen=True)
class Dataset:
    value: Any
    formula: str
    unit: str


@dataclass(frozen=True)
class Contents:
    """All that lies below one group, by paths relative to it."""

    datasets: dict[str, Dataset]
    attributes: dict[str, Any]

    def below(self, group: str) -> "Contents":
        def inside(items: dict[str, Any]) -> dict[str, Any]:
            return {path[len(group) + 1 :]: item for path, item in items.items() if path.startswith(f"{group}/")}

        return Contents(inside(self.datasets), inside(self.attributes))


@contextmanager
def open_result(path: Path) -> Iterator[h5py.File]:
    path.open("rb").close()  # Python's own errors for a missing or unreadable file are plainer than HDF5's.
    if not h5py.is_hdf5(path):
        raise ResultFileError(f"{path} is not an HDF5 file. Name a .h5 file that `weft run` wrote.")
    try:
        with h5py.File(path, "r") as file:
            _check_format(file, path)
            yield file
    except (OSError, KeyError, RuntimeError, UnicodeDecodeError, json.JSONDecodeError) as error:
        raise ResultFileError(f"{path} is damaged or incomplete: {error}") from error


def _check_format(file: h5py.File, path: Path) -> None:
    program, version = (_plain(file.attrs.get(name)) for name in ("program", "format_version"))
    if not (isinstance(program, str) and program == "weft" and isinstance(version, int)):
        raise ResultFileError(f"{path} is HDF5, but not a weft result. Name a .h5 file that `weft run` wrote.")
    if version > NEWEST_FORMAT:
        raise ResultFileError(
            f"{path} has format_version {version}, and this package reads up to {NEWEST_FORMAT}. Upgrade weft-dmrg."
        )


def read_summary(file: h5py.File, path: Path) -> dict[str, Any]:
    """As `weft show --json` prints it: `output` is where the file is now."""
    return {**json.loads(file["summary"][()]), "output": str(path)}


def read_contents(group: h5py.Group, skip: tuple[str, ...] = ()) -> Contents:
    contents = Contents({}, {})

    # h5py's own visit gives a hard-linked dataset only once, and roots of an average share tensors that way.
    def visit(outer: h5py.Group, prefix: str) -> None:
        contents.attributes.update({prefix + name: _plain(value) for name, value in outer.attrs.items()})
        for name in outer:
            if prefix + name in skip:
                continue
            item = outer[name]
            if isinstance(item, h5py.Group):
                visit(item, f"{prefix}{name}/")
            elif isinstance(item, h5py.Dataset):
                contents.datasets[prefix + name] = _read_dataset(item)

    visit(group, "")
    return contents


def _read_dataset(dataset: h5py.Dataset) -> Dataset:
    value = dataset.asstr("utf-8")[()] if h5py.check_string_dtype(dataset.dtype) else dataset[()]
    return Dataset(_plain(value), _plain(dataset.attrs.get("formula", "")), _plain(dataset.attrs.get("unit", "")))


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value
