"""What PySCF asks of a solver about a state.

weft measures on a handle, which knows its own orbitals and electrons. PySCF also makes CI vectors of its own, by
mixing states or solving for their response, and its own contractions serve for those.
"""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeGuard

import numpy as np
from pyscf import fci

from .._node import Floats
from ._handle import Handle
from ._higher_densities import as_products, koopmans_matrices
from ._sector import Electrons

Ket = Handle | Floats

# Up to here, expanding a state takes less time than starting the command to search it.
MOST_DETERMINANTS_TO_LIST = 10**6


class _Unadvertised(partial[Any]):
    def __bool__(self) -> bool:
        return False


def _on_vectors(name: str) -> Callable[..., Any]:
    """A method of PySCF's FCI solver that has no counterpart on a matrix product state."""

    def method(solver: "Queries", *arguments: Any, **options: Any) -> Any:
        plain = [each.vector if isinstance(each, Handle) else each for each in arguments]
        return _contractions(solver.spin, name)(*plain, **options)

    return method


class Queries:
    """Its methods call each other through the class, since a state average overrides them to take lists of states."""

    spin: int | None
    _koopmans: tuple[Handle | None, dict[str, Floats]] = (None, {})
    """The matrices that NEVPT2 has yet to ask for, and their state."""

    absorb_h1e = _on_vectors("absorb_h1e")
    contract_1e = _on_vectors("contract_1e")
    contract_2e = _on_vectors("contract_2e")
    contract_ss = _on_vectors("contract_ss")
    energy = _on_vectors("energy")

    def make_rdm1(self, state: Ket, norb: int, nelec: Electrons, link_index: Any = None) -> Floats:
        return Queries.trans_rdm1(self, state, state, norb, nelec)

    def make_rdm1s(self, state: Ket, norb: int, nelec: Electrons, link_index: Any = None) -> tuple[Floats, Floats]:
        return Queries.trans_rdm1s(self, state, state, norb, nelec)

    def make_rdm2(
        self, state: Ket, norb: int, nelec: Electrons, link_index: Any = None, reorder: bool = True
    ) -> Floats:
        """Of an average, this is the average."""
        return self.make_rdm12(state, norb, nelec, link_index, reorder=reorder)[1]

    def make_rdm12(
        self, state: Ket, norb: int, nelec: Electrons, link_index: Any = None, reorder: bool = True
    ) -> tuple[Floats, Floats]:
        return Queries.trans_rdm12(self, state, state, norb, nelec, reorder=reorder)

    def make_rdm12s(
        self, state: Ket, norb: int, nelec: Electrons, link_index: Any = None, reorder: bool = True
    ) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats, Floats]]:
        """α and β, then αα, αβ and ββ."""
        rdm1s, (aa, ab, _, bb) = Queries.trans_rdm12s(self, state, state, norb, nelec, reorder=reorder)
        return rdm1s, (aa, ab, bb)

    def make_rdm123(
        self, state: Ket, norb: int, nelec: Electrons, link_index: Any = None, reorder: bool = True
    ) -> tuple[Floats, ...]:
        return self._higher("make_rdm123", state, norb, nelec, reorder)

    def make_rdm1234(
        self, state: Ket, norb: int, nelec: Electrons, link_index: Any = None, reorder: bool = True
    ) -> tuple[Floats, ...]:
        return self._higher("make_rdm1234", state, norb, nelec, reorder)

    def make_rdm4_fock(self, state: Handle, norb: int, nelec: Electrons) -> Floats:
        """The 4-RDM with its last pair of indices contracted with the state's Fock matrix. No 4-RDM is stored."""
        if not _is_spin_summed((state, state)):
            raise ValueError("This needs a state that the solver's `kernel` gave, in restricted orbitals.")
        return state.density("rdm4_fock")

    def trans_rdm123(
        self, bra: Handle, ket: Handle, norb: int, nelec: Electrons, link_index: Any = None, reorder: bool = True
    ) -> tuple[Floats, ...]:
        """Between two roots of one solve."""
        if not _is_spin_summed((bra, ket)):
            raise ValueError("A transition 3-RDM needs two roots of one solve, in the same restricted orbitals.")
        densities = [bra.density(f"rdm{rank}", ket) for rank in (3, 2, 1)][::-1]
        return tuple(densities if reorder else as_products(densities))

    def _higher(self, name: str, state: Ket, norb: int, nelec: Electrons, reorder: bool) -> tuple[Floats, ...]:
        pair = (state, state)
        if not _is_spin_summed(pair):
            return tuple(_contractions(self.spin, name)(_vector(state), norb, nelec, reorder=reorder))
        # The highest comes first, since measuring it gives the others too.
        densities = [pair[0].density(f"rdm{rank}") for rank in range(int(name[-1]), 0, -1)][::-1]
        return tuple(densities if reorder else as_products(densities))

    def _make_dm123(self, state: Ket, norb: int, nelec: Electrons, link_index: Any = None) -> tuple[Floats, ...]:
        """PySCF's NEVPT2 calls this, and then `nevpt_intermediate` twice."""
        return Queries.make_rdm123(self, state, norb, nelec, reorder=False)

    def nevpt_intermediate(self, name: str, norb: int, nelec: Electrons, state: Handle) -> Floats:
        if not isinstance(state, Handle) or state.solution.is_unrestricted:
            raise TypeError("NEVPT2 needs a state that the solver's `kernel` gave, in restricted orbitals.")
        owner, matrices = self._koopmans
        if owner is not state or name not in matrices:
            matrices = koopmans_matrices(state, Queries._make_dm123(self, state, norb, nelec))
            self._koopmans = (state, matrices)
        return matrices.pop(name)

    def trans_rdm1(self, bra: Ket, ket: Ket, norb: int, nelec: Electrons, link_index: Any = None) -> Floats:
        pair = (bra, ket)
        if _is_spin_summed(pair):
            return pair[0].density("rdm1", pair[1])
        alpha, beta = Queries.trans_rdm1s(self, bra, ket, norb, nelec)
        return alpha + beta

    def trans_rdm1s(
        self, bra: Ket, ket: Ket, norb: int, nelec: Electrons, link_index: Any = None
    ) -> tuple[Floats, Floats]:
        if _is_unrestricted(bra) and bra is ket:
            more, fewer = bra.density("rdm1")
            return (fewer, more) if bra.solution.sector.is_flipped else (more, fewer)
        pair = (bra, ket)
        if not _is_spin_summed(pair) or (bra is not ket and pair[0].solution.symmetry == "u1"):
            return self._between_vectors("trans_rdm1s", bra, ket, norb, nelec)
        first, second = pair
        total, twice_m = first.density("rdm1", second), first.electrons[0] - first.electrons[1]
        if twice_m == 0 and first.solution.symmetry != "u1":
            return total / 2, total / 2
        # By the Wigner–Eckart theorem, the spin density of a multiplet's member is proportional to its M.
        twice_spin = first.solution.sector.twice_spin
        spin = first.density("spin_density", second) * (twice_m / twice_spin if twice_spin else 1)
        return (total + spin) / 2, (total - spin) / 2

    def trans_rdm12(
        self, bra: Ket, ket: Ket, norb: int, nelec: Electrons, link_index: Any = None, reorder: bool = True
    ) -> tuple[Floats, Floats]:
        pair = (bra, ket)
        if _is_spin_summed(pair):
            rdm2, rdm1 = (pair[0].density(quantity, pair[1]) for quantity in ("rdm2", "rdm1"))
            return rdm1, rdm2 if reorder else _as_product(rdm1, rdm2)
        if _is_unrestricted(bra):
            (alpha, beta), (aa, ab, ba, bb) = Queries.trans_rdm12s(self, bra, ket, norb, nelec, reorder=reorder)
            return alpha + beta, aa + ab + ba + bb
        return self._between_vectors("trans_rdm12", bra, ket, norb, nelec, reorder=reorder)

    def trans_rdm12s(
        self, bra: Ket, ket: Ket, norb: int, nelec: Electrons, link_index: Any = None, reorder: bool = True
    ) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats, Floats, Floats]]:
        """α and β, then αα, αβ, βα and ββ. With spin, the spin-summed 2-RDM that weft measures does not fix them."""
        pair = (bra, ket)
        if _is_unrestricted(bra) and bra is ket:
            aa, ab, bb = bra.density("rdm2")
            ba = ab.transpose(2, 3, 0, 1).copy()
            if bra.solution.sector.is_flipped:
                aa, ab, ba, bb = bb, ba, ab, aa
        elif _is_spin_summed(pair) and pair[0].solution.is_singlet:
            # In a singlet, the part that is antisymmetric in the two annihilators has three equal members.
            total = pair[0].density("rdm2", pair[1])
            aa = (total - total.transpose(0, 3, 2, 1)) / 6
            ab, ba, bb = total / 2 - aa, total / 2 - aa, aa.copy()
        else:
            return self._between_vectors("trans_rdm12s", bra, ket, norb, nelec, reorder=reorder)
        alpha, beta = Queries.trans_rdm1s(self, bra, ket, norb, nelec)
        return (alpha, beta), (aa, ab, ba, bb) if reorder else (_as_product(alpha, aa), ab, ba, _as_product(beta, bb))

    def _between_vectors(
        self, name: str, bra: Ket, ket: Ket, norb: int, nelec: Electrons, **options: Any
    ) -> tuple[Any, Any]:
        counts = next((each.electrons for each in (bra, ket) if isinstance(each, Handle)), None)
        contract = _contractions(None if counts else self.spin, name)
        first, second = contract(_vector(bra), _vector(ket), norb, counts or nelec, **options)
        return first, second

    def spin_square(self, state: Ket, norb: int, nelec: Electrons) -> tuple[float, float]:
        """⟨S²⟩ and 2S + 1. Like PySCF's solver, it takes unrestricted α and β orbitals to be the same."""
        if not isinstance(state, Handle):
            square = _contractions(self.spin, "spin_square")(_vector(state), norb, nelec)[0]
        elif state.solution.is_unrestricted:
            alpha, beta = state.electrons
            square = (alpha - beta) ** 2 / 4 + (alpha + beta) / 2 - np.einsum("pqqp", state.density("rdm2")[1])
        else:
            square = state.state("s2").s2
        return square, float(np.sqrt(4 * square + 1))

    def large_ci(
        self, state: Ket, norb: int, nelec: Electrons, tol: float = 0.1, return_strs: bool = True
    ) -> list[tuple[float, Any, Any]]:
        """The determinants above `tol`, or else the largest, with their α and β strings or orbitals.

        In a large space they come from the 100 leading ones that weft searches for.
        """
        if not isinstance(state, Handle):
            return list(_contractions(self.spin, "large_ci")(_vector(state), norb, nelec, tol, return_strs))
        if state.size <= MOST_DETERMINANTS_TO_LIST and state.solution.symmetry != "projected" and norb < 64:
            found = fci.addons.large_ci(state.vector, norb, state.electrons, tol, return_strs)
            return sorted(found, key=lambda determinant: -abs(determinant[0]))
        if (
            state.rotation is not None
            or abs(state.electrons[0] - state.electrons[1]) != state.solution.sector.twice_spin
        ):
            warnings.warn(
                "In a space this large, determinants are known only in the orbitals of the solve, and for M = ±S.",
                stacklevel=2,
            )
            return []
        table = state.state("determinants").determinants
        spins = ("2b", "2a") if state.electrons[0] < state.electrons[1] else ("2a", "2b")
        found = []
        for rank, (occupations, coefficient) in enumerate(zip(table["occupations"], table["coefficient"], strict=True)):
            if rank == 0 or abs(coefficient) > tol:
                lists = [np.flatnonzero([site in spin for site in occupations]) for spin in spins]
                alpha, beta = [bin(sum(1 << int(p) for p in filled)) if return_strs else filled for filled in lists]
                found.append((coefficient, alpha, beta))
        return found

    @property
    def transform_ci_for_orbital_rotation(self) -> Callable[..., Any]:
        """It tests as false, since `natorb` prefers it to the next method, but solves again unless it has arrays."""
        return _Unadvertised(Queries.states_transform_ci_for_orbital_rotation, self)

    def states_transform_ci_for_orbital_rotation(
        self, states: Ket | Sequence[Ket] | None, norb: int, nelec: Electrons, rotation: Floats
    ) -> Ket | list[Ket] | None:
        """Given no state it gives none, and PySCF then solves again."""

        def rotated(state: Ket, solver: Any) -> Ket:
            if isinstance(state, Handle):
                return state.rotated(rotation)
            return np.asarray(
                _contractions(solver.spin, "transform_ci_for_orbital_rotation")(state, norb, nelec, rotation)
            )

        if states is None or isinstance(states, Handle) or (isinstance(states, np.ndarray) and states.ndim < 3):
            return None if states is None else rotated(states, self)
        members = [solver for solver in getattr(self, "fcisolvers", ()) for _ in range(solver.nroots)]
        return [rotated(state, solver) for state, solver in zip(states, members or [self] * len(states), strict=True)]


def _contractions(spin: int | None, name: str) -> Any:
    """A method of PySCF's FCI solver. None of those that are used here solves for a state."""
    return getattr(fci.direct_spin1.FCISolver().set(spin=spin), name)


def _is_spin_summed(pair: tuple[Ket, Ket]) -> TypeGuard[tuple[Handle, Handle]]:
    """Whether weft measures spin-summed RDMs between these two."""
    bra, ket = pair
    if not (isinstance(bra, Handle) and isinstance(ket, Handle)):
        return False
    return bra.shares_orbitals(ket) and not bra.solution.is_unrestricted


def _is_unrestricted(state: Ket) -> TypeGuard[Handle]:
    return isinstance(state, Handle) and state.solution.is_unrestricted


def _as_product(rdm1: Floats, rdm2: Floats) -> Floats:
    return as_products([rdm1, rdm2])[1]


def _vector(state: object) -> Floats:
    if not isinstance(state, Handle | np.ndarray | list | tuple):
        raise TypeError(
            f"Expected a state that the solver's `kernel` gave, or a CI vector, not a {type(state).__name__}."
        )
    return np.asarray(state)
