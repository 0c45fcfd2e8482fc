"""The natural or optimised orbitals of a result, over atomic orbitals."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pyscf import scf as mean_fields

from .._load import FileName, load
from .._node import Floats
from .._result import Result
from .._scf import Scf
from ._command import Command, find_command
from ._source import source_of


@dataclass(frozen=True, eq=False)
class Orbitals:
    """Orbitals over atomic orbitals, in the order of PySCF's CASCI: core, active, virtual."""

    mol: Any
    mo_coeff: Floats
    """The core and virtual orbitals, canonical after `scf`, and the natural active orbitals."""
    mo_energy: Floats
    mo_occ: Floats
    irreps: tuple[str, ...]
    ncore: int
    ncas: int
    active_coeff: Floats
    """The active orbitals that the states and their density matrices refer to."""


def load_orbitals(
    result: Result | FileName,
    *,
    integrals: FileName | None = None,
    orbitals: Any = None,
    state: int | None = None,
    point: int | None = None,
) -> Orbitals:
    """The natural orbitals of one `state`, or else of the job's average. A scan needs a `point`.

    They are expanded with the file from `write_integrals`, which `integrals` names if it has moved. For a job on an
    FCIDUMP file, `orbitals` gives that file's: as the mean field that it was written from, or as a Molden file.
    """
    loaded = _point_of(result if isinstance(result, Result) else load(result), point)
    if "model" in loaded.summary or not loaded.attributes["restricted"]:
        raise ValueError("Natural orbitals need a molecule in restricted orbitals.")
    if state is not None and not 0 <= state < len(loaded.states):
        raise IndexError(f"The result has no state {state}. Give 0 to {len(loaded.states) - 1}.")
    scf = _scf_of(loaded, state)
    source = source_of(loaded, scf, integrals, orbitals)
    total, active = source.mo_coeff.shape[1], loaded.active_orbitals - 1
    given = loaded.job["orbitals"]["core"]
    core = np.arange(given) if isinstance(given, int) else np.array(given, dtype=int) - 1
    order = np.concatenate([core, active, np.setdiff1d(np.arange(total), [*core, *active])])
    irreps = np.array(source.irreps if loaded.job["orbitals"].get("symmetry", True) else ["A"] * total)
    own = source.mo_coeff @ scf.rotation if scf else source.mo_coeff

    if scf and (state is None or "scf" in loaded.states[state]):
        natural, occupations, energies = source.mo_coeff @ scf.natural_orbitals, scf.occupations, scf.orbital_energies
    else:
        natural, occupations = own.copy(), np.where(np.isin(np.arange(total), core), 2.0, 0.0)
        density = _density(loaded, state)
        for irrep in np.unique(irreps[active]):
            among = np.flatnonzero(irreps[active] == irrep)
            values, vectors = np.linalg.eigh(density[np.ix_(among, among)])
            natural[:, active[among]] = own[:, active[among]] @ vectors[:, ::-1]
            occupations[active[among]] = values[::-1]
        energies = _fock_diagonal(source.mol, natural, occupations)
    return Orbitals(
        mol=source.mol,
        mo_coeff=natural[:, order],
        mo_energy=energies[order],
        mo_occ=occupations[order],
        irreps=tuple(irreps[order].tolist()),
        ncore=len(core),
        ncas=len(active),
        active_coeff=own[:, active],
    )


def _point_of(result: Result, point: int | None) -> Result:
    if point is None and not result.points:
        return result
    if point is None or not 0 <= point < len(result.points):
        count = len(result.points)
        raise IndexError(f"Name a point of the scan, from 0 to {count - 1}." if count else "The result is no scan.")
    return result.points[point]


def _scf_of(result: Result, state: int | None) -> Scf | None:
    if "scf" in result or "scf" not in result.summary:
        return result.scf if "scf" in result else None
    if state is None:
        raise ValueError(f"Each state has orbitals of its own. Name one, from 0 to {len(result.states) - 1}.")
    return result.states[state].scf


def _density(result: Result, state: int | None) -> Floats:
    """If the result has no 1-RDM, weft measures it on a copy."""
    weights = np.array([weight for entry in result.job.get("states", ()) for weight in entry["weights"]])
    states = result.states[: len(weights)]
    if not all("rdm1" in each for each in states):
        with tempfile.TemporaryDirectory(prefix="weft-") as folder:
            name, copy = result.summary["output"], Path(folder) / "measured.h5"
            Command(find_command(None), ("--quiet",))("measure", name, "rdm1", "--output", str(copy))
            measured = load(copy)
            # The point of a scan is known by the hash of its integrals.
            same = [each for each in measured.points if each.attributes == result.attributes]
            states = (same[0] if same else measured).states[: len(weights)]
    if state is not None:
        return states[state].rdm1
    return np.asarray(np.average([each.rdm1 for each in states], axis=0, weights=weights[: len(states)]))


def _fock_diagonal(molecule: Any, orbitals: Floats, occupations: Floats) -> Floats:
    field = mean_fields.hf.RHF(molecule)
    fock = field.get_hcore() + field.get_veff(molecule, (orbitals * occupations) @ orbitals.T)
    return np.asarray(np.einsum("pk,pq,qk->k", orbitals, fock, orbitals, optimize=True))
