from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyscf import symm

from ._symmetry import folded, product

Electrons = int | tuple[int, int]


@dataclass(frozen=True)
class Sector:
    """The space that a solve searches. Irreps are PySCF's ids, whose products are XOR, as those of weft are."""

    irreps: tuple[int, ...]
    electrons: int
    twice_spin: int
    irrep: int
    is_flipped: bool
    """Whether there are more β than α electrons. weft describes the member M = S."""


def find_sector(
    molecule: Any, norb: int, nelec: Electrons, spin: int | None, orbsym: ArrayLike | None, wfnsym: int | str | None
) -> Sector:
    electrons = int(np.sum(nelec))
    if spin is None:
        counts = np.ravel(nelec)
        spin = int(counts[0] - counts[1]) if len(counts) == 2 else electrons % 2
    twice_spin = abs(int(spin))
    if (electrons - twice_spin) % 2 or twice_spin > min(electrons, 2 * norb - electrons):
        raise ValueError(f"{electrons} electrons in {norb} orbitals cannot have 2S = {twice_spin}.")
    if orbsym is None or np.size(orbsym) == 0:
        if wfnsym not in (None, 0, "A"):
            raise ValueError(f"`wfnsym` is {wfnsym}, but there is no `orbsym`. Build the molecule with symmetry.")
        return Sector((0,) * norb, electrons, twice_spin, 0, spin < 0)
    irreps = folded(orbsym)
    if irreps.shape != (norb,):
        raise ValueError(f"`orbsym` has {irreps.size} labels for {norb} orbitals.")
    if wfnsym is None:
        closed = (electrons - twice_spin) // 2
        wfnsym = product(irreps[closed : closed + twice_spin])
    elif isinstance(wfnsym, str):
        if molecule is None:
            raise ValueError(f"The name {wfnsym} needs a point group. Give the solver its molecule.")
        wfnsym = symm.irrep_name2id(molecule.groupname, wfnsym)
    return Sector(tuple(irreps.tolist()), electrons, twice_spin, int(folded(np.asarray(wfnsym))), spin < 0)
