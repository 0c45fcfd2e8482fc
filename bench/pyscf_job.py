"""Runs PySCF's NEVPT2 on a polyene's π space, and writes the integrals for weft. Argument: the job as JSON."""

import json
import sys
import time
from typing import TypedDict

from polyenes import idealised, localised, pi_space
from pyscf import gto, mcscf, mrpt, scf

from weft_dmrg.pyscf import write_integrals


class Job(TypedDict):
    carbons: int
    multiplicity: int
    hdf5: str


def main(job: Job) -> None:
    molecule = gto.M(atom=idealised(job["carbons"]), basis="6-31g", symmetry=True, verbose=0, max_memory=12000)
    mean_field = scf.RHF(molecule).run(conv_tol=1e-11)
    orbitals, core, active = pi_space(mean_field)
    unpaired = job["multiplicity"] - 1
    reference = mcscf.CASCI(mean_field, active, ((active + unpaired) // 2, (active - unpaired) // 2))
    # The lowest states of a polyene alternate between these irreps as the spin rises.
    reference.fcisolver.wfnsym = "Ag" if unpaired % 4 == 0 else "Bu"
    started = time.perf_counter()
    reference.kernel(orbitals)
    second = mrpt.NEVPT(reference).kernel()
    seconds = time.perf_counter() - started
    # weft gets the same active space in local orbitals.
    planar, local = localised(mean_field, orbitals, core, active)
    write_integrals(planar, job["hdf5"], mo_coeff=local, form="full")
    print(json.dumps({"energy": reference.e_tot, "e2": second, "seconds": seconds, "core": core}))


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
