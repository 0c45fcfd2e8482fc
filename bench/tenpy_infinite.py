"""Runs infinite DMRG on a Heisenberg chain or cylinder with TeNPy. Argument: the job as JSON."""

import json
import sys
import time
from typing import TypedDict

from tenpy.algorithms.dmrg import TwoSiteDMRGEngine
from tenpy.models.spins import SpinModel
from tenpy.networks.mps import MPS


class Job(TypedDict):
    width: int
    bondDim: int
    tolerance: float


def main(job: Job) -> None:
    started = time.perf_counter()
    width, largest = job["width"], job["bondDim"]
    lattice = {"lattice": "Square", "Lx": 1, "Ly": width, "bc_y": "cylinder"} if width > 1 else {"L": 2}
    model = SpinModel({**lattice, "S": 0.5, "conserve": "Sz", "bc_MPS": "infinite"})
    sites = model.lat.mps_sites()
    spins = ["up", "down"] * (len(sites) // 2)
    state = MPS.from_product_state(sites, spins, "infinite", unit_cell_width=model.lat.mps_unit_cell_width)
    options = {
        "trunc_params": {"svd_min": 1e-10},
        "chi_list": {0: largest // 4, 4: largest // 2, 8: largest},
        # Only a cylinder needs the mixer, and the entropy is not asked to converge.
        "mixer": width > 1,
        "mixer_params": {"disable_after": 8},
        "combine": True,
        "N_sweeps_check": 4,
        "update_env": 0,
        "max_E_err": job["tolerance"],
        "max_S_err": 1.0,
        "max_trunc_err": 1.0,
    }
    engine = TwoSiteDMRGEngine(state, model, options)
    before = time.perf_counter() - started
    engine.run()
    seconds, record = time.perf_counter() - started, engine.sweep_stats
    sweeps = [
        {"energy": float(energy), "seconds": before + at}
        for energy, at in zip(record["E"], record["time"], strict=True)
    ]
    print(
        json.dumps({"energy": float(model.H_MPO.expectation_value(state).real), "sweeps": sweeps, "seconds": seconds})
    )


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
