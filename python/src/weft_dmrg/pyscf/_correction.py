"""weft's own NEVPT2 and CASPT2, on the orbitals and states of a CASCI or CASSCF object."""

import json
import os
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from pyscf import fci, lib
from pyscf.mcscf.df import _DFCAS

from .._load import FileName, load
from .._node import Floats, Integers
from .._result import Result
from ._command import CommandLine
from ._handle import Handle
from ._integrals import write_integrals
from ._sector import Electrons, Sector
from ._solution import plain
from ._solver import Solver
from ._symmetry import abelian_group, orbital_ids

# In hartree: an energy that is further than this from PySCF's, beyond its own error, is that of another state.
LARGEST_DIFFERENCE = 1e-5


def nevpt2(
    mc: Any, *, frozen: int = 0, output: FileName | None = None, command: CommandLine | None = None, **pt: Any
) -> Result:
    """Corrects all states of `mc`, whichever solver it has. The energies are `result.states[i].pt.energy`.

    The `frozen` lowest core orbitals stay uncorrelated. `pt` takes the keys of a job's `pt`, such as `multistate=True`
    or `method="t-nevpt2"`. `output` names a file to keep the result in.
    """
    return _corrected(mc, {"method": "sc-nevpt2", **pt}, frozen, output, command)


def caspt2(
    mc: Any, *, frozen: int = 0, output: FileName | None = None, command: CommandLine | None = None, **pt: Any
) -> Result:
    """As `nevpt2`, with keys such as `ipea=0.25`, `imaginary_shift=0.2` and `multistate=True`."""
    return _corrected(mc, {"method": "caspt2", **pt}, frozen, output, command)


def _corrected(
    mc: Any, pt: dict[str, Any], frozen: int, output: FileName | None, command: CommandLine | None
) -> Result:
    if getattr(mc, "ci", None) is None:
        raise ValueError("The CASCI or CASSCF has no states. Run it first.")
    members = getattr(mc.fcisolver, "fcisolvers", [mc.fcisolver])
    solver = next((each for each in members if isinstance(each, Solver)), None) or Solver(mc.mol)
    log = lib.logger.new_logger(mc)
    with tempfile.TemporaryDirectory(prefix="weft-pt-", dir=solver.scratch or lib.param.TMPDIR) as folder:
        integrals, path = Path(folder, "integrals.h5").absolute(), Path(output or Path(folder, "result.h5"))
        irreps = _write_hamiltonian(mc, integrals)
        job = {**_job_of(mc, solver, irreps), "pt": pt}
        job["hamiltonian"]["hdf5"], job["orbitals"]["frozen"] = integrals, frozen
        text = json.dumps(job, default=plain)
        log.debug("%s", solver.command_for(log, command)("run", "-", "--output", os.fspath(path), stdin=text))
        result = load(path)
    for sentence in _warnings_about(result, np.ravel(getattr(mc, "e_states", mc.e_tot))):
        warnings.warn(sentence, stacklevel=3)
    return result


def _write_hamiltonian(mc: Any, path: Path) -> Integers | None:
    """Gives the irreps of the active orbitals, if they have any. They are numbered as in the solver's own results."""
    field = mc._scf.density_fit(with_df=mc.with_df) if isinstance(mc, _DFCAS) else mc._scf
    write_integrals(field, path, mo_coeff=mc.mo_coeff)
    with h5py.File(path, "r+") as file:
        ids = orbital_ids(mc.mol, mc.mo_coeff) if "irreps" in file else None
        if ids is None:
            return None
        file["irreps"][:] = ids + 1
        del file.attrs["point_group"], file.attrs["irrep"]
    return ids[mc.ncore : mc.ncore + mc.ncas]


def _job_of(mc: Any, solver: Solver, irreps: Integers | None) -> dict[str, Any]:
    """It asks for the lowest roots of each sector that has a state, and starts from those of a weft solver."""
    given = list(mc.ci) if isinstance(mc.ci, list | tuple) else [mc.ci]
    members, first = getattr(mc.fcisolver, "fcisolvers", None), given[0]
    # Each member of a mix has its own spin, and may have other electrons than `mc`.
    counts = (
        [(mc.nelecas, getattr(mc.fcisolver, "spin", None))] * len(given)
        if members is None
        else [(mc.fcisolver._get_nelec(each, mc.nelecas), each.spin) for each in members for _ in range(each.nroots)]
    )
    sectors = [_sector_of(state, mc.ncas, *own, irreps) for state, own in zip(given, counts, strict=True)]
    roots = Counter(sectors)
    if len(given) == 1:
        roots[sectors[0]] += first.root if isinstance(first, Handle) else getattr(mc.fcisolver, "state", 0)
    states = [
        {
            "electrons": each.electrons + 2 * mc.ncore,
            "multiplicity": each.twice_spin + 1,
            "irrep": each.label,
            "roots": count,
        }
        for each, count in roots.items()
    ]
    dmrg = {"bond_dim": solver.bond_dim, "tolerance": solver.conv_tol, **solver.dmrg}
    if isinstance(first, Handle) and len(roots) == 1 and first.rotation is None and first.solution.sector == sectors[0]:
        dmrg["guess"] = first.solution.path
    naming = {} if irreps is None else {"point_group": sectors[0].group or abelian_group(mc.mol), "numbering": "psi4"}
    return {"hamiltonian": naming, "orbitals": {"core": mc.ncore, "active": mc.ncas}, "states": states, "dmrg": dmrg}


def _sector_of(state: Any, orbitals: int, nelec: Electrons, spin: int | None, irreps: Integers | None) -> Sector:
    labels = (0,) * orbitals if irreps is None else tuple(irreps.tolist())
    if isinstance(state, Handle):
        own = state.solution.sector
        return own if own.irreps == labels else Sector(labels, own.electrons, own.twice_spin, 0, False)
    electrons = fci.addons._unpack_nelec(nelec, spin)
    multiplicity = round(fci.spin_op.spin_square0(state, orbitals, electrons)[1])
    irrep = fci.addons.guess_wfnsym(np.asarray(state), orbitals, electrons, np.array(labels))
    return Sector(labels, int(sum(electrons)), multiplicity - 1, int(irrep), False)


def _warnings_about(result: Result, energies: Floats) -> Iterator[str]:
    yield from (f"weft: {warning}" for warning in result.summary.get("warnings", ()))
    if not result.summary["converged"]:
        yield "weft did not converge."
    found = ", ".join(f"{each.energy:.6f}" for each in result.states)
    for energy in energies:
        if all(abs(each.energy - energy) > LARGEST_DIFFERENCE + 2 * each.error_estimate for each in result.states):
            yield (
                f"PySCF has a state at {energy:.6f} Eh, but those that weft has corrected are at {found} Eh. It takes "
                "the lowest roots of each spin and irrep, in the gas phase."
            )
