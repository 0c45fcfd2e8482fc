/** How far an energy lies above the exact one, from what the sweeps have measured anyway. */
import type { DmrgResult } from "./types.js";

/**
 * The truncation error is a multiple of the energy that the windows gain, which is their variance divided by the energies
 * of the states that they lack. Two stages give that multiple. Molecules and models have had 1.5 to 6, and more only where
 * the earlier stage had not converged.
 */
const [LEAST_SLOPE, USUAL_SLOPE, MOST_SLOPE] = [2, 4, 10];
/** Two stages whose gains differ by less than this factor show no slope. It is also the margin of the estimate. */
const MARGIN = 1.5;

/**
 * From the lowest energy that any sweep has had, the search's among them, along the line of energy against gain to no
 * gain. The search has another order and bond dimension, so this knows more than the run's own last state does.
 */
export function likelyLimit({ sweepEnergy, discardedWeight, stages = [], search }: DmrgResult, root: number): number {
  // With no two-site sweep, the discarded weight stands for the gain.
  const last = stages.at(-1) ?? { sweepEnergy, gain: USUAL_SLOPE * discardedWeight };
  const points = [last, ...stages, ...(search?.stages.slice(root, root + 1) ?? [])];
  const best = points.reduce((a, b) => (b.sweepEnergy < a.sweepEnergy && b.gain < a.gain ? b : a));
  const coarser = points
    .filter(({ gain }) => gain > MARGIN * best.gain)
    .sort((a, b) => a.gain - b.gain)
    .at(0);
  const slope = coarser ? (coarser.sweepEnergy - best.sweepEnergy) / (coarser.gain - best.gain) : USUAL_SLOPE;
  const line = best.sweepEnergy - Math.min(MOST_SLOPE, Math.max(LEAST_SLOPE, slope)) * best.gain;
  return Math.min(line, search?.energies.at(root) ?? Infinity);
}

/** `tolerance` is that of the energy. */
export function estimateError(result: DmrgResult, root: number, tolerance: number): number {
  return MARGIN * Math.max(0, result.energy - likelyLimit(result, root)) + tolerance;
}
