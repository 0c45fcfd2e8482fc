/** Trials: cheap sweeps at a small bond dimension, by which states, orders and trees are judged. */
import type { Precision } from "../../kernel/index.js";
import { davidson } from "../../solvers/davidson.js";
import { joinStates } from "../../states/mps.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreAny, restoreState, saveRoots } from "../../states/saving.js";
import { stageOf } from "../dmrg/history.js";
import type { LocalSolver, Pass } from "../dmrg/minimize.js";
import { Optimizer } from "../dmrg/optimizer.js";
import type { AnyProblem } from "../dmrg/problem.js";
import { precisionShowing, resolution, STRONGEST_NOISE } from "../dmrg/schedule.js";
import type { DmrgSettings, StageRecord } from "../dmrg/types.js";
import { measureOwnDensities } from "../observables/density-matrices.js";

/** The orbital at each site of a chain. */
export type Order = readonly number[];

/** Roots that share their isometries, after some sweeps. Checkpoints store this. */
export interface Trial {
  readonly roots: readonly SavedState[];
  /** ⟨H⟩ of each root. */
  readonly energies: readonly number[];
  readonly discardedWeight: number;
  /** What the last sweep found for each root. */
  readonly stages: readonly StageRecord[];
}

/** What is known of a state before a sweep. A guess has no energies, and an infinite discarded weight. */
type Standing = Pick<Trial, "energies" | "discardedWeight">;

const UNSWEPT: Standing = { energies: [], discardedWeight: Infinity };

/** Much of a sweep's time at this size goes to planning, so fewer states save little; and at 20, [2Fe-2S] stays 70 mEh high. */
const TRIAL_BOND_DIM = 48;
/** Roots share most of their bonds' states, so each adds only a few. */
const BOND_DIM_PER_ROOT = 8;
/** A round is one sweep each way, which renews every block. */
export const ROUND = 2;
/** A state that still falls after so many sweeps is left to the run itself. */
export const MOST_TRIAL_SWEEPS = 3 * ROUND;
/** The bases of a trial change from sweep to sweep, so a closer solution of one window would be lost. */
const TRIAL_PRODUCTS_PER_ROOT = 8;

/** The bond dimension that a start may have at most: that of the schedule's first stage, or else the run's. */
export function firstBondDim({ schedule, bondDim }: DmrgSettings): number {
  return schedule?.[0].bondDim ?? bondDim;
}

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

/** Weighs the first `wanted` roots alike. It works on one rank, since the others would only repeat its planning. */
function trialOptimizer(problem: AnyProblem, roots: readonly SavedState[], wanted = roots.length): Optimizer {
  const alone = { ...problem, communicator: undefined };
  const weights = new Array<number>(wanted).fill(1 / wanted);
  return new Optimizer(alone, roots[0].order, restoreAny(roots), { weights, lower: [] });
}

/** The settings of one trial sweep. It has noise, and is solved only as tightly as the state is truncated. */
function trialPass(problem: AnyProblem, bondDim: number, before: Standing, sweep: number): Pass {
  const noise = Math.min(STRONGEST_NOISE, Math.max(resolution(0), before.discardedWeight));
  const [residual, precision] = [Math.sqrt(noise) / 4, trialPrecision(problem, before)];
  const seeds = [problem.settings.seed, bondDim, -1 - sweep];
  return { bondDim, noise, residual, sites: 2, precision, discardedWeight: 0, trustsLastStep: true, seeds };
}

function trialPrecision(problem: AnyProblem, { energies, discardedWeight }: Standing): Precision {
  return precisionShowing(resolution(discardedWeight), problem, energies.at(0));
}

function trialSolver({ residual, trustsLastStep }: Pass, spareRoots = 0): LocalSolver {
  return (hamiltonian, vectors, random) => {
    const mostProducts = TRIAL_PRODUCTS_PER_ROOT * vectors.length;
    return davidson(hamiltonian, vectors, { residual, mostProducts, spareRoots, trustsLastStep, random });
  };
}

/** Sweeps until one sweep gains little. */
export async function* relax(
  problem: AnyProblem,
  from: Pick<Trial, "roots"> & Partial<Trial>,
  bondDim: number,
  mostSweeps: number,
  wanted = from.roots.length,
): AsyncGenerator<unknown, Trial> {
  const optimizer = trialOptimizer(problem, from.roots, wanted);
  try {
    const { energies: known = UNSWEPT.energies, discardedWeight = UNSWEPT.discardedWeight } = from;
    let statistics = { ...optimizer.emptyStatistics(), energies: known, discardedWeight };
    for (let sweep = 0; sweep < mostSweeps; sweep++) {
      const pass = trialPass(problem, bondDim, statistics, sweep);
      const before = sweep === 0 ? Infinity : meanEnergy(statistics, wanted);
      statistics = yield* optimizer.sweep(pass, optimizer.emptyStatistics(), trialSolver(pass));
      // Strong noise comes with a loose solver, which shows no gain where a tight one would.
      if (Math.max(before - meanEnergy(statistics, wanted), pass.noise) <= resolution(statistics.discardedWeight))
        break;
    }
    const energies = yield* optimizer.energies(trialPrecision(problem, statistics));
    const stages = energies.map((_, root) => stageOf(statistics, root));
    const roots = optimizer.save().slice(0, energies.length);
    return { roots, energies, stages, discardedWeight: statistics.discardedWeight };
  } finally {
    await optimizer.release();
  }
}

/** One sweep with the strongest noise, along `route` if one is given. With `holdsLast`, the last root is carried along unchanged. */
export async function* sweptOnce(
  problem: AnyProblem,
  roots: readonly SavedState[],
  bondDim: number,
  { holdsLast, ...route }: { holdsLast?: boolean; route?: number[] },
): AsyncGenerator<unknown, SavedState[]> {
  const optimizer = trialOptimizer(problem, roots);
  try {
    const pass = trialPass(problem, bondDim, UNSWEPT, 0);
    const [solver, last] = [trialSolver(pass, holdsLast ? 1 : 0), roots.length - 1];
    const holding: LocalSolver = (hamiltonian, vectors, random) =>
      solver(hamiltonian, vectors.with(last, vectors[last].slice()), random);
    yield* optimizer.sweep(pass, { ...optimizer.emptyStatistics(), ...route }, holdsLast ? holding : solver);
    return optimizer.save();
  } finally {
    await optimizer.release();
  }
}

/** Halves the bond dimension until it is `to`. Sweeps with so few states cannot find a good state, but they keep one. */
export async function* cutDown(problem: AnyProblem, from: Trial, to: number): AsyncGenerator<unknown, Trial> {
  let trial = from;
  for (let { bondDim } = restoreAny(from.roots); bondDim > to;) {
    bondDim = Math.max(to, bondDim >> 1);
    trial = yield* relax(problem, { roots: trial.roots }, bondDim, ROUND);
  }
  return trial;
}

/** The 1-RDM of a molecule's highest root, summed over spins, with the orbitals in the file's order. */
export async function* oneRdmOf({ roots }: Trial): AsyncGenerator<unknown, Float64Array> {
  const highest = roots[roots.length - 1];
  const request = { order: highest.order, electrons: 1, bySpin: false } as const;
  return (yield* measureOwnDensities(restoreAny([highest]), request, undefined, undefined)).one;
}

/** Makes separate states the roots of one. */
export function joined(states: readonly SavedState[], bondDim: number): SavedState[] {
  return states.length === 1 ? [...states] : shrunk(states, bondDim);
}

/** The same roots with no more than so many states on a bond. */
export function shrunk(roots: readonly SavedState[], bondDim: number): SavedState[] {
  return saveRoots(joinStates(roots.map(restoreState), bondDim), roots[0].order);
}
