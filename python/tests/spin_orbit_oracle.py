"""H + i X·s in all determinants of spin orbitals, with dense matrices."""

from itertools import combinations

import numpy as np

SPIN = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]) / 2


def excitations(modes, electrons):
    """[p, q] is the matrix of p† q."""
    index = {held: i for i, held in enumerate(combinations(range(modes), electrons))}
    matrices = np.zeros((modes, modes, len(index), len(index)))
    for held, ket in index.items():
        for place, q in enumerate(held):
            rest = [mode for mode in held if mode != q]
            for p in set(range(modes)) - set(rest):
                bra = tuple(sorted([*rest, p]))
                matrices[p, q, index[bra], ket] = (-1) ** (place + bra.index(p))
    return matrices


def exact_levels(one, two, x, y, electrons):
    """The energies, and L + g S among the levels."""
    size = len(one)
    by_spin = excitations(2 * size, electrons)
    summed = by_spin[0::2, 0::2] + by_spin[1::2, 1::2]
    spin_free = np.tensordot(one - np.einsum("prrq->pq", two) / 2, summed, 2)
    spin_free += np.einsum("pqij,pqjk->ik", summed, np.tensordot(two, summed, 2), optimize=True) / 2
    coupling = sum(np.kron(1j * x[k], SPIN[k]) for k in range(3))
    energies, vectors = np.linalg.eigh(spin_free + np.tensordot(coupling, by_spin, 2))
    moments = [np.kron(1j * y[k], np.eye(2)) + 2.00231930436 * np.kron(np.eye(size), SPIN[k]) for k in range(3)]
    return energies, vectors.conj().T @ np.tensordot(moments, by_spin, 2) @ vectors
