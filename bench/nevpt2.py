"""Times strongly contracted NEVPT2 of weft and of PySCF on a polyene's π space. See docs/performance.md."""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

from polyenes import idealised, localised, pi_space
from pyscf import gto, mcscf, mrpt, scf

from weft_dmrg.pyscf import write_integrals

COMMAND = ["node", str(Path(__file__).parent.parent / "bin/weft.js")]


def run_weft(mean_field: Any, space: tuple[Any, int, int], multiplicity: int, bond_dim: int) -> float:
    """From start to exit, with the reference. It gets the same active space in local orbitals."""
    planar, orbitals = localised(mean_field, *space)
    with tempfile.TemporaryDirectory() as folder:
        write_integrals(planar, Path(folder, "integrals.h5"), mo_coeff=orbitals, form="full")
        job = {
            "hamiltonian": {"hdf5": "integrals.h5"},
            "orbitals": {"core": space[1], "active": space[2]},
            "states": {"multiplicity": multiplicity},
            "dmrg": {"bond_dim": bond_dim},
            "pt": {"method": "sc-nevpt2"},
        }
        started = time.perf_counter()
        run = subprocess.run(
            [*COMMAND, "run", "-", "--json"], input=json.dumps(job), text=True, cwd=folder, stdout=subprocess.PIPE
        )
        seconds = time.perf_counter() - started
    run.check_returncode()
    [state] = json.loads(run.stdout)["states"]
    print(f"weft: reference {state['energy']:.7f}, e2 {state['pt']['e2']:.7f}, {seconds:.1f} s in all", flush=True)
    return seconds


def run_pyscf(mean_field: Any, space: tuple[Any, int, int], multiplicity: int) -> float:
    """NEVPT2 alone, without its reference."""
    orbitals, _, active = space
    electrons = ((active + multiplicity - 1) // 2, (active - multiplicity + 1) // 2)
    reference = mcscf.CASCI(mean_field, active, electrons).set(max_memory=12000)
    # The lowest states of a polyene alternate between these irreps as the spin rises.
    reference.fcisolver.wfnsym = "Ag" if multiplicity % 4 == 1 else "Bu"
    reference.kernel(orbitals)
    print(f"PySCF: reference {reference.e_tot:.7f}", flush=True)
    started, busy = time.perf_counter(), time.process_time()
    second = mrpt.NEVPT(reference).kernel()
    seconds = time.perf_counter() - started
    print(f"PySCF: e2 {second:.7f}, {seconds:.1f} s, {time.process_time() - busy:.1f} s of CPU", flush=True)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--carbons", type=int, default=14)
    parser.add_argument("--basis", default="6-31g")
    parser.add_argument("--multiplicity", type=int, default=1)
    parser.add_argument("--bond-dim", type=int, default=500)
    parser.add_argument("--only", choices=["weft", "pyscf"])
    options = parser.parse_args()
    molecule = gto.M(atom=idealised(options.carbons), basis=options.basis, symmetry=True, verbose=0, max_memory=12000)
    mean_field = scf.RHF(molecule).run(conv_tol=1e-11)
    space = pi_space(mean_field)
    ours = None if options.only == "pyscf" else run_weft(mean_field, space, options.multiplicity, options.bond_dim)
    theirs = None if options.only == "weft" else run_pyscf(mean_field, space, options.multiplicity)
    if ours and theirs:
        print(f"PySCF / weft: {theirs / ours:.1f}")


if __name__ == "__main__":
    main()
