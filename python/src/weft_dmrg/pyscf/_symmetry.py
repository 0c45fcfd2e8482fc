"""PySCF's labels of symmetry, in the terms of D2h and its subgroups."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyscf import symm

from .._node import Floats, Integers

ABELIAN_SUBGROUPS = {"Dooh": "D2h", "Coov": "C2v", "SO3": "D2h"}


def abelian_group(molecule: Any) -> str:
    name: str = molecule.groupname
    return ABELIAN_SUBGROUPS.get(name, name)


def folded(ids: ArrayLike) -> Integers:
    """The last digit of an id of a linear molecule or an atom is its id in the abelian subgroup."""
    return np.asarray(np.asarray(ids) % 10, dtype=np.int32)


def product(ids: Integers) -> int:
    return int(np.bitwise_xor.reduce(ids))


def momenta(ids: ArrayLike) -> Integers:
    """Of a linear molecule: Λ for each id, which PySCF counts as positive for an x component and negative for a y."""
    size = 2 * (np.asarray(ids) // 10) + np.isin(folded(ids), (2, 3, 6, 7))
    return np.asarray(np.where(np.isin(folded(ids), (1, 3, 4, 6)), -size, size), dtype=np.int32)


def has_whole_shells(ids: ArrayLike) -> bool:
    """Whether the orbitals of a linear molecule have a y partner for each x."""
    shells = list(zip(momenta(ids).tolist(), (folded(ids) >= 4).tolist(), strict=True))
    return sorted(shells) == sorted((-m, is_odd) for m, is_odd in shells)


def orbital_ids(molecule: Any, coefficients: Floats) -> Integers | None:
    """None if an orbital mixes irreps of the abelian group. Mixing within one, as of σ with δ, does no harm."""
    overlap = molecule.intor_symmetric("int1e_ovlp")
    projections = overlap @ coefficients
    weights = np.zeros((8, coefficients.shape[1]))
    for irrep, functions in zip(folded(molecule.irrep_id), molecule.symm_orb, strict=True):
        inside = functions.T @ projections
        weights[irrep] += np.sum(inside * np.linalg.solve(functions.T @ overlap @ functions, inside), axis=0)
    ids = weights.argmax(axis=0)
    weights[ids, np.arange(len(ids))] = 0
    # A foreign weight of 1e-12 is an amplitude of 1e-6, whose integrals weft still takes for round-off.
    return folded(ids) if weights.max() < 1e-12 else None


def molpro_numbers(group: str, ids: ArrayLike) -> Integers:
    return np.asarray(np.take(symm.param.IRREP_ID_MOLPRO[group], np.asarray(ids)), dtype=np.int32)


def molpro_names(group: str, numbers: Integers) -> tuple[str, ...]:
    names = {int(molpro_numbers(group, irrep)): name for name, irrep in symm.param.IRREP_ID_TABLE[group].items()}
    return tuple(names[number] for number in numbers)
