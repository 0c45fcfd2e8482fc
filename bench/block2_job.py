"""Runs one DMRG job with block2, which prints a line after each sweep. Argument: the job as JSON."""

import json
import sys
import time
from typing import Any, Required, TypedDict

import numpy as np
from pyblock2.driver.core import DMRGDriver, MPOAlgorithmTypes, SymmetryTypes


class Stage(TypedDict):
    bond_dim: int
    sweeps: int
    noise: float
    residual: float


class Job(TypedDict, total=False):
    fcidump: Required[str]
    threads: Required[int]
    stackBytes: Required[int]
    symmetry: str  # su2 by default, u1 or projected
    mpo: str  # conventional by default, or bipartite
    order: list[int]  # by default block2's own Fiedler order
    occupations: list[float]  # in the file's order
    schedule: list[Stage]  # every sweep of it is run, unless there is a tolerance
    tolerance: float  # the change of energy at which the sweeps with no noise end
    bondDim: int  # in place of a schedule, for block2's defaults
    seed: int
    rdm: int  # the density matrix of so many electrons is timed afterwards


def settings_of(job: Job) -> dict[str, Any]:
    if "schedule" not in job:
        return {"bond_dims": [job["bondDim"]]}
    sweeps = [stage for stage in job["schedule"] for _ in range(stage["sweeps"])]
    return {
        "n_sweeps": len(sweeps),
        "bond_dims": [sweep["bond_dim"] for sweep in sweeps],
        "noises": [sweep["noise"] for sweep in sweeps],
        "thrds": [sweep["residual"] ** 2 for sweep in sweeps],  # block2's threshold is on the squared residual
        "tol": job.get("tolerance", 0),
    }


def start_of(job: Job) -> list[float] | None:
    """The occupations that choose the random start's sectors. They are drawn towards 1, or too few would be left."""
    return [1 + 0.85 * (n - 1) for n in job["occupations"]] if "occupations" in job else None


def run(job: Job) -> None:
    symmetry = SymmetryTypes.SU2 if job.get("symmetry", "su2") == "su2" else SymmetryTypes.SZ
    driver = DMRGDriver(symm_type=symmetry, n_threads=job["threads"], n_mkl_threads=1, stack_mem=job["stackBytes"])
    driver.bw.b.Random.rand_seed(job.get("seed", 1))
    driver.read_fcidump(job["fcidump"], pg="d2h", iprint=0)
    driver.initialize_system(
        n_sites=driver.n_sites, n_elec=driver.n_elec, spin=driver.spin, orb_sym=driver.orb_sym, pg_irrep=driver.pg_irrep
    )
    algorithm = MPOAlgorithmTypes.FastBipartite if job.get("mpo") == "bipartite" else MPOAlgorithmTypes.Conventional
    order = np.array(job["order"]) if "order" in job else "fiedler"
    is_projected = job.get("symmetry") == "projected"
    # Under a projector, block2 takes the constant apart from the MPO, which only its bipartite one can do.
    whole = {"simple_const": True, "add_ident": False} if is_projected else {}
    mpo = driver.get_qc_mpo(driver.h1e, driver.g2e, driver.ecore, algo_type=algorithm, reorder=order, iprint=0, **whole)
    settings = settings_of(job)
    ket = driver.get_random_mps("ket", bond_dim=settings["bond_dims"][0], occs=start_of(job))
    if is_projected:
        points = driver.get_spin_projection_npts(driver.n_sites, driver.n_elec, driver.spin)
        projector = driver.get_spin_projection_mpo(driver.spin, driver.spin, npts=points, add_ident=True)
        settings |= {"stacked_mpo": projector, "metric_mpo": projector}
    driver.dmrg(mpo, ket, **settings, iprint=1)
    if "rdm" in job:
        started = time.perf_counter()
        driver.get_npdm(ket, pdm_type=job["rdm"])
        print(json.dumps({"seconds": time.perf_counter() - started}))


if __name__ == "__main__":
    run(json.loads(sys.argv[1]))
