import type { DmrgResult } from "../../src/algorithms/dmrg/types.js";
import { cube, list, scalar } from "../../src/algorithms/observables/datasets.js";
import type { Result } from "../../src/io/result/types.js";

/** Data of the right shapes for the file formats, with no physics in it. */
export function sampleRun(energy: number): DmrgResult {
  const stage = { bondDim: 9, noise: 0, residual: 1e-4, sites: 2, precision: "double" } as const;
  return {
    energy,
    sweepEnergy: energy,
    bondDim: 2,
    discardedWeight: 0,
    converged: true,
    history: [{ ...stage, sweep: 1, energy, discardedWeight: 0, keptDim: 2, products: 2 ** 40, seconds: 1 }],
    state: {
      symmetry: "su2",
      electrons: 2,
      twiceSpin: 0,
      irrep: 0,
      order: [1, 0],
      siteIrreps: [4, 0],
      center: 1,
      bonds: [Int32Array.of(0, 0, 0, 1), Int32Array.of(0, 0, 0, 1, 2, 0, 0, 1), Int32Array.of(2, 0, 0, 1)],
      tensors: [Float64Array.of(7, 1, 1).subarray(1), Float64Array.of(0.6, -0.8)],
    },
  };
}

export function sampleResult(energy: number, output = "sample.h5"): Result {
  const { history, state } = sampleRun(energy);
  const datasets = {
    s2: scalar(2),
    rdm1: cube(Float64Array.of(1.5, 0, 0, 0.5), 2, 2),
    suggested_core: list(new Int32Array(0)),
    "groups/names": list(["Fe₁", "<b>"]),
    "csfs/steps": list([]),
    "extrapolation/points/bond_dim": list(Int32Array.of(9)),
  };
  const which = { multiplicity: 1, irrep: 1, electrons: 2, root: 0 };
  const states = [
    { ...which, energy, sweep_energy: energy, bond_dim: 2, discarded_weight: 0, converged: true, sweeps: 1 },
  ];
  return {
    summary: { output, version: "0.1.0", symmetry: "su2", converged: true, seconds: 1, warnings: ["Å"], states },
    job: { hamiltonian: { fcidump: "h₂.fcidump" } },
    integralsHash: "abc",
    orbitals: { total: 5, active: [2, 4], restricted: true },
    states: [{ history, mps: state, datasets }],
    transitions: [],
  };
}
