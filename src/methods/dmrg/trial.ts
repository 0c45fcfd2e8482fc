import type { Mps } from "../../network/mps.js";
import type { State } from "../../network/state.js";
import { withTeam } from "../../sweep/environment-store.js";
import { during, type Work } from "../progress.js";
import type { AnyProblem } from "./problem.js";
import { sweeperOf } from "./sweeper.js";
import type { Tally } from "./tally.js";

export interface Candidate<Kind extends State = Mps> {
  readonly order: readonly number[];
  readonly state: Kind;
}

/** Orders within this many times the discarded weight of the best may still win at a larger bond dimension. */
const CLOSE_PER_WEIGHT = 10;
/** A smaller lead, in the same units, is chance, and does not displace an order that is earlier in the list. */
const TIE_PER_WEIGHT = 2;
/** A further round is held only if it is this much smaller than the run, and so costs little beside it. */
const ROUND_RATIO = 4;
export const TRIAL_BOND_DIM = 48;
/** Several roots get a larger start, by this many states each. */
const BOND_DIM_PER_ROOT = 8;
export const MOST_TRIAL_SWEEPS = 6;
const STRONGEST_NOISE = 1e-3;
/** Below it the time goes to planning, which every rank would repeat. */
const LEAST_SHARED_BOND_DIM = 90;

export function trialBondDim(wanted: number): number {
  return TRIAL_BOND_DIM + BOND_DIM_PER_ROOT * (wanted - 1);
}

/** Cheap sweeps, until one gains little. Each is solved as tightly as the one before was truncated. */
export async function* relax(
  problem: AnyProblem,
  { order, state }: Candidate<State>,
  bondDim: number,
  mostSweeps: number,
  wanted = 1,
): AsyncGenerator<unknown, Tally> {
  const { settings, storage } = problem;
  const own =
    storage && bondDim < LEAST_SHARED_BOND_DIM ? { ...problem, storage: withTeam(storage, undefined) } : problem;
  const weights = new Array<number>(wanted).fill(1 / wanted);
  const optimizer = sweeperOf(own, order, state, { weights, lower: [] });
  try {
    let tally = { ...optimizer.emptyTally(), discardedWeight: STRONGEST_NOISE };
    for (let sweep = 0; sweep < mostSweeps; sweep++) {
      const before = tally.energies.at(0) ?? Infinity;
      const noise = Math.min(STRONGEST_NOISE, Math.max(1e-9, tally.discardedWeight));
      const seeds = [settings.seed, bondDim, -1 - sweep];
      const pass = { bondDim, noise, residual: Math.sqrt(noise) / 4, sites: 2, precision: "double", seeds } as const;
      tally = yield* optimizer.sweep({ ...pass, discardedWeight: 0 }, optimizer.emptyTally());
      if (before - tally.energies[0] < CLOSE_PER_WEIGHT * tally.discardedWeight + 1e-8) break;
    }
    return tally;
  } finally {
    await optimizer.release();
  }
}

/** Relaxes each candidate, by default at its own bond dimension, and gives the one whose `wanted` roots get lowest. */
export async function* lowestRelaxed(
  problem: AnyProblem,
  candidates: readonly Candidate[],
  mostSweeps: number,
  wanted: number,
  bondDim?: number,
): AsyncGenerator<unknown, Candidate> {
  const sums: number[] = [];
  for (const candidate of candidates) {
    const { energies } = yield* relax(problem, candidate, bondDim ?? candidate.state.bondDim, mostSweeps, wanted);
    sums.push(energies.slice(0, wanted).reduce((sum, energy) => sum + energy));
  }
  return candidates[sums.indexOf(Math.min(...sums))];
}

/**
 * The candidate whose lowest root gets lowest at a small bond dimension; the candidates themselves are not changed.
 * No cost function of the integrals ranks orders reliably, since it knows nothing of the state.
 */
export async function* bestCandidate<Kind extends State>(
  problem: AnyProblem,
  candidates: readonly Candidate<Kind>[],
  firstBondDim: number,
): Work<Candidate<Kind>> {
  let trials = candidates.map((original) => ({ original, order: original.order, state: original.state.root(0) }));
  for (let bondDim = firstBondDim; trials.length > 1; bondDim *= 2) {
    const results: Tally[] = [];
    for (const trial of trials) {
      const activity = `trying ${problem.settings.tree ? "tree" : "orbital order"} ${results.length + 1} of ${trials.length} at bond dimension ${bondDim}`;
      results.push(yield* during(activity, relax(problem, trial, bondDim, MOST_TRIAL_SWEEPS)));
    }
    const best = results.reduce((a, b) => (b.energies[0] < a.energies[0] ? b : a));
    const isLast = 2 * bondDim * ROUND_RATIO > problem.settings.bondDim;
    const bar = best.energies[0] + (isLast ? TIE_PER_WEIGHT : CLOSE_PER_WEIGHT) * best.discardedWeight + 1e-9;
    trials = trials.filter((_, i) => results[i].energies[0] < bar).slice(0, isLast ? 1 : undefined);
  }
  return trials[0].original;
}
