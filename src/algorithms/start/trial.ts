/** Cheap sweeps at a small bond dimension, and races between the states that they lead to. */
import type { SavedState } from "../../states/saved-state.js";
import { restoreAny } from "../../states/state.js";
import { davidson } from "../../solvers/davidson.js";
import { withCommunicator } from "../../environments/environment-store.js";
import { stageOf } from "../dmrg/history.js";
import type { LocalSolver } from "../dmrg/minimize.js";
import type { AnyProblem } from "../dmrg/problem.js";
import { resolution, STRONGEST_NOISE } from "../dmrg/schedule.js";
import { type Sweeper, sweeperOf } from "../dmrg/sweeper.js";
import type { StageRecord } from "../dmrg/types.js";

/** Roots that share their isometries, after some sweeps. */
export interface Trial {
  readonly roots: readonly SavedState[];
  /** ⟨H⟩ of each. */
  readonly energies: readonly number[];
  readonly discardedWeight: number;
  /** Of each, from the last sweep. */
  readonly stages: readonly StageRecord[];
}

/** Much of a sweep's time at this size goes to planning, so fewer states save little; and at 20, [2Fe-2S] stays 70 mEh high. */
const TRIAL_BOND_DIM = 48;
/** Roots share most of their bonds' states, so each adds only a few. */
const BOND_DIM_PER_ROOT = 8;
/** One each way, so that every block has been renewed. */
export const ROUND = 2;
/** A state that still falls after so many is left to the run itself. */
export const MOST_TRIAL_SWEEPS = 3 * ROUND;
/** The bases of a trial change from sweep to sweep, so a closer solution of one window would be lost. */
const TRIAL_PRODUCTS_PER_ROOT = 8;

/** In hartree: what a trial with no truncation may still lack when it stops. */
const UNRESOLVED = 1e-6;

export function trialBondDim(wanted: number): number {
  return TRIAL_BOND_DIM + BOND_DIM_PER_ROOT * (wanted - 1);
}

/** A state has twice the trials' bond dimension while it is excited, joined with another or reordered. */
export function searchBondDim(wanted: number): number {
  return 2 * trialBondDim(wanted);
}

export function meanEnergy({ energies }: Pick<Trial, "energies">, wanted = energies.length): number {
  return energies.slice(0, wanted).reduce((sum, energy) => sum + energy) / wanted;
}

/** Whether the first is lower by more than further sweeps of the second could make up. */
export function isClearlyLower(trial: Trial, other: Omit<Trial, "roots">): boolean {
  const weight = Math.min(trial.discardedWeight, other.discardedWeight);
  return trial.energies.some((energy, root) => energy < other.energies[root] - resolution(weight) - UNRESOLVED);
}

/** The first `wanted` roots count alike, and any others are extra roots. Ranks would only repeat each other's planning. */
export function trialSweeper(problem: AnyProblem, roots: readonly SavedState[], wanted = roots.length): Sweeper {
  const alone = { ...problem, storage: problem.storage && withCommunicator(problem.storage, undefined) };
  const weights = new Array<number>(wanted).fill(1 / wanted);
  return sweeperOf(alone, roots[0].order, restoreAny(roots), { weights, lower: [] });
}

/** A sweep with noise, solved as tightly as the state is truncated. */
export function trialPass({ settings }: AnyProblem, bondDim: number, discardedWeight: number, sweep: number) {
  const noise = Math.min(STRONGEST_NOISE, Math.max(resolution(0), discardedWeight));
  const residual = Math.sqrt(noise) / 4;
  const solver: LocalSolver = (hamiltonian, vectors, random) =>
    davidson(hamiltonian, vectors, { residual, mostProducts: TRIAL_PRODUCTS_PER_ROOT * vectors.length, random });
  const seeds = [settings.seed, bondDim, -1 - sweep];
  return {
    pass: { bondDim, noise, residual, sites: 2, precision: "double", discardedWeight: 0, seeds } as const,
    solver,
  };
}

/** Sweeps until one gains little. */
export async function* relax(
  problem: AnyProblem,
  from: Pick<Trial, "roots"> & Partial<Trial>,
  bondDim: number,
  mostSweeps: number,
  wanted = from.roots.length,
): AsyncGenerator<unknown, Trial> {
  const sweeper = trialSweeper(problem, from.roots, wanted);
  try {
    let statistics = {
      ...sweeper.emptyStatistics(),
      energies: [Infinity] as readonly number[],
      discardedWeight: from.discardedWeight ?? Infinity,
    };
    for (let sweep = 0; sweep < mostSweeps; sweep++) {
      const { pass, solver } = trialPass(problem, bondDim, statistics.discardedWeight, sweep);
      const before = meanEnergy(statistics, wanted);
      statistics = yield* sweeper.sweep(pass, sweeper.emptyStatistics(), solver);
      // Strong noise comes with a loose solver, which shows no gain where a tight one would.
      if (Math.max(before - meanEnergy(statistics, wanted), pass.noise) <= resolution(statistics.discardedWeight))
        break;
    }
    const energies = yield* sweeper.energies();
    const stages = energies.map((_, root) => stageOf(statistics, root));
    return {
      roots: sweeper.save().slice(0, energies.length),
      energies,
      stages,
      discardedWeight: statistics.discardedWeight,
    };
  } finally {
    await sweeper.release();
  }
}

/** Sweeps with few states on a bond cannot find a good state, but they keep one that is cut down by halves. */
export async function* cutDown(problem: AnyProblem, from: Trial, to: number): AsyncGenerator<unknown, Trial> {
  let trial = from;
  for (let { bondDim } = restoreAny(from.roots); bondDim > to;) {
    bondDim = Math.max(to, bondDim >> 1);
    trial = yield* relax(problem, { roots: trial.roots }, bondDim, ROUND);
  }
  return trial;
}

/**
 * Successive halving: after each round the higher half drops out, with any that are clearly higher, and at most two go on.
 * Gives each entrant as it last stood, from the winner down. A lead of less than the discarded weight is chance, and does
 * not displace an earlier entrant.
 */
export async function* race<Pause>(
  entrants: readonly Trial[],
  advance: (trial: Trial, round: number) => AsyncGenerator<Pause, Trial>,
): AsyncGenerator<Pause, Trial[]> {
  const trials = [...entrants];
  let running = [...trials.keys()];
  for (let round = 1; running.length > 1; round++) {
    const ranked = running.toSorted((a, b) => meanEnergy(trials[a]) - meanEnergy(trials[b]));
    const best = trials[ranked[0]];
    const within = (margin: number) => (index: number) => meanEnergy(trials[index]) < meanEnergy(best) + margin;
    const leader = running.find(within(best.discardedWeight + resolution(0))) ?? ranked[0];
    const kept = [...new Set([leader, ...ranked.filter(within(resolution(best.discardedWeight)))])];
    running = kept.slice(0, Math.min(Math.ceil(running.length / 2), 2)).sort((a, b) => a - b);
    for (const index of running.length > 1 ? running : []) trials[index] = yield* advance(trials[index], round);
  }
  return [trials[running[0]], ...trials.toSpliced(running[0], 1).sort((a, b) => meanEnergy(a) - meanEnergy(b))];
}
