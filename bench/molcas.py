"""Compares weft's CASPT2 with OpenMolcas's, after CASSCF in each. See docs/method/perturbation.md."""

import json
import os
import re
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyscf import gto, scf

from weft_dmrg.pyscf import load_orbitals, write_integrals

WEFT = ["node", str(Path(__file__).resolve().parents[1] / "bin/weft.js")]
KEYWORDS = {"ipea": "IPEAshift", "shift": "Shift", "imaginary_shift": "Imaginary"}


@dataclass(frozen=True)
class Case:
    atoms: str
    core: int
    active: int
    pt: dict[str, float] = field(default_factory=dict)
    basis: str = "6-31g"
    spin: int = 0
    frozen: int = 0
    roots: int = 1
    multistate: bool = False
    cholesky: bool = False


AMMONIA = "N 0 0 0.1; H 0.95 0 -0.3; H -0.5 0.9 -0.25; H -0.45 -0.8 -0.35"
METHYLENE = "C 0 0 0.1; H 0 0.99 -0.33; H 0 -0.99 -0.33"
WATER = "O 0 0 0; H 0 0.9 0.65; H 0 -0.76 0.59"
CASES = {
    "NH3, no symmetry": Case(AMMONIA, 1, 7, {"ipea": 0.25}, frozen=1),
    "NH3, Cholesky": Case(AMMONIA, 1, 7, {"shift": 0.2}, "cc-pvdz", cholesky=True),
    "CH2 triplet": Case(METHYLENE, 1, 6, {"ipea": 0.25, "imaginary_shift": 0.1}, "cc-pvdz", spin=2, frozen=1),
    "NH2 doublet": Case("N 0 0 0.14; H 0 0.8 -0.5; H 0 -0.85 -0.5", 1, 6, {"ipea": 0.5, "shift": 0.1}, spin=1),
    "H2O, two roots": Case(WATER, 1, 6, {"ipea": 0.25}, roots=2),
    "H2O, XMS": Case(WATER, 1, 6, {"ipea": 0.25, "imaginary_shift": 0.2}, roots=3, multistate=True, frozen=1),
    "CH2 singlets, XMS": Case(METHYLENE, 1, 6, {"shift": 0.2}, roots=3, multistate=True),
}


def by_molcas(case: Case, molecule: Any, folder: Path) -> list[list[float]]:
    """The CASSCF and the CASPT2 energies."""
    roots = f"{case.roots} {' '.join(str(root + 1) for root in range(case.roots))}"
    lines = ["&GATEWAY", "Coord", str(molecule.natm), "", *case.atoms.split("; "), f"Basis={case.basis}"]
    lines += ["Group=C1", "NoCD", "&SEWARD", "&SCF", *(["UHF", f"Spin={case.spin + 1}"] if case.spin else [])]
    lines += ["&RASSCF", f"Spin={case.spin + 1}", f"Nactel={molecule.nelectron - 2 * case.core}"]
    lines += [f"Inactive={case.core}", f"Ras2={case.active}", f"CIRoot={case.roots} {case.roots} 1"]
    lines += ["THRS=1e-11 1e-6 1e-6", "&CASPT2", f"Frozen={case.frozen}", "Convergence=1e-9"]
    lines += [f"{KEYWORDS[key]}={value}" for key, value in {"ipea": 0, **case.pt}.items()]
    lines += [f"XMultistate={roots}"] if case.multistate else [f"Multistate={roots}", "NoMultistate"]
    (folder / "job.input").write_text("\n".join(lines) + "\n")
    environment = {**os.environ, "MOLCAS_WORKDIR": str(folder), "PATH": "/usr/bin:/bin"}
    text = subprocess.run(["pymolcas", "job.input"], cwd=folder, env=environment, capture_output=True, text=True).stdout
    labels = ("RASSCF root number", "XMS-CASPT2 Root" if case.multistate else " CASPT2 Root")
    return [[float(each) for each in re.findall(rf"{label}\s+\d+\s+Total energy:\s+(\S+)", text)] for label in labels]


def by_weft(case: Case, molecule: Any, folder: Path) -> list[list[float]]:
    write_integrals(scf.RHF(molecule).run(), folder / "integrals.h5", form="cholesky" if case.cholesky else "full")
    job = {
        "hamiltonian": {"hdf5": "integrals.h5"},
        "orbitals": {"core": case.core, "active": case.active, "frozen": 0},
        "states": {"roots": case.roots},
        "scf": {"tolerance": 1e-11},
    }
    pt = {"method": "caspt2", "multistate": case.multistate, **case.pt}
    if case.frozen:
        # weft leaves frozen orbitals out of `scf` too, so they are optimised in a job of their own.
        run(job, folder)
        orbitals = load_orbitals(folder / "job.h5")
        write_integrals(scf.RHF(molecule).run(), folder / "integrals.h5", mo_coeff=orbitals.mo_coeff)
        job = {**job, "scf": False, "orbitals": {"core": case.core, "active": case.active, "frozen": case.frozen}}
    states = run({**job, "pt": pt}, folder)
    return [[state["energy"] for state in states], [state["pt"]["energy"] for state in states]]


def run(job: dict[str, Any], folder: Path) -> Any:
    (folder / "job.json").write_text(json.dumps(job))
    command = [*WEFT, "run", "job.json", "--json", "--quiet", "--threads=1"]
    return json.loads(subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, check=False).stdout)["states"]


def main() -> None:
    for name, case in CASES.items():
        molecule = gto.M(atom=case.atoms, basis=case.basis, spin=case.spin, verbose=0)
        with tempfile.TemporaryDirectory() as folder:
            theirs, own = (program(case, molecule, Path(folder)) for program in (by_molcas, by_weft))
        casscf, caspt2 = (max(abs(a - b) for a, b in zip(*pair, strict=True)) for pair in zip(theirs, own, strict=True))
        print(f"{name}: CASSCF differs by {casscf:.0e} Eh, CASPT2 by {caspt2:.0e} Eh, from {theirs[1]}", flush=True)


if __name__ == "__main__":
    main()
