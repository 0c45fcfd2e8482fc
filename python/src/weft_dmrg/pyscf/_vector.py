"""Expands a saved matrix product state in all determinants, as the CI vector that PySCF's own methods work on."""

from collections import defaultdict
from collections.abc import Iterator
from math import comb, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyscf.fci import addons, cistring

from .._node import Floats
from .._state import State


class Label(NamedTuple):
    """The quantum numbers of a bond's sector or a site's multiplet. Under u1 the spin is Sz."""

    electrons: int
    twice_spin: int
    irrep: int


def expand(state: State, alpha: int, beta: int) -> Floats:
    """The member with so many α and β electrons, by α string and β string. The state needs its tensors.

    Bonds are labelled from the left here. The first one holds the opposite of the state's quantum numbers, so the
    chain as a whole is a singlet, and fixing the first bond's projection to −M picks the member M.
    """
    order = state["mps/order"]
    orbitals, is_su2 = len(order), state.attributes["mps/symmetry"] == "su2"
    (start,) = _bond(state, 0, is_su2, from_left=True)
    # For each count of α and of β electrons so far, and each sector: α strings × β strings × the sector's states.
    partial = {(0, 0, start): np.full((1, 1, 1), sqrt(start.twice_spin + 1) if is_su2 else 1.0)}
    for site in range(orbitals):
        blocks = defaultdict(list)
        for before, local, after, block in _blocks(state, site, is_su2):
            blocks[before].append((local, after, block))
        longer: dict[tuple[int, int, Label], Floats] = {}
        for (a, b, before), amplitudes in partial.items():
            for local, after, block in blocks[before]:
                for up, down in _occupations(local, is_su2):
                    if not all(0 <= missing < orbitals - site for missing in (alpha - a - up, beta - b - down)):
                        continue
                    factor = _clebsch_gordan(before, a - b - alpha + beta, local, up - down, after) if is_su2 else 1
                    key = (a + up, b + down, after)
                    if factor and key not in longer:
                        longer[key] = np.zeros((comb(site + 1, a + up), comb(site + 1, b + down), block.shape[1]))
                    if factor:
                        # An α creator passes the β creators of the earlier sites, since PySCF puts all α first.
                        signed = (-1) ** (up * b) * factor * block
                        longer[key][_strings(site, a, up), _strings(site, b, down)] += np.dot(amplitudes, signed)
        partial = longer
    (by_site,) = partial.values()
    (rows, row_signs), (columns, column_signs) = (_in_orbital_order(order, count) for count in (alpha, beta))
    by_site[:, :, 0] *= row_signs[:, None]
    by_site[:, :, 0] *= column_signs
    vector = np.empty(by_site.shape[:2])
    vector[np.ix_(rows, columns)] = by_site[:, :, 0]
    if "mps/rotation" in state:
        vector = addons.transform_ci(vector, (alpha, beta), state["mps/rotation"].T)
    return vector


def _strings(sites: int, electrons: int, is_filled: int) -> slice:
    """Where the strings of so many sites go when one more is added. Those that leave it empty come first."""
    first = comb(sites, electrons + 1) if is_filled else 0
    return slice(first, first + comb(sites, electrons))


def _in_orbital_order(order: NDArray[np.int32], electrons: int) -> tuple[NDArray[np.intp], Floats]:
    """For each string of sites, the address of its string of orbitals, and the sign of sorting its creators."""
    filled = order[np.asarray(cistring.gen_occslst(range(len(order)), electrons), dtype=np.intp)]
    inversions = np.triu(filled[:, :, None] > filled[:, None, :]).sum(axis=(1, 2))
    # The combinatorial number system, unlike a string of bits, has room for any number of orbitals.
    addresses = [sum(comb(p, k + 1) for k, p in enumerate(row)) for row in np.sort(filled).tolist()]
    return np.array(addresses, dtype=np.intp), 1.0 - 2 * (inversions % 2)


def _occupations(local: Label, is_su2: bool) -> list[tuple[int, int]]:
    """The α and β electrons of each member of a site's multiplet."""
    projections = {local.twice_spin, -local.twice_spin} if is_su2 else {local.twice_spin}
    return [((local.electrons + m) // 2, (local.electrons - m) // 2) for m in projections]


def _clebsch_gordan(before: Label, twice_m: int, local: Label, twice_local_m: int, after: Label) -> float:
    """For adding a spin of 0 or ½, with the phases of Condon and Shortley."""
    total = twice_m + twice_local_m
    if abs(total) > after.twice_spin:
        return 0
    if local.twice_spin == 0:
        return 1
    size = before.twice_spin + 1
    if after.twice_spin > before.twice_spin:
        return sqrt((size + twice_local_m * total) / (2 * size))
    return -twice_local_m * sqrt((size - twice_local_m * total) / (2 * size))


def _conjugate(label: Label, is_su2: bool) -> Label:
    return Label(-label.electrons, label.twice_spin if is_su2 else -label.twice_spin, label.irrep)


def _bond(state: State, bond: int, is_su2: bool, from_left: bool) -> dict[Label, int]:
    """The dimension of each sector. The file labels a bond by the sites on its right."""
    sectors = {Label(*row[:3]): row[3] for row in state[f"mps/bonds/{bond}"].tolist()}
    return {_conjugate(label, is_su2): size for label, size in sectors.items()} if from_left else sectors


def _blocks(state: State, site: int, is_su2: bool) -> Iterator[tuple[Label, Label, Label, Floats]]:
    """A site's tensor as matrices from a sector of the bond before it and a multiplet to a sector of the bond after.

    The file fuses each site with the bond that faces away from the centre. Its blocks go by ascending fused sector,
    then by the site's multiplet, then by the sector of that bond.
    """
    from_left = site <= state.attributes["mps/center"]
    near, far = (
        _bond(state, bond, is_su2, from_left) for bond in ((site, site + 1) if from_left else (site + 1, site))
    )
    irrep = int(state["mps/site_irreps"][site])
    multiplets = [Label(0, 0, 0), *(Label(1, spin, irrep) for spin in ((1,) if is_su2 else (1, -1))), Label(2, 0, 0)]
    segments = defaultdict(list)
    for local in multiplets:
        for label in near:
            highest = label.twice_spin + local.twice_spin
            for spin in range(abs(label.twice_spin - local.twice_spin) if is_su2 else highest, highest + 1, 2):
                segments[Label(label.electrons + local.electrons, spin, label.irrep ^ local.irrep)].append(
                    (label, local)
                )
    data, offset = state[f"mps/tensors/{site}"], 0
    for fused in sorted(far):
        for label, local in segments[fused]:
            block = data[offset : offset + near[label] * far[fused]].reshape(near[label], far[fused])
            offset += block.size
            if from_left:
                yield label, local, fused, block
                continue
            # Handing the site to the left block exchanges it with a block of fermions, and recouples the spins.
            before, after = _conjugate(fused, is_su2), _conjugate(label, is_su2)
            recoupling = (local.twice_spin + after.twice_spin - before.twice_spin) // 2 if is_su2 else 0
            yield before, local, after, (1 - 2 * ((local.electrons * after.electrons + recoupling) % 2)) * block.T
