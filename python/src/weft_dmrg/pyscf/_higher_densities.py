"""Density matrices of three and four electrons in the forms that PySCF's NEVPT2 takes."""

from collections.abc import Sequence
from string import ascii_lowercase

import numpy as np
from pyscf import fci
from pyscf.mrpt import nevpt2

from .._node import Floats
from ._handle import Handle


def as_products(densities: Sequence[Floats]) -> list[Floats]:
    """⟨E_pq E_rs …⟩ from the normal-ordered densities of one, two and more electrons, as with `reorder=False`.

    With e a normal-ordered product, e E_vw is the longer one, plus e with w in place of each annihilator that equals v.
    """
    unit = np.eye(len(densities[0]))

    def mean(normal: int, plain: int) -> Floats:
        """Of a normal-ordered product of so many pairs, times so many more E."""
        if plain == 0:
            return densities[normal - 1] if normal > 1 else densities[0].T
        letters = ascii_lowercase[: 2 * (normal + plain)]
        v, w = letters[2 * normal], letters[2 * normal + 1]
        total, shorter = mean(normal + 1, plain - 1).copy(), mean(normal, plain - 1)
        for q in letters[1 : 2 * normal : 2]:
            total += np.einsum(f"{letters.replace(v + w, '').replace(q, w)},{q}{v}->{letters}", shorter, unit)
        return total

    return [densities[0], *(mean(1, more) for more in range(1, len(densities)))]


def koopmans_matrices(state: Handle, products: Sequence[Floats]) -> dict[str, Floats]:
    """PySCF's matrices A16 and A22 for the classes with one core or one virtual orbital.

    They hold the 4-RDM times the two-electron integrals, which PySCF gets from the state's expansion in determinants.
    """
    try:
        vector = np.array(state.vector)
    except NotImplementedError as error:
        raise NotImplementedError(f"{error} `weft_dmrg.pyscf.nevpt2(mc)` gives the same energy without it.") from None
    (one, two), orbitals = state.integrals(), len(products[0])
    links = tuple(fci.cistring.gen_linkstr_index(range(orbitals), count) for count in state.electrons)
    densities = {str(rank + 1): each for rank, each in enumerate(products)}
    for name, kernel in (("f3ca", "NEVPTkern_cedf_aedf"), ("f3ac", "NEVPTkern_aedf_ecdf")):
        densities[name] = nevpt2._contract4pdm(kernel, two, vector, orbitals, state.electrons, links)
    arguments = (one, two.transpose(0, 2, 1, 3), densities, vector, orbitals, state.electrons)
    return {"A16": nevpt2.make_a16(*arguments), "A22": nevpt2.make_a22(*arguments)}
