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
        self.requested: set[str] = set()
        """What was asked of this solution, and so is likely to be asked of the next."""
        self._command = command
        self._measured = set(job["measure"])
        folder = Path(tempfile.mkdtemp(prefix="weft-solver-", dir=scratch)).absolute()
        remove = weakref.finalize(self, _remove, folder, os.getpid())
        self.path = folder / "result.h5"
        source = folder / "integrals.h5"
        try:
            _write_hamiltonian(source, sector, *integrals)
            text = json.dumps({**job, "hamiltonian": {"hdf5": str(source)}}, default=_plain)
            self.log = command("run", "-", "--output", str(self.path), stdin=text)
            self.result = load(self.path)
            source.unlink()
        except BaseException:
            remove()
            raise

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """A second object would not keep the folder alive."""
        return self

    def measured(self, quantity: str) -> Result:
        self.requested.add(quantity)
        if quantity not in self._measured:
            self._command("measure", str(self.path), quantity)
            self.path.with_name(f"{self.path.name}.prev").unlink(missing_ok=True)
            self.result = load(self.path)
            self._measured.add(quantity)
        return self.result


def _write_hamiltonian(path: Path, sector: Sector, constant: float, one: Floats, two: Floats) -> None:
    size = len(sector.irreps)
    if np.shape(one) != (size, size) or np.iscomplexobj(one) or np.iscomplexobj(two):
        raise ValueError(f"The solver takes the real integrals of {size} restricted orbitals.")
    with h5py.File(path, "w") as file:
        file["constant"] = float(constant)
        file["one_electron"] = np.asarray(one, dtype=np.float64)
        # Not packed further, so that weft can refuse integrals whose two electrons differ.
        file["two_electron"] = ao2mo.restore(4, np.asarray(two, dtype=np.float64), size)
        file["irreps"] = np.array(sector.irreps, dtype=np.int32) + 1
        file.attrs["electrons"] = np.int32(sector.electrons)
        file.attrs["twice_spin"] = np.int32(sector.twice_spin)
        file.attrs["irrep"] = np.int32(sector.irrep + 1)


def _plain(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value.tolist()


def _remove(folder: Path, owner: int) -> None:
    """A forked child leaves the folder to its parent."""
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)
