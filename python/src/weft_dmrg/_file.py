"""Reads HDF5 into plain values, so that nothing else holds on to a file."""

import hashlib
import json
import os
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np
from numpy.typing import NDArray

from ._errors import ResultFileError

NEWEST_FORMAT = 3

_HEAP_SIGNATURE = b"GCOL\x01\0\0\0"
# A heap starts with its signature and size, and each of its objects with its index and size.
_HEAP_HEADER = struct.Struct("<H6xQ")
# Where weft puts its heaps, one after another: straight after the superblock.
_FIRST_HEAP = 48
_BLOCK_BYTES = 2**22
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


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
    # Python's own errors for a missing or unreadable file are plainer than HDF5's.
    with path.open("rb") as stream:
        if stream.read(len(_HDF5_SIGNATURE)) != _HDF5_SIGNATURE:
            raise ResultFileError(
                f"{path} is not an HDF5 file, or its start is damaged. Name a .h5 file that `weft run` wrote."
            )
        try:
            _check_heaps(stream)
            with _open(path, stream) as file:
                _check_format(file, path)
                yield file
        except (OSError, KeyError, RuntimeError, UnicodeDecodeError, json.JSONDecodeError) as error:
            raise ResultFileError(f"{path} is damaged or incomplete: {error}") from error


def _open(path: Path, stream: BinaryIO) -> h5py.File:
    """HDF5 refuses a file that another program has locked, or whose file system has no locks. A stream needs none."""
    try:
        return h5py.File(path, "r")
    except OSError:
        return h5py.File(stream, "r")


def _check_heaps(stream: BinaryIO) -> None:
    """HDF5 keeps text in heaps that have no checksum, and loops for ever where zeros have replaced a part of one."""
    size = os.fstat(stream.fileno()).st_size

    def read(address: int, length: int) -> bytes:
        stream.seek(address)
        return stream.read(length)

    def length_at(address: int) -> int:
        """0 if no heap is there, or one longer than the file, which HDF5 itself refuses."""
        header = read(address, _HEAP_HEADER.size)
        length = int.from_bytes(header[len(_HEAP_SIGNATURE) :], "little")
        return length if header.startswith(_HEAP_SIGNATURE) and address + length <= size else 0

    def addresses() -> Iterator[int]:
        address = _FIRST_HEAP
        while length := length_at(address):
            yield address
            address += length
        # The HDF5 library puts heaps anywhere, so a file that it wrote must be searched.
        for start in range(0, size if address == _FIRST_HEAP else 0, _BLOCK_BYTES):
            block = read(start, _BLOCK_BYTES + len(_HEAP_SIGNATURE) - 1)
            yield from (start + found.start() for found in re.finditer(_HEAP_SIGNATURE, block))

    for address in addresses():
        if not _is_filled(read(address, length_at(address))):
            raise OSError(f"the text at byte {address} is broken")


def _is_filled(heap: bytes) -> bool:
    position = _HEAP_HEADER.size
    while position + _HEAP_HEADER.size <= len(heap):
        index, size = _HEAP_HEADER.unpack_from(heap, position)
        if index == 0:  # This is the free space, which reaches to the end.
            return bool(position + size == len(heap))
        position += _HEAP_HEADER.size + size + -size % 8
    return position <= len(heap) or not heap


def _check_format(file: h5py.File, path: Path) -> None:
    program, version = (_plain(file.attrs.get(name)) for name in ("program", "format_version"))
    if not (isinstance(program, str) and program == "weft" and isinstance(version, int)):
        raise ResultFileError(f"{path} is HDF5, but not a weft result. Name a .h5 file that `weft run` wrote.")
    if version > NEWEST_FORMAT:
        raise ResultFileError(
            f"{path} has format_version {version}, and this package reads up to {NEWEST_FORMAT}. Upgrade weft-dmrg."
        )


def read_json(file: h5py.Group, name: str) -> Any:
    return json.loads(_read_dataset(file[name]).value)


def read_summary(file: h5py.Group, path: Path) -> dict[str, Any]:
    """As `weft show --json` prints it: `output` is where the file is now."""
    summary = read_json(file, "summary")
    for each in [summary, *summary.get("scan", {}).get("points", ())]:
        each["output"] = str(path)
    return dict(summary)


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
    if "sha256" in dataset.attrs and dataset.attrs["sha256"] != _checksum(np.asarray(value)):
        raise OSError(f"{dataset.name} does not match its checksum")
    return Dataset(_plain(value), _plain(dataset.attrs.get("formula", "")), _plain(dataset.attrs.get("unit", "")))


def _checksum(values: NDArray[Any]) -> str:
    """Of the numbers' bytes, or of the texts in UTF-8 with a zero byte between them."""
    content = "\0".join(values.flat).encode() if values.dtype.kind in "OU" else values.ravel().data
    return hashlib.sha256(content).hexdigest()


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value
