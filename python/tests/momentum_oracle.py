"""Dense full CI within one angular momentum, which is taken from PySCF's integrals of r × ∇."""

import numpy as np
from pyscf import fci
from pyscf.fci import cistring
from scipy import sparse


def levels(casci, spin, irrep, lam, total=None):
    """All energies of a CASCI's active space with this 2S, id in the abelian subgroup, |Lz| and, for an atom, L."""
    size, electrons = casci.ncas, sum(casci.nelecas)
    counts = ((electrons + spin) // 2, (electrons - spin) // 2)
    active = casci.mo_coeff[:, casci.ncore : casci.ncore + size]
    ids = np.asarray(casci._scf.get_orbsym(casci.mo_coeff))[casci.ncore : casci.ncore + size] % 10
    alpha, beta = (_string_irreps(ids, count) for count in counts)
    inside = np.flatnonzero(alpha[:, None] ^ beta == irrep)
    units = np.zeros((len(inside), len(alpha) * len(beta)))
    units[np.arange(len(inside)), inside] = 1

    one, constant = casci.get_h1eff()
    absorbed = fci.direct_spin1.absorb_h1e(one, casci.get_h2eff(), size, counts, 0.5)
    hamiltonian = np.array([fci.direct_spin1.contract_2e(absorbed, unit, size, counts).ravel() for unit in units])
    spin_square = np.array([fci.spin_op.contract_ss(unit, size, counts).ravel() for unit in units])
    squares = []
    for component in casci.mol.intor("int1e_cg_irxp"):
        a, b = (_on_strings(active.T @ component @ active, count) for count in counts)
        columns = sparse.kronsum(b, a).tocsc()[:, inside]
        squares.append((columns.T @ columns).toarray())

    basis = np.eye(len(inside))
    conditions = [(spin_square[:, inside], spin * (spin + 2) / 4), (squares[2], lam**2)]
    for matrix, wanted in conditions + ([] if total is None else [(sum(squares), total * (total + 1))]):
        values, vectors = np.linalg.eigh(basis.T @ matrix @ basis)
        basis = basis @ vectors[:, abs(values - wanted) < 1e-6]
    return constant + np.linalg.eigvalsh(basis.T @ hamiltonian[:, inside] @ basis)


def _string_irreps(ids, count):
    return np.array([np.bitwise_xor.reduce(ids[each]) for each in cistring.gen_occslst(range(len(ids)), count)])


def _on_strings(matrix, count):
    table = cistring.gen_linkstr_index(range(len(matrix)), count)
    result = np.zeros((len(table), len(table)))
    for string, links in enumerate(table):
        for created, removed, other, sign in links:
            result[other, string] += sign * matrix[created, removed]
    return result
