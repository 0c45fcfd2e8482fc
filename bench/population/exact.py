"""Exact energies of the population's problems, by methods that share nothing with weft."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from pyscf import fci
from scipy import sparse
from scipy.sparse.linalg import eigsh

Array = Any
Bonds = Sequence[tuple[int, int, float]]


def lowest(matrix: Array, roots: int) -> list[float]:
    if matrix.shape[0] <= 1500:
        return [float(value) for value in np.linalg.eigvalsh(matrix.toarray())[:roots]]
    start = np.random.default_rng(0).normal(size=matrix.shape[0])
    return sorted(float(value) for value in eigsh(matrix, roots + 2, which="SA", v0=start, tol=1e-11)[0])[:roots]


def full_ci(one: Array, two: Array, electrons: int, twice_spin: int, roots: int) -> list[float]:
    """PySCF's, with higher spins lifted. Its starts get a random part, so that they have every hidden symmetry."""
    size, counts = len(one), ((electrons + twice_spin) // 2, (electrons - twice_spin) // 2)
    solver = fci.addons.fix_spin(fci.direct_spin1.FCI(), shift=0.1, ss=twice_spin * (twice_spin + 2) / 4)
    # Distant fragments have roots within 1e-6 of each other, which a looser tolerance leaves mixed.
    solver.set(conv_tol=1e-12, lindep=1e-16, max_cycle=1000, max_space=30, davidson_only=True)
    diagonal = solver.make_hdiag(one, two, size, counts).ravel()
    random = np.random.default_rng(0)
    for count in itertools.count(roots + 1, 2):
        starts = [random.normal(size=diagonal.size) / (0.1 + diagonal - diagonal.min()) ** 4 for _ in range(count)]
        starts = [start / np.linalg.norm(start) for start in starts]
        energies, vectors = solver.kernel(one, two, size, counts, ci0=starts, nroots=count)
        spins = [fci.spin_op.spin_square0(vector, size, counts)[1] - 1 for vector in vectors]
        pure = [float(energy) for energy, spin in zip(energies, spins, strict=True) if abs(spin - twice_spin) < 0.01]
        if len(pure) >= roots:
            return pure[:roots]
    raise AssertionError


def free_fermions(one: Array, particles: int, roots: int) -> list[float]:
    """Without spin. The lowest fillings differ only near the Fermi level."""
    levels = np.linalg.eigvalsh(one)
    deep = max(0, particles - roots)
    frontier = itertools.combinations(levels[deep : particles + roots], particles - deep)
    return sorted(float(levels[:deep].sum() + sum(chosen)) for chosen in frontier)[:roots]


def spinless(size: int, bonds: Bonds, potential: Array, repulsion: float, particles: int, roots: int) -> list[float]:
    """Σ f (−c†_i c_j − c†_j c_i + v n_i n_j) + Σ ε_i n_i, for bonds with i < j and the factor f."""
    states = np.array([bits for bits in range(1 << size) if bits.bit_count() == particles])
    filled = (states[:, None] >> np.arange(size)) & 1
    matrix = sparse.diags(filled @ potential + sum(f * repulsion * filled[:, i] * filled[:, j] for i, j, f in bonds))
    for i, j, factor in bonds:
        rows = np.flatnonzero(filled[:, i] != filled[:, j])
        columns = np.searchsorted(states, states[rows] ^ (1 << i | 1 << j))
        signs = (-1.0) ** filled[rows, i + 1 : j].sum(axis=1)
        matrix = matrix + sparse.coo_matrix((-factor * signs, (rows, columns)), shape=matrix.shape)
    return lowest(matrix.tocsr(), roots)


def heisenberg(twice_spins: Sequence[int], bonds: Bonds, twice_total: int, roots: int) -> list[float]:
    """Σ J S_i·S_j at one total spin: among the states with Sz = S, S⁻S⁺ lifts all higher spins."""
    dims = [twice + 1 for twice in twice_spins]

    def on(site: int, matrix: Array) -> Array:
        before, after = (sparse.identity(int(np.prod(part))) for part in (dims[:site], dims[site + 1 :]))
        return sparse.kron(sparse.kron(before, matrix), after, format="csr")

    z: list[Array] = []
    up: list[Array] = []
    for site, twice in enumerate(twice_spins):
        m = np.arange(twice + 1) - twice / 2
        z.append(on(site, sparse.diags(m)))
        up.append(on(site, sparse.diags(np.sqrt(twice * (twice + 2) / 4 - m[:-1] * (m[:-1] + 1)), -1)))
    matrix: Array = sum(j * (z[a] @ z[b] + (up[a] @ up[b].T + up[a].T @ up[b]) / 2) for a, b, j in bonds)
    lift = 4 * sum(abs(j) for _, _, j in bonds) * max(twice_spins) ** 2 / 4 / (twice_total + 2)
    raising: Array = sum(up)
    rows = np.flatnonzero(np.isclose(2 * sum(each.diagonal() for each in z), twice_total))
    return lowest((matrix + lift * raising.T @ raising).tocsr()[rows][:, rows], roots)
