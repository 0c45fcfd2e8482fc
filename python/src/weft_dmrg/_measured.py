from pathlib import Path
from typing import ClassVar

from ._file import Contents
from ._node import Floats, Node, Stored

BY_SPIN = {"rdm1": "rdm1s", "rdm2": "rdm2s"}
SPIN_SUMMED = {by_spin: summed for summed, by_spin in BY_SPIN.items()}
NEED_RESTRICTED = {
    "natural_occupations",
    "natural_orbitals",
    "rdm3",
    "rdm4",
    "rdm4_fock",
    "fock",
    "spin_density",
    "s2",
    "groups",
    "fragment_energy",
    "dipole",
    "electronic_dipole",
    "oscillator_strength",
}


class Measured(Node):
    """A state or a transition: it has density matrices, and `weft measure` can add to it."""

    _quantities: ClassVar[dict[str, str]]
    """The arguments of `weft measure` that give each dataset or group."""

    rdm1 = Stored[Floats]()
    rdm2 = Stored[Floats]()
    rdm3 = Stored[Floats]()
    rdm1s = Stored[Floats]()
    rdm2s = Stored[Floats]()

    def __init__(self, label: str, file: Path, contents: Contents, restricted: bool) -> None:
        super().__init__(label, file, contents)
        self._restricted = restricted

    def _remedy(self, path: str) -> str | None:
        name = path.partition("/")[0]
        if not self._restricted and name in NEED_RESTRICTED:
            return "It cannot be measured with unrestricted orbitals."
        arguments = self._quantities.get(SPIN_SUMMED.get(name, name))
        if arguments is None:
            return super()._remedy(path)
        sibling = (SPIN_SUMMED if self._restricted else BY_SPIN).get(name)
        if sibling is None:
            return self._measure(arguments)
        advice = f"With {'restricted' if self._restricted else 'unrestricted'} orbitals it is {sibling}."
        return advice if sibling in self else f"{advice} {self._measure(arguments)}"
