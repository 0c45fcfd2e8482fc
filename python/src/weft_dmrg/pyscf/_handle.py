from dataclasses import dataclass, replace
from typing import NoReturn, Self

import numpy as np

from .._node import Floats
from .._state import State
from ._solution import Solution


@dataclass(frozen=True, eq=False)
class Handle:
    """Stands for one root where PySCF expects a CI vector."""

    solution: Solution
    root: int
    rotation: Floats | None = None
    """The present orbitals in terms of those of the solve. An MPS cannot be rotated cheaply, but its RDMs can."""

    def ravel(self) -> NoReturn:
        """The first thing that PySCF's methods on explicit vectors call."""
        raise NotImplementedError("This method of PySCF needs a CI vector, and weft has a matrix product state.")

    def rotated(self, rotation: Floats) -> Self:
        return replace(self, rotation=np.array(rotation) if self.rotation is None else self.rotation @ rotation)

    def state(self, quantity: str) -> State:
        return self.solution.measured(quantity).states[self.root]

    def density(self, quantity: str) -> Floats:
        return self._in_present_orbitals(self.state(quantity)[quantity])

    def transition_to(self, ket: Self, quantity: str) -> Floats:
        """`rdm1` or `rdm2`, with this as the bra."""
        if ket.solution is not self.solution or not np.array_equal(np.asarray(ket.rotation), np.asarray(self.rotation)):
            raise ValueError("A transition needs two roots of one solve, in the same orbitals.")
        if ket.root == self.root:
            return self.density(quantity)
        result = self.solution.measured(f"transition_{quantity}")
        matrix = result.transition(*sorted((self.root, ket.root)))[quantity]
        # The adjoint reverses the indices: ⟨b|p† r† s q|a⟩ = ⟨a|s† q† p r|b⟩.
        return self._in_present_orbitals(matrix if self.root < ket.root else matrix.T)

    def _in_present_orbitals(self, array: Floats) -> Floats:
        """Always a new array, since PySCF adds to those that it gets."""
        if self.rotation is None:
            return array.copy()
        for _ in range(array.ndim):
            array = np.tensordot(array, self.rotation, axes=(0, 0))
        return array
