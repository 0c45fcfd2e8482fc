"""Writes two-electron integrals over molecular orbitals, a block at a time."""

import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from pyscf import ao2mo, lib

from .._node import Floats
from ._additions import has_own_repulsion

BLOCK_NUMBERS = 2**24
MOST_ORBITALS_IN_MEMORY = 150


def triangle(size: int) -> int:
    return size * (size + 1) // 2


def row_ranges(rows: int, width: int) -> Iterator[tuple[int, int]]:
    step = max(1, BLOCK_NUMBERS // width)
    return ((start, min(start + step, rows)) for start in range(0, rows, step))


def lower_triangle(start: int, stop: int) -> Any:
    """A mask of the rows from `start` to `stop` and the first `stop` columns, in the order of a packed matrix."""
    return np.tri(stop - start, stop, start, dtype=bool)


def write_full(file: h5py.File, mean_field: Any, coefficients: Floats) -> None:
    if mean_field._eri is not None and (len(coefficients) <= MOST_ORBITALS_IN_MEMORY or has_own_repulsion(mean_field)):
        _write_packed(file, ao2mo.restore(4, ao2mo.full(mean_field._eri, coefficients), coefficients.shape[1]))
        return
    with tempfile.TemporaryDirectory(prefix="weft-", dir=lib.param.TMPDIR) as folder:
        path = str(Path(folder) / "square.h5")
        ao2mo.full(mean_field.mol, coefficients, path, dataname="square")
        with h5py.File(path, "r") as transformed:
            _write_packed(file, transformed["square"])


def _write_packed(file: h5py.File, square: Any) -> None:
    pairs = len(square)
    packed = file.create_dataset("two_electron", (triangle(pairs),), "f8")
    for start, stop in row_ranges(pairs, pairs):
        packed[triangle(start) : triangle(stop)] = square[start:stop, :stop][lower_triangle(start, stop)]


def write_factorised(file: h5py.File, blocks: Iterable[Floats], rank: int, coefficients: Floats) -> None:
    """`blocks` hold the `rank` vectors, over packed pairs of atomic orbitals."""
    vectors = file.create_dataset("cholesky", (rank, triangle(coefficients.shape[1])), "f8")
    done = 0
    for block in blocks:
        for start, stop in row_ranges(len(block), len(coefficients) ** 2):
            matrices = coefficients.T @ lib.unpack_tril(block[start:stop]) @ coefficients
            vectors[done + start : done + stop] = lib.pack_tril(matrices)
        done += len(block)


def coulomb_energy(file: h5py.File, density: Floats) -> float:
    """Σ D_pq (pq|rs) D_rs from either form."""
    weights = lib.pack_tril(2 * density - np.diag(density.diagonal()))
    pairs = len(weights)
    if "cholesky" in file:
        vectors = file["cholesky"]
        ranges = row_ranges(len(vectors), pairs)
        return float(sum(np.sum((vectors[start:stop] @ weights) ** 2) for start, stop in ranges))
    total = 0.0
    for start, stop in row_ranges(pairs, pairs):
        rows = np.zeros((stop - start, stop))
        rows[lower_triangle(start, stop)] = file["two_electron"][triangle(start) : triangle(stop)]
        own = weights[start:stop]
        total += own @ (2 * rows @ weights[:stop] - rows.diagonal(start) * own)
    return float(total)
