import type { PtSettings } from "../perturbation/types.js";
import type { HylleraasPass, HylleraasSweep } from "./solver.js";

const FIRST_BOND_DIM = 100;
const SWEEPS_PER_STAGE = 2;
const MOST_POLISHING_SWEEPS = 30;
/** The noise of a stage, over the weight that the one before it discarded; and its limits. */
const NOISE_FACTOR = 3;
const [LEAST_NOISE, MOST_NOISE] = [1e-8, 1e-4];
/** A sweep that gains less than this share of the truncation error is the last. */
const SHARE_OF_TRUNCATION = 0.1;

function toleranceAfter({ energy, lostWeight }: HylleraasSweep, { tolerance }: PtSettings): number {
  return Math.max(tolerance / 10, SHARE_OF_TRUNCATION * Math.abs(energy) * lostWeight);
}

export function isConverged(sweeps: readonly HylleraasSweep[], settings: PtSettings): boolean {
  const ending = sweeps.slice(-2);
  if (ending.length < 2 || ending.some(({ noise }) => noise > 0)) return false;
  return Math.abs(ending[0].energy - ending[1].energy) < toleranceAfter(ending[1], settings);
}

/** The bond dimension doubles under noise up to its limit, and sweeps with no noise finish. Undefined at the end. */
export function nextPass(sweeps: readonly HylleraasSweep[], settings: PtSettings): HylleraasPass | undefined {
  const stages = 1 + Math.max(0, Math.ceil(Math.log2(settings.bondDim / FIRST_BOND_DIM)));
  const stage = Math.floor(sweeps.length / SWEEPS_PER_STAGE);
  if (isConverged(sweeps, settings) || sweeps.length >= stages * SWEEPS_PER_STAGE + MOST_POLISHING_SWEEPS)
    return undefined;
  const last = sweeps.at(-1);
  const noise = Math.max(LEAST_NOISE, Math.min(MOST_NOISE, NOISE_FACTOR * (last?.discardedWeight ?? 1)));
  return {
    sweep: sweeps.length + 1,
    bondDim: Math.ceil(settings.bondDim / 2 ** Math.max(0, stages - 1 - stage)),
    noise: stage < stages ? noise : 0,
    // The error of the functional is the squared residual over a denominator.
    residual: Math.min(3e-3, last ? Math.sqrt(toleranceAfter(last, settings)) / 5 : 1),
  };
}
