import type { Tally } from "./tally.js";
import type { SweepPlan } from "./schedule.js";
import type { SweepRecord } from "./types.js";

/** A sweep of all the wanted roots. `energy` is their weighted average. */
export interface SharedSweep extends SweepRecord {
  readonly energies: readonly number[];
  readonly lostWeights: readonly number[];
}

export function averageEnergy(energies: readonly number[], weights: readonly number[]): number {
  return weights.reduce((sum, weight, root) => sum + weight * (energies[root] ?? energies[energies.length - 1]), 0);
}

export function sharedSweep(
  facts: SweepPlan & Pick<SweepRecord, "sweep" | "keptDim">,
  { energies, lostWeights, discardedWeight, products, seconds }: Tally,
  weights: readonly number[],
): SharedSweep {
  return {
    ...facts,
    energy: averageEnergy(energies, weights),
    energies: energies.slice(0, weights.length),
    lostWeights: lostWeights.slice(0, weights.length),
    discardedWeight,
    products,
    seconds,
  };
}

export function historyOfRoot(history: readonly SharedSweep[], root: number): SweepRecord[] {
  return history.map(({ energies, lostWeights, ...record }) => ({
    ...record,
    energy: energies[root] ?? NaN,
    discardedWeight: lostWeights[root],
  }));
}
