"""Runs one DMRG job with block2, which prints a line after each sweep. Arguments: the job as JSON, a scratch folder."""

import json
import sys
import time
from typing import TypedDict

import numpy as np
from pyblock2.driver.core import DMRGDriver, MPOAlgorithmTypes, SymmetryTypes


class Stage(TypedDict):
    bond_dim: int
    sweeps: int
    noise: float
    residual: float


class Job(TypedDict):
    fcidump: str
    symmetry: str
    mpo: str
    order: list[int] | None  # None: block2's own Fiedler order
    schedule: list[Stage]
    tolerance: float  # 0: run every sweep
    rdm2: bool
    threads: int
    stackBytes: int


def run(job: Job, scratch: str) -> None:
    symmetry = SymmetryTypes.SU2 if job["symmetry"] == "su2" else SymmetryTypes.SZ
    # Threads go over operators and BLAS stays serial, which is block2's fastest setting for these block sizes.
    driver = DMRGDriver(
        scratch=scratch, symm_type=symmetry, n_threads=job["threads"], n_mkl_threads=1, stack_mem=job["stackBytes"]
    )
    driver.bw.b.Random.rand_seed(1)
    driver.read_fcidump(job["fcidump"], pg="d2h", iprint=0)
    driver.initialize_system(
        n_sites=driver.n_sites, n_elec=driver.n_elec, spin=driver.spin, orb_sym=driver.orb_sym, pg_irrep=driver.pg_irrep
    )
    algorithm = MPOAlgorithmTypes.Conventional if job["mpo"] == "conventional" else MPOAlgorithmTypes.FastBipartite
    order = "fiedler" if job["order"] is None else np.array(job["order"])
    # Under a projector, block2 takes the constant apart from the MPO, which only its bipartite one can do.
    whole = {"simple_const": True, "add_ident": False} if job["symmetry"] == "projected" else {}
    mpo = driver.get_qc_mpo(driver.h1e, driver.g2e, driver.ecore, algo_type=algorithm, reorder=order, iprint=0, **whole)
    sweeps = [stage for stage in job["schedule"] for _ in range(stage["sweeps"])]
    ket = driver.get_random_mps("ket", bond_dim=sweeps[0]["bond_dim"])
    projection = {}
    if job["symmetry"] == "projected":
        points = driver.get_spin_projection_npts(driver.n_sites, driver.n_elec, driver.spin)
        projector = driver.get_spin_projection_mpo(driver.spin, driver.spin, npts=points, add_ident=True)
        projection = {"stacked_mpo": projector, "metric_mpo": projector}
    driver.dmrg(
        mpo,
        ket,
        **projection,
        n_sweeps=len(sweeps),
        bond_dims=[sweep["bond_dim"] for sweep in sweeps],
        noises=[sweep["noise"] for sweep in sweeps],
        thrds=[sweep["residual"] ** 2 for sweep in sweeps],
        tol=job["tolerance"],
        iprint=1,
    )
    if job["rdm2"]:
        started = time.perf_counter()
        driver.get_2pdm(ket)
        print(f"Seconds for the 2-RDM: {time.perf_counter() - started}")


if __name__ == "__main__":
    run(json.loads(sys.argv[1]), sys.argv[2])
