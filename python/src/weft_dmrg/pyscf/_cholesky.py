"""The pivoted Cholesky decomposition of the two-electron integrals over atomic orbitals."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyscf.gto import moleintor

from .._node import Floats

Indices = NDArray[np.intp]

# A pivot is at least this share of the largest diagonal element, which keeps the decomposition stable and short.
SPAN = 1e-2
# Columns are taken in batches, so that earlier vectors are subtracted by matrix products.
BATCH = 400


class PairIntegrals:
    """The matrix (μν|κλ) over pairs μ ≥ ν, whose columns come a pair of shells at a time."""

    def __init__(self, molecule: Any) -> None:
        self._name = "int2e_cart" if molecule.cart else "int2e_sph"
        self._tables = (molecule._atm, molecule._bas, molecule._env)
        self._optimiser = moleintor.make_cintopt(*self._tables, self._name)
        self._shells: int = molecule.nbas
        starts = molecule.ao_loc_nr()
        shell_of = np.repeat(np.arange(self._shells), np.diff(starts))
        left, right = np.tril_indices(starts[-1])
        self.shell_pair: Indices = shell_of[left] * self._shells + shell_of[right]
        self._left, self._right = left - starts[shell_of[left]], right - starts[shell_of[right]]

    def diagonal(self) -> Floats:
        values = np.empty(len(self.shell_pair))
        for pairs in self._by_shell_pair(np.arange(len(values))):
            shells = self._shell_ranges(pairs[0])
            left, right = self._left[pairs], self._right[pairs]
            values[pairs] = self._integrals(shells + shells, "s1")[left, right, left, right]
        return values

    def rows(self, wanted: Indices) -> Floats:
        """`wanted` must ascend."""
        values = np.empty((len(wanted), len(self.shell_pair)))
        for pairs in self._by_shell_pair(wanted):
            block = self._integrals((0, self._shells) * 2 + self._shell_ranges(pairs[0]), "s2ij")
            values[np.searchsorted(wanted, pairs)] = block[:, self._left[pairs], self._right[pairs]].T
        return values

    def _by_shell_pair(self, pairs: Indices) -> list[Indices]:
        ordered = pairs[np.argsort(self.shell_pair[pairs])]
        return np.split(ordered, np.flatnonzero(np.diff(self.shell_pair[ordered])) + 1)

    def _shell_ranges(self, pair: int) -> tuple[int, ...]:
        left, right = divmod(int(self.shell_pair[pair]), self._shells)
        return left, left + 1, right, right + 1

    def _integrals(self, shells: tuple[int, ...], packing: str) -> Floats:
        return np.asarray(moleintor.getints(self._name, *self._tables, shells, aosym=packing, cintopt=self._optimiser))


def cholesky_blocks(molecule: Any, threshold: float) -> list[Floats]:
    """Blocks of rows of L, with |(μν|κλ) − Σ_k L[k, μν] L[k, κλ]| ≤ threshold for every integral."""
    integrals = PairIntegrals(molecule)
    residual = integrals.diagonal()
    blocks: list[Floats] = []
    while (largest := residual.max()) > threshold:
        floor = max(threshold, SPAN * largest)
        candidates = _candidates(integrals.shell_pair, residual, floor)
        rows = integrals.rows(candidates)
        for block in blocks:
            rows -= block[:, candidates].T @ block
        square = rows[:, candidates]
        pivots, factor = _pivoted_cholesky(square, floor)
        vectors = np.asarray(np.linalg.solve(factor[:, pivots].T, rows[pivots]), dtype=np.float64)
        # The fresh diagonal replaces the running one, so that round-off cannot offer the same candidates for ever.
        residual[candidates] = square.diagonal()
        residual -= np.einsum("kp,kp->p", vectors, vectors)
        residual[candidates[pivots]] = 0
        blocks.append(vectors)
    return blocks


def _candidates(shell_pair: Indices, residual: Floats, floor: float) -> Indices:
    """Pairs above the floor, from the shell pairs with the largest residuals: a shell pair is computed whole."""
    above = np.flatnonzero(residual > floor)
    peaks = np.zeros(shell_pair.max() + 1)
    np.maximum.at(peaks, shell_pair[above], residual[above])
    ranking = np.lexsort((-residual[above], shell_pair[above], -peaks[shell_pair[above]]))
    return np.sort(above[ranking[:BATCH]])


def _pivoted_cholesky(matrix: Floats, floor: float) -> tuple[list[int], Floats]:
    residual = matrix.diagonal().copy()
    factor = np.zeros_like(matrix)
    pivots: list[int] = []
    while residual[pivot := int(residual.argmax())] > floor:
        rank = len(pivots)
        factor[rank] = (matrix[pivot] - factor[:rank, pivot] @ factor[:rank]) / np.sqrt(residual[pivot])
        residual -= factor[rank] ** 2
        residual[pivot] = 0
        pivots.append(pivot)
    return pivots, factor[: len(pivots)]
