from dataclasses import dataclass
from functools import cached_property
from math import comb
from typing import Any, Self

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from pyscf import ao2mo, fci, lib

from .._load import load
from .._node import Floats
from .._state import State
from ._solution import Solution
from ._vector import expand

# An expansion holds about so many arrays of the vector's size at once.
VECTORS_AT_PEAK = 3


@dataclass(frozen=True, eq=False, repr=False)
class Handle(NDArrayOperatorsMixin):
    """Stands for one root where PySCF expects a CI vector. Used as an array, it is the state over all determinants."""

    solution: Solution
    root: int
    electrons: tuple[int, int]
    """α and β. They choose the member of the multiplet."""
    molecule: Any
    """Its `max_memory` limits the expansion in determinants."""
    rotation: Floats | None = None
    """The present orbitals in terms of those of the solve. An MPS cannot be rotated cheaply, but its RDMs can."""

    __hash__ = object.__hash__

    def rotated(self, rotation: Floats) -> "Handle":
        total = np.array(rotation) if self.rotation is None else self.rotation @ rotation
        return Handle(self.solution, self.root, self.electrons, self.molecule, total)

    def state(self, quantity: str) -> State:
        return self.solution.measured(quantity).states[self.root]

    def shares_orbitals(self, other: Self) -> bool:
        """Whether both are roots of one solve, in the same orbitals, so that weft can measure between them."""
        return other.solution is self.solution and np.array_equal(np.asarray(other.rotation), np.asarray(self.rotation))

    def density(self, quantity: str, ket: Self | None = None) -> Floats:
        """An RDM, or `spin_density` of the member M = S, with this as the bra. Unrestricted ones are by spin."""
        name = f"{quantity}s" if self.solution.is_unrestricted else quantity
        if ket is None or ket.root == self.root:
            return self._in_present_orbitals(self.state(quantity)[name])
        result = self.solution.measured(f"transition_{quantity}")
        matrix = result.transition(*sorted((self.root, ket.root)))[name]
        if quantity == "spin_density":
            # The file has the spherical component ⟨p† q⟩, where the RDMs have ⟨q† p⟩.
            matrix = np.sqrt(2) * matrix.T
        # The adjoint reverses the indices: ⟨b|p† r† s q|a⟩ = ⟨a|s† q† p r|b⟩.
        return self._in_present_orbitals(matrix if self.root < ket.root else matrix.T)

    def integrals(self) -> tuple[Floats, Floats]:
        """The active space's h and (pq|rs) of the solve, which is restricted."""
        one, two = self.solution.integrals
        return self._in_present_orbitals(one), self._in_present_orbitals(ao2mo.restore(1, two, len(one)))

    def _in_present_orbitals(self, array: Floats) -> Floats:
        """Always a new array, since PySCF adds to those that it gets."""
        if self.rotation is None:
            return array.copy()
        for _ in range(array.ndim):
            array = np.tensordot(array, self.rotation, axes=(0, 0))
        return array

    @property
    def shape(self) -> tuple[int, int]:
        orbitals = len(self.solution.sector.irreps)
        return comb(orbitals, self.electrons[0]), comb(orbitals, self.electrons[1])

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @cached_property
    def vector(self) -> Floats:
        """It is kept for the next use, and so is read-only."""
        if self.solution.symmetry == "projected":
            raise NotImplementedError("This needs a CI vector, which weft gives only under `symmetry` su2 or u1.")
        needed = VECTORS_AT_PEAK * 8e-6 * self.size
        allowed = getattr(self.molecule, "max_memory", lib.param.MAX_MEMORY)
        if needed > allowed:
            raise NotImplementedError(
                f"This needs a CI vector, and expanding weft's matrix product state in {self.size:.3g} determinants "
                f"takes {needed:.3g} MB, where the molecule's `max_memory` allows {allowed}."
            )
        alpha, beta = self.electrons
        vector = expand(load(self.solution.path, tensors=True).states[self.root], max(alpha, beta), min(alpha, beta))
        vector = np.ascontiguousarray(vector.T if alpha < beta else vector)
        if self.rotation is not None:
            vector = fci.addons.transform_ci(vector, self.electrons, self.rotation)
        vector.flags.writeable = False
        return vector

    def copy(self) -> Self:
        """Nothing can change a handle, so a copy needs no expansion."""
        return self

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """PySCF tells one state from a list of them by `isinstance(ci, numpy.ndarray)`."""
        return np.ndarray

    def __reduce__(self) -> tuple[Any, ...]:
        return Handle, (self.solution, self.root, self.electrons, self.molecule, self.rotation)

    def __repr__(self) -> str:
        return f"<Root {self.root} of {self.solution.path}>"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(self.vector, dtype=dtype) if copy else np.asarray(self.vector, dtype=dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        """Arithmetic gives plain arrays, also in place."""
        if any(isinstance(target, Handle) for target in options.get("out", ())):
            del options["out"]
        return getattr(ufunc, method)(*(x.vector if isinstance(x, Handle) else x for x in operands), **options)

    def __getitem__(self, index: Any) -> Any:
        return self.vector[index]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"A state of weft has no attribute {name!r}.")
        return getattr(self.vector, name)
