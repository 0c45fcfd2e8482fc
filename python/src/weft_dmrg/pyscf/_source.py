"""The orbitals of a job's integral file, over atomic orbitals."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from pyscf import lib
from pyscf.tools import molden

from .._load import FileName
from .._node import Floats, Integers
from .._result import Result
from .._scf import Scf
from ._molecule import molecule_from_json
from ._symmetry import abelian_group, molpro_names, molpro_numbers, orbital_ids
from ._two_electron import coulomb_energy, row_ranges, triangle


@dataclass(frozen=True, eq=False)
class Source:
    mol: Any
    mo_coeff: Floats
    irreps: tuple[str, ...]


def source_of(result: Result, scf: Scf | None, integrals: FileName | None, orbitals: Any) -> Source:
    """From the job's HDF5 integrals, or from `orbitals`: a Molden file, or anything with `mol` and `mo_coeff`."""
    source = _from_integrals(result, scf, integrals) if orbitals is None else _from_orbitals(orbitals)
    total = result.attributes["file_orbitals"]
    if source.mo_coeff.ndim != 2 or source.mo_coeff.shape[1] != total:
        raise ValueError(f"The orbitals have the shape {source.mo_coeff.shape}, and the job's file has {total}.")
    return source


def _from_orbitals(orbitals: Any) -> Source:
    if isinstance(orbitals, str | os.PathLike):
        molecule, _, coefficients, _, names, _ = molden.load(os.fspath(orbitals))
        if coefficients is None:
            raise ValueError(f"{orbitals} has no orbitals. Name a Molden file of those of the FCIDUMP file.")
        return Source(molecule, np.asarray(coefficients), tuple(map(str, names)))
    molecule, coefficients = orbitals.mol, np.asarray(orbitals.mo_coeff)
    ids = orbital_ids(molecule, coefficients) if molecule.symmetry and coefficients.ndim == 2 else None
    numbers = None if ids is None else molpro_numbers(abelian_group(molecule), ids)
    return Source(molecule, coefficients, _names(molecule, numbers, coefficients))


def _from_integrals(result: Result, scf: Scf | None, integrals: FileName | None) -> Source:
    name = result.job["hamiltonian"].get("hdf5") if integrals is None else integrals
    if name is None:
        cure = "Use `write_integrals`, or give the file's orbitals as `orbitals`."
        raise ValueError(f"The job read an FCIDUMP file, which has no atomic orbitals. {cure}")
    if not Path(name).is_file():
        raise FileNotFoundError(f"There is no integral file {name}. If it has moved, name it with `integrals`.")
    with h5py.File(name, "r") as file:
        if "pyscf" not in file:
            raise ValueError(f"{name} has no molecule or orbitals, since `write_integrals` did not write it.")
        if not (_gives(file, result, scf) if scf else _hash_of(file) == result.attributes["integrals_hash"]):
            raise ValueError(f"{name} does not hold the integrals of this result. Name their file with `integrals`.")
        molecule, coefficients = molecule_from_json(file["pyscf/molecule"][()]), file["pyscf/mo_coeff"][()]
        numbers = file["irreps"][()] if "irreps" in file else None
        return Source(molecule, coefficients, _names(molecule, numbers, coefficients))


def _names(molecule: Any, numbers: Integers | None, coefficients: Floats) -> tuple[str, ...]:
    return ("A",) * coefficients.shape[-1] if numbers is None else molpro_names(abelian_group(molecule), numbers)


def _gives(file: h5py.File, result: Result, scf: Scf) -> bool:
    """Compares Σ (tt|uu) over the active orbitals, which another geometry or other starting orbitals would change."""
    if file["one_electron"].shape != scf.rotation.shape:
        return False
    active = scf.rotation[:, result.active_orbitals - 1]
    expected = np.einsum("ttuu", scf["active/two_electron"])
    return bool(np.isclose(coulomb_energy(file, active @ active.T), expected, rtol=1e-9, atol=0))


def _hash_of(file: h5py.File) -> str:
    """A result's `integrals_hash`: of the integrals as weft holds them, symmetric and without the forbidden ones."""
    given = file["one_electron"][()]
    size = len(given)
    irreps = np.asarray(file["irreps"][()] - 1 if "irreps" in file else np.zeros(size), dtype=np.uint8)
    products = irreps[:, None] ^ irreps
    one, constant = np.where(products == 0, (given + given.T) / 2, 0.0), np.float64(file["constant"][()])
    if "cholesky" in file:
        vectors = file["cholesky"]
        digest = hashlib.sha256(f"cholesky {len(vectors)}".encode() + irreps.tobytes() + constant.tobytes())
        digest.update(one.tobytes())
        for start, stop in row_ranges(*vectors.shape):
            digest.update(vectors[start:stop].tobytes())
        return digest.hexdigest()
    # Adding zero turns −0 into +0.
    packed, pairs = (lib.pack_tril(one) + 0.0).tobytes(), products[np.tril_indices(size)]
    digest = hashlib.sha256(f"{size} true".encode() + irreps.tobytes() + (constant + 0.0).tobytes() + 2 * packed)
    for row, irrep in enumerate(pairs):
        values = file["two_electron"][triangle(row) : triangle(row + 1)]
        digest.update((np.where(pairs[: row + 1] == irrep, values, 0.0) + 0.0).tobytes())
    return digest.hexdigest()
