import { ROOTS_LIKE_KRYLOV } from "../../sweep/workspace.js";
import type { Resources } from "../dmrg/resources.js";
import type { DmrgSettings } from "../dmrg/types.js";
import { needsComplex, sharesOf } from "./index.js";
import type { EvolutionSettings } from "./types.js";

/** The work of a time step's sweep, in sweeps of DMRG for that many roots. */
const SWEEPS_LIKE = { tdvp: 3, tebd: 0.3, w1: 0.5, w2: 1 };

/** With full bonds. `estimate` gives the needs of DMRG for some settings and a number of roots. */
export function estimateEvolution(
  evolution: EvolutionSettings,
  dmrg: DmrgSettings,
  roots: number,
  estimate: (settings: DmrgSettings, roots: number) => Resources,
): Resources {
  const { bondDim, stages, method } = evolution;
  const sweeps =
    2 * SWEEPS_LIKE[method] * sharesOf(evolution).length * stages.reduce((sum, { steps }) => sum + steps, 0);
  const schedule = [{ bondDim, sweeps, noise: 0, residual: 0, sites: 2, precision: "double" } as const];
  const real = estimate(
    { ...dmrg, bondDim, schedule, segments: 1, excited: "average", refine: false, extrapolate: false },
    Math.max(roots, ROOTS_LIKE_KRYLOV),
  );
  const parts = needsComplex(evolution) ? 2 : 1;
  return {
    inMemory: parts * real.inMemory,
    minimum: parts * real.minimum,
    scratch: parts * real.scratch,
    flops: parts ** 2 * real.flops,
    tasks: parts ** 2 * real.tasks,
  };
}
