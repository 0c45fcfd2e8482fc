from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyscf import symm

from ._symmetry import folded, has_whole_shells, momenta, product

Electrons = int | tuple[int, int]
LINEAR_GROUPS = ("Dooh", "Coov")


@dataclass(frozen=True)
class Sector:
    """The space that a solve searches. Irreps are PySCF's ids, whose products are XOR, as those of weft are."""

    irreps: tuple[int, ...]
    electrons: int
    twice_spin: int
    irrep: int
    is_flipped: bool
    """Whether there are more β than α electrons. weft describes the member M = S."""
    group: str | None = None
    """Dooh, Coov or SO3, where the state is to have an angular momentum as well as its abelian irrep."""
    half_lambda: int = 0
    """Rounded down. With `irrep` as the last digit, it makes PySCF's id."""
    atomic_term: str | None = None

    @property
    def naming(self) -> dict[str, str]:
        """The keys of a job's `hamiltonian` that `label` needs. PySCF's ids plus 1 are Psi4's numbers."""
        return {} if self.group is None else {"point_group": self.group, "numbering": "psi4"}

    @property
    def label(self) -> int | str:
        """The `irrep` of a job's state."""
        if self.group is None:
            return self.irrep + 1
        return self.atomic_term or str(symm.irrep_id2name(self.group, 10 * self.half_lambda + self.irrep))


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
    group = getattr(molecule, "groupname", None)
    term = None
    if wfnsym is None:
        closed = (electrons - twice_spin) // 2
        single = np.asarray(orbsym)[closed : closed + twice_spin]
        identifier = product(folded(single))
        if group in LINEAR_GROUPS:
            identifier += 10 * (abs(int(momenta(single).sum())) // 2)
    elif isinstance(wfnsym, str):
        if molecule is None:
            raise ValueError(f"The name {wfnsym} needs a point group. Give the solver its molecule.")
        identifier = symm.irrep_name2id(group, wfnsym)
        # PySCF itself fills in an atom's `wfnsym` with an id of D2h, so only a name says what L is.
        term = wfnsym if group == "SO3" else None
    else:
        identifier = int(wfnsym)
    # An id below 10 may be PySCF's own default, and where a shell is cut in two it can only mean the subgroup's irrep.
    is_linear = group in LINEAR_GROUPS and (isinstance(wfnsym, str) or identifier >= 10 or has_whole_shells(orbsym))
    sector = Sector(tuple(irreps.tolist()), electrons, twice_spin, identifier % 10, spin < 0)
    if is_linear:
        return replace(sector, group=group, half_lambda=identifier // 10)
    return sector if term is None else replace(sector, group=group, atomic_term=term)
