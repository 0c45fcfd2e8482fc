"""Runs DMRG or a TDVP quench from the Néel state of an XXZ chain with TeNPy. Argument: the job as JSON."""

import json
import sys
import time
from typing import TypedDict

from tenpy.algorithms.dmrg import TwoSiteDMRGEngine
from tenpy.algorithms.tdvp import TwoSiteTDVPEngine
from tenpy.models.xxz_chain import XXZChain
from tenpy.networks.mps import MPS


class Job(TypedDict):
    sites: int
    delta: float
    bondDim: int
    discardedWeight: float
    steps: int  # 0: DMRG
    step: float
    tolerance: float


def main(job: Job) -> None:
    started = time.perf_counter()
    model = XXZChain({"L": job["sites"], "Jxx": 1.0, "Jz": job["delta"], "hz": 0.0, "bc_MPS": "finite"})
    state = MPS.from_lat_product_state(model.lat, [["up"], ["down"]])
    truncation = {"chi_max": job["bondDim"], "svd_min": 1e-14, "trunc_cut": job["discardedWeight"] ** 0.5}
    if job["steps"]:
        TwoSiteTDVPEngine(state, model, {"dt": job["step"], "N_steps": job["steps"], "trunc_params": truncation}).run()
    else:
        # Its tolerance is relative, and the entropy is not asked to converge.
        stop = {"max_E_err": job["tolerance"] / job["sites"], "max_S_err": 1.0}
        TwoSiteDMRGEngine(state, model, {"trunc_params": truncation, "mixer": False, "combine": True, **stop}).run()
    energy, spins = float(model.H_MPO.expectation_value(state).real), state.expectation_value("Sz").tolist()
    print(json.dumps({"energy": energy, "spins": spins, "seconds": time.perf_counter() - started}))


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
