/** The records of a run: the statistics of the sweep in hand, and the history of those before it. */
import type { Eigenvalues } from "../../solvers/davidson.js";
import type { SweepPosition } from "../../states/network-state.js";
import type { Side } from "../../tensor/topology.js";
import type { SweepStep } from "../sweep.js";
import type { DmrgResult, StageRecord, SweepPlan, SweepRecord } from "./types.js";

/** What the steps of a sweep have found so far. It has a position once the sweep has begun. */
export interface SweepStatistics extends Partial<SweepPosition> {
  readonly side: Side;
  /** The lowest local energy of each root, with the constant. Empty before the first solution. */
  readonly energies: readonly number[];
  /** The largest of each root, and the largest of their weighted sum. */
  readonly lostWeights: readonly number[];
  readonly discardedWeight: number;
  /** By root: the sum of what the windows have gained. */
  readonly gains?: readonly number[];
  readonly products: number;
  readonly seconds: number;
  /** The sites at which segments met. */
  readonly connections?: readonly number[];
}

/** How far the sweep of these statistics has come. */
export function progressOf({ route = [], reached = 0 }: SweepStatistics): { done: number; steps: number } {
  return { done: reached, steps: Math.max(1, route.length) };
}

/** `started` is when the sweep began, in seconds on the performance clock. */
export function withStep(
  statistics: SweepStatistics,
  step: SweepStep<Eigenvalues>,
  constant: number,
  started: number,
): SweepStatistics {
  const { energies, lostWeights } = statistics;
  const found = step.solution?.values.map((value, i) => Math.min(value + constant, energies[i] ?? Infinity));
  return {
    ...statistics,
    ...step.position,
    gains: sumOfLists(statistics.gains, step.solution?.gains),
    energies: found === undefined ? energies : [...found, ...energies.slice(found.length)],
    lostWeights: step.lostWeights.map((weight, i) => Math.max(weight, lostWeights[i] ?? 0)),
    discardedWeight: Math.max(statistics.discardedWeight, step.discardedWeight),
    products: statistics.products + (step.solution?.products ?? 0),
    seconds: performance.now() / 1000 - started,
  };
}

export function sumOfLists(a: readonly number[] = [], b: readonly number[] = []): number[] {
  return Array.from({ length: Math.max(a.length, b.length) }, (_, i) => (a.at(i) ?? 0) + (b.at(i) ?? 0));
}

/** A sweep of all the wanted roots. `energy` is their weighted average. */
export interface SharedSweep extends SweepRecord, Pick<SweepStatistics, "gains"> {
  readonly energies: readonly number[];
  readonly lostWeights: readonly number[];
}

export function averageEnergy(energies: readonly number[], weights: readonly number[]): number {
  return weights.reduce((sum, weight, root) => sum + weight * (energies[root] ?? energies[energies.length - 1]), 0);
}

/** The weighted average over the results of some roots. */
export function averageOfResults(results: readonly Pick<DmrgResult, "energy">[], weights: readonly number[]): number {
  const energies = results.map(({ energy }) => energy);
  return averageEnergy(energies, weights);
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

/** A result, with the sweeps of the one that it went on from before its own. */
export function continuing(earlier: DmrgResult, result: DmrgResult): DmrgResult {
  const history = [...earlier.history, ...result.history].map((record, i) => ({ ...record, sweep: i + 1 }));
  return { ...result, history };
}

/** From the last two-site sweep at each bond dimension. */
export function stagesOfRoot(history: readonly SharedSweep[], root: number): StageRecord[] {
  const last = new Map(history.filter(({ sites }) => sites === 2).map((sweep) => [sweep.bondDim, sweep]));
  return [...last.values()].map((sweep) => stageOf(sweep, root));
}

export function stageOf({ energies, gains }: Pick<SweepStatistics, "energies" | "gains">, root: number): StageRecord {
  return { sweepEnergy: energies[root], gain: gains?.at(root) ?? 0 };
}
