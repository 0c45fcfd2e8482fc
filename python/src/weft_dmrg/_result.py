from pathlib import Path
from typing import Any

import pandas as pd

from ._errors import NotMeasuredError
from ._evolution import Evolution
from ._file import Contents
from ._node import Integers, Node, Stored
from ._scf import Scf
from ._spin_orbit import SpinOrbit
from ._state import State
from ._tables import state_table, transition_table
from ._transition import Transition


class Result(Node):
    """A result file, held in memory. `load` makes one."""

    active_orbitals = Stored[Integers]()
    """The integral file's number, from 1, of each active orbital."""

    def __init__(
        self,
        file: Path,
        contents: Contents,
        summary: dict[str, Any],
        job: dict[str, Any],
        states: tuple[State, ...],
        transitions: dict[tuple[int, int], Transition],
        scf: Scf | None,
        evolution: Evolution | None,
        points: tuple["Result", ...] = (),
        spin_orbit: SpinOrbit | None = None,
    ) -> None:
        super().__init__("Result", file, contents)
        self.summary = summary
        """What `weft show --json` prints."""
        self.job = job
        """The job with its defaults filled in."""
        self.states = states
        """In the job's order, each entry's roots from the lowest up."""
        self.points = points
        """Of a scan, which has no states of its own: a whole result for each point."""
        self._transitions = transitions
        self._scf = scf
        self._evolution = evolution
        self._spin_orbit = spin_orbit

    @property
    def spin_orbit(self) -> SpinOrbit:
        """The levels with spin-orbit coupling, and the magnetic curves."""
        if self._spin_orbit is None:
            raise NotMeasuredError(f"{self._file} has no spin-orbit levels. Run a job with `spin_orbit`.")
        return self._spin_orbit

    @property
    def evolution(self) -> Evolution:
        """The records of the time evolution."""
        if self._evolution is None:
            raise NotMeasuredError(f"{self._file} has no time evolution. Run a job with `evolve`.")
        return self._evolution

    @property
    def scf(self) -> Scf:
        """The optimised orbitals, and how they were reached."""
        if self._scf is None and "scf" in self.summary:
            raise NotMeasuredError(f"Each state of {self._file} has orbitals of its own, as `states[i].scf`.")
        if self._scf is None:
            raise NotMeasuredError(f"{self._file} has no optimised orbitals. Run the job with `scf: {{}}`.")
        return self._scf

    @property
    def state_table(self) -> pd.DataFrame:
        """A row for each state, as from `weft show --csv`. Gaps are above the lowest state."""
        return state_table([self.summary])

    @property
    def transition_table(self) -> pd.DataFrame:
        """A row for each measured pair of states. Gaps are the ket's energy less the bra's."""
        return transition_table(self.summary)

    @property
    def dispersions(self) -> pd.DataFrame:
        """Of an infinite model: `sector`, `momentum` in units of π, `root` and `energy` of each quasiparticle level."""
        if "excitations" not in self.summary:
            raise NotMeasuredError(f"{self._file} has no dispersions. Run an infinite model with `excitations`.")
        rows = [
            (each["sector"], momentum, root, energy)
            for each in self.summary["excitations"]
            for momentum, levels in zip(each["momenta"], each["energies"], strict=True)
            for root, energy in enumerate(levels)
        ]
        return pd.DataFrame(rows, columns=["sector", "momentum", "root", "energy"])

    def transition(self, bra: int, ket: int) -> Transition:
        """Between two of `states`, by their indices, with `bra < ket`."""
        if (bra, ket) in self._transitions:
            return self._transitions[bra, ket]
        if not 0 <= bra < ket < len(self.states):
            raise IndexError(f"A transition needs 0 <= bra < ket < {len(self.states)}, not ({bra}, {ket}).")
        left, right = self.states[bra].attributes, self.states[ket].attributes
        if all(abs(left[name] - right[name]) == 1 for name in ("electrons", "multiplicity")):
            raise NotMeasuredError(f"Transition {bra}-{ket} was not measured. {self._measure('dyson_orbital')}")
        if any(left[name] != right[name] for name in ("electrons", "multiplicity")):
            raise ValueError(f"States {bra} and {ket} differ in electrons or multiplicity, so they have no transition.")
        raise NotMeasuredError(f"Transition {bra}-{ket} was not measured. {self._measure('transition_rdm1')}")
