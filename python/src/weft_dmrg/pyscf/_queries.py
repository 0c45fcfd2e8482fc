"""What PySCF asks of a solver about a state. A handle knows its orbitals and electrons, so those go unused."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._node import Floats
from ._handle import Handle
from ._sector import Electrons


class Queries:
    def make_rdm1(self, state: Handle, norb: int, nelec: Electrons, link_index: Any = None) -> Floats:
        return _checked(state).density("rdm1")

    def make_rdm1s(self, state: Handle, norb: int, nelec: Electrons, link_index: Any = None) -> tuple[Floats, Floats]:
        total, spin = _checked(state).density("rdm1"), state.density("spin_density")
        more, fewer = (total + spin) / 2, (total - spin) / 2
        return (fewer, more) if state.solution.sector.is_flipped else (more, fewer)

    def make_rdm12(self, state: Handle, norb: int, nelec: Electrons, link_index: Any = None) -> tuple[Floats, Floats]:
        return _checked(state).density("rdm1"), state.density("rdm2")

    def trans_rdm1(self, bra: Handle, ket: Handle, norb: int, nelec: Electrons, link_index: Any = None) -> Floats:
        return _checked(bra).transition_to(_checked(ket), "rdm1")

    def trans_rdm12(
        self, bra: Handle, ket: Handle, norb: int, nelec: Electrons, link_index: Any = None
    ) -> tuple[Floats, Floats]:
        rdm2 = _checked(bra).transition_to(_checked(ket), "rdm2")
        return bra.transition_to(ket, "rdm1"), rdm2

    def spin_square(self, state: Handle, norb: int, nelec: Electrons) -> tuple[float, float]:
        """⟨S²⟩ and 2S + 1."""
        square = _checked(state).state("s2").s2
        return square, float(np.sqrt(4 * square + 1))

    def large_ci(
        self, state: Handle, norb: int, nelec: Electrons, tol: float = 0.1, return_strs: bool = True
    ) -> list[tuple[float, Any, Any]]:
        """Of the 100 leading determinants, the first and all above `tol`, with their α and β strings or orbitals."""
        if _checked(state).rotation is not None:
            warnings.warn("The determinants are not known in rotated orbitals. Solve again in those.", stacklevel=2)
            return []
        table = state.state("determinants").determinants
        spins = ("2b", "2a") if state.solution.sector.is_flipped else ("2a", "2b")
        found = []
        for rank, (occupations, coefficient) in enumerate(zip(table["occupations"], table["coefficient"], strict=True)):
            if rank == 0 or abs(coefficient) > tol:
                lists = [np.flatnonzero([site in spin for site in occupations]) for spin in spins]
                alpha, beta = [bin(sum(1 << int(p) for p in filled)) if return_strs else filled for filled in lists]
                found.append((coefficient, alpha, beta))
        return found

    # PySCF takes this for `natorb` only if `transform_ci_for_orbital_rotation` is absent, and that needs arrays.
    def states_transform_ci_for_orbital_rotation(
        self, states: Handle | Sequence[Handle], norb: int, nelec: Electrons, rotation: Floats
    ) -> Handle | list[Handle]:
        if isinstance(states, Handle):
            return states.rotated(rotation)
        return [_checked(state).rotated(rotation) for state in states]


def _checked(state: object) -> Handle:
    if not isinstance(state, Handle):
        raise TypeError(f"Expected one of the states that the solver's `kernel` gave, not a {type(state).__name__}.")
    return state
