"""One run of weft, in a folder that lasts as long as something refers to it."""

import json
import os
import shutil
import tempfile
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np
from pyscf import ao2mo

from .._load import FileName, load
from .._node import Floats
from .._result import Result
from ._command import Command
from ._sector import Sector

# What weft measures along with a density.
LOWER_DENSITIES = {
    "rdm4": ("rdm3", "rdm2"),
    "rdm4_fock": ("rdm3", "rdm2"),
    "rdm3": ("rdm2",),
    "transition_rdm3": ("transition_rdm2", "transition_rdm1"),
}


class Solution:
    """No later solve writes into its folder, so copies of a solver and old handles cannot disturb each other."""

    def __init__(
        self,
        command: Command,
        scratch: FileName,
        sector: Sector,
        integrals: tuple[float, Floats, Floats],
        job: Mapping[str, Any],
    ) -> None:
        self.sector = sector
        self.job = job
        self.integrals = tuple(np.array(part) for part in integrals[1:])
        self.is_unrestricted = is_unrestricted(integrals[1])
        self.requested: set[str] = set()
        """What was asked of this solution, and so is likely to be asked of the next."""
        self._command = command
        self._measured = set(job["measure"])
        folder = Path(tempfile.mkdtemp(prefix="weft-solver-", dir=scratch)).absolute()
        remove = weakref.finalize(self, _remove, folder, os.getpid())
        self.path = folder / "result.h5"
        source = folder / "integrals"
        try:
            if any(np.iscomplexobj(part) for part in (integrals[1], integrals[2][0])):
                raise ValueError("The solver takes real integrals, and these are complex.")
            form, write = ("fcidump", _write_unrestricted) if self.is_unrestricted else ("hdf5", _write_hamiltonian)
            write(source, sector, *integrals)
            text = json.dumps({**job, "hamiltonian": {form: str(source), **sector.naming}}, default=plain)
            self.log = command("run", "-", "--output", str(self.path), stdin=text)
            self.result = load(self.path)
        except BaseException:
            remove()
            raise
        self.symmetry: str = self.result.states[0].attributes["mps/symmetry"]
        self.is_singlet = self.symmetry != "u1" and sector.twice_spin == 0

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """A second object would not keep the folder alive."""
        return self

    def measured(self, quantity: str) -> Result:
        self.requested.add(quantity)
        if quantity not in self._measured:
            self._command("measure", str(self.path), quantity)
            self.path.with_name(f"{self.path.name}.prev").unlink(missing_ok=True)
            self.result = load(self.path)
            self._measured |= {quantity, *LOWER_DENSITIES.get(quantity, ())}
        return self.result


def is_unrestricted(one: Floats) -> bool:
    """PySCF gives unrestricted integrals as (α, β) and (αα, αβ, ββ)."""
    return np.ndim(one) == 3


def _write_hamiltonian(path: Path, sector: Sector, constant: float, one: Floats, two: Floats) -> None:
    size = len(sector.irreps)
    if np.shape(one) != (size, size):
        raise ValueError(f"The one-electron integrals have the shape {np.shape(one)}, but there are {size} orbitals.")
    with h5py.File(path, "w") as file:
        file["constant"] = float(constant)
        file["one_electron"] = np.asarray(one, dtype=np.float64)
        # Not packed further, so that weft can refuse integrals whose two electrons differ.
        file["two_electron"] = ao2mo.restore(4, np.asarray(two, dtype=np.float64), size)
        file["irreps"] = np.array(sector.irreps, dtype=np.int32) + 1
        file.attrs["electrons"] = np.int32(sector.electrons)
        file.attrs["twice_spin"] = np.int32(sector.twice_spin)
        file.attrs["irrep"] = np.int32(sector.irrep + 1)


def _write_unrestricted(path: Path, sector: Sector, constant: float, one: Floats, two: Floats) -> None:
    """An FCIDUMP file in Molpro's layout. weft takes no more β than α electrons, so the spins may trade places."""
    size = len(sector.irreps)
    aa, ab, bb = (ao2mo.restore(4, np.asarray(block, dtype=np.float64), size) for block in two)
    alpha, beta = one
    if sector.is_flipped:
        aa, ab, bb, alpha, beta = bb, ab.T, aa, beta, alpha
    pairs = np.column_stack(np.tril_indices(size))
    with path.open("w") as file:
        irreps = ",".join(str(irrep + 1) for irrep in sector.irreps)
        print(f"&FCI NORB={size},NELEC={sector.electrons},MS2={sector.twice_spin},", file=file)
        print(f"ORBSYM={irreps},ISYM={sector.irrep + 1},IUHF=1 &END", file=file)

        def write_block(values: Floats, left: Any, right: Any) -> None:
            np.savetxt(
                file, np.column_stack([values, left, right]), "%.17e %d %d %d %d", footer="0.0 0 0 0 0", comments=""
            )

        for block, is_mixed in ((aa, False), (bb, False), (ab, True)):
            rows, columns = np.nonzero(np.ones(block.shape) if is_mixed else np.tri(len(block)))
            write_block(block[rows, columns], pairs[rows] + 1, pairs[columns] + 1)
        for block in (alpha, beta):
            write_block(block[np.tril_indices(size)], pairs + 1, 0 * pairs)
        print(f"{constant:.17e} 0 0 0 0", file=file)


def plain(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value.tolist()


def _remove(folder: Path, owner: int) -> None:
    """A forked child leaves the folder to its parent."""
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)
