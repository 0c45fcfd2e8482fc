import type { SweepStatistics } from "./statistics.js";
import type { StageRecord, SweepPlan, SweepRecord } from "./types.js";

/** A sweep of all the wanted roots. `energy` is their weighted average. */
export interface SharedSweep extends SweepRecord, Pick<SweepStatistics, "gains"> {
  readonly energies: readonly number[];
  readonly lostWeights: readonly number[];
}

export function averageEnergy(energies: readonly number[], weights: readonly number[]): number {
  return weights.reduce((sum, weight, root) => sum + weight * (energies[root] ?? energies[energies.length - 1]), 0);
}

export function sharedSweep(
  facts: SweepPlan & Pick<SweepRecord, "sweep" | "keptDim">,
  { energies, lostWeights, gains = [], discardedWeight, products, seconds }: SweepStatistics,
  weights: readonly number[],
): SharedSweep {
  return {
    ...facts,
    energy: averageEnergy(energies, weights),
    energies: energies.slice(0, weights.length),
    lostWeights: lostWeights.slice(0, weights.length),
    gains,
    discardedWeight,
    products,
    seconds,
  };
}

export function historyOfRoot(history: readonly SharedSweep[], root: number): SweepRecord[] {
  return history.map(({ sweep, bondDim, keptDim, noise, residual, sites, precision, products, seconds, ...own }) => ({
    ...{ sweep, bondDim, keptDim, noise, residual, sites, precision, products, seconds },
    energy: own.energies[root] ?? NaN,
    discardedWeight: own.lostWeights[root],
  }));
}

/** From the last two-site sweep at each bond dimension. */
export function stagesOfRoot(history: readonly SharedSweep[], root: number): StageRecord[] {
  const last = new Map(history.filter(({ sites }) => sites === 2).map((sweep) => [sweep.bondDim, sweep]));
  return [...last.values()].map((sweep) => stageOf(sweep, root));
}

export function stageOf({ energies, gains }: Pick<SweepStatistics, "energies" | "gains">, root: number): StageRecord {
  return { sweepEnergy: energies[root], gain: gains?.at(root) ?? 0 };
}
