import type { Side } from "../../tensor/topology.js";
import type { Eigenvalues } from "../../solvers/davidson.js";
import type { Step } from "../sweep.js";

/** What the steps of a sweep have found so far. */
export interface SweepStatistics {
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
  readonly restIsSolved?: boolean | undefined;
  /** The sites at which segments met. */
  readonly connections?: readonly number[];
  /** On a tree: the nodes that the centre goes to in turn, and how many of them it has reached. */
  readonly route?: readonly number[];
  readonly reached?: number;
  /** Whether the fork that it has reached is solved, so that a resumed run does not solve it twice. */
  readonly turned?: boolean;
}

export function emptyStatistics(side: Side): SweepStatistics {
  return { side, energies: [], lostWeights: [], discardedWeight: 0, products: 0, seconds: 0 };
}

/** `started` is when the sweep began, in seconds on the performance clock. */
export function withStep(
  statistics: SweepStatistics,
  step: Step<Eigenvalues>,
  constant: number,
  started: number,
): SweepStatistics {
  const { energies, lostWeights } = statistics;
  const found = step.solution?.values.map((value, i) => Math.min(value + constant, energies[i] ?? Infinity));
  return {
    ...statistics,
    gains: sumOfLists(statistics.gains, step.solution?.gains),
    energies: found === undefined ? energies : [...found, ...energies.slice(found.length)],
    lostWeights: step.lostWeights.map((weight, i) => Math.max(weight, lostWeights[i] ?? 0)),
    discardedWeight: Math.max(statistics.discardedWeight, step.discardedWeight),
    restIsSolved: step.restIsSolved,
    products: statistics.products + (step.solution?.products ?? 0),
    seconds: performance.now() / 1000 - started,
  };
}

export function sumOfLists(a: readonly number[] = [], b: readonly number[] = []): number[] {
  return Array.from({ length: Math.max(a.length, b.length) }, (_, i) => (a.at(i) ?? 0) + (b.at(i) ?? 0));
}
