/** The lowest roots as one subspace. Averaged sweeps choose the sectors of the bonds, and Riemannian sweeps converge the tensors. */
import { sharedEnvironments } from "../../../environments/distributed-environments.js";
import type { Journal } from "../../../runtime/journal.js";
import type { SavedState } from "../../../states/saved-state.js";
import { restoreRoots, saveRoots } from "../../../states/saving.js";
import { releaseContractions } from "../../../tensor/dense-contraction.js";
import { asPart, during, mapped, type Progress, type Work } from "../../progress.js";
import { averageEnergy, historyOfRoot, type SharedSweep, type SweepStatistics } from "../history.js";
import { lowestRoots, type Pass } from "../minimize.js";
import { Optimizer } from "../optimizer.js";
import { type AnyProblem, constantOf, hamiltonianOn, type TargetedRoots } from "../problem.js";
import { type LazyStart, optimize } from "../run.js";
import { energyTolerance, residualFor } from "../schedule.js";
import type { DmrgResult } from "../types.js";
import { type SubspaceSweep, updateCenter, updateSide } from "./sweep.js";

const E = (name: string, value: number): number => Number(process.env[name] ?? value);
/** In hartree: the averaged sweeps stop here, and leave the remaining digits to sweeps whose products serve all roots at once. */
const START_TOLERANCE = E("ST", 1e-5);
/** A tensor's neighbours move too, so more iterations would be undone. The centre has none that can stand in for it. */
const [ISOMETRY_ITERATIONS, CENTER_ITERATIONS] = [E("II", 4), E("CI", 30)];
const MOST_SWEEPS = 200;
/** Gains that fall slowly are taken to go on for at most so many more sweeps. */
const MOST_GAINS_TO_COME = 20;

interface Subspace {
  readonly roots: readonly SavedState[];
  /** The sweeps on the manifold. */
  readonly history: readonly SharedSweep[];
  /** What the last truncation took from each root. */
  readonly lostWeights: readonly number[];
}

export async function* optimizeSubspace(
  problem: AnyProblem,
  targeted: TargetedRoots,
  start: LazyStart,
  journal: Journal,
): Work<DmrgResult[]> {
  const loose = { ...problem, settings: { ...problem.settings, tolerance: undefined, tightestTolerance: START_TOLERANCE } };
  const averaged = yield* asPart("start", journal.once("start", (inner) => optimize(loose, targeted, start, inner)));
  const centered = yield* journal.once("centre", () => toMiddle(loose, targeted, averaged));
  const done = averaged[0].history.length;
  const found = yield* journal.once("manifold", (inner) => descend(problem, targeted, centered, done, inner));
  const gains = yield* during("estimating the error", gainsOfWindows(problem, targeted, found.roots));
  const { energies, keptDim } = found.history[found.history.length - 1];
  return averaged.map(({ history, search, stages = [] }, root) => ({
    energy: energies[root],
    sweepEnergy: energies[root],
    bondDim: keptDim,
    discardedWeight: found.lostWeights[root],
    converged: hasSettled(problem, found),
    history: [...history, ...historyOfRoot(found.history, root)],
    stages: [...stages.slice(0, -1), { sweepEnergy: energies[root], gain: gains[root] }],
    search,
    state: found.roots[root],
  }));
}

/** Two-site sweeps from the centre of some roots to a site. */
async function* sweepTo(optimizer: Optimizer, site: number, residual: number): AsyncGenerator<unknown, SweepStatistics> {
  const { state, problem } = optimizer;
  const { schedule, bondDim, discardedWeight, seed } = problem.settings;
  const side = site > state.center ? "left" : "right";
  const { route } = state.route(side);
  const pass: Pass = {
    ...{ bondDim: schedule?.at(-1)?.bondDim ?? bondDim, discardedWeight, residual },
    ...{ noise: 0, sites: 2, precision: "double", seeds: [seed] },
  };
  const begun = { ...optimizer.emptyStatistics(), side, ...state.route(side), route: route.slice(0, route.indexOf(site) + 1) } as const;
  return yield* optimizer.sweep(pass, begun, lowestRoots(residual));
}

/** Near an end of the chain, the bonds must tell all roots apart with the states of one side. In the middle both sides do. */
async function* toMiddle(problem: AnyProblem, targeted: TargetedRoots, averaged: readonly DmrgResult[]): Work<Subspace> {
  const roots = averaged.map(({ state }) => state);
  const [{ order, center }, middle] = [roots[0], (roots[0].order.length - 1) >> 1];
  if (center === middle) return { roots, history: [], lostWeights: averaged.map(({ discardedWeight }) => discardedWeight) };
  const optimizer = new Optimizer(problem, order, restoreRoots(roots), targeted);
  try {
    const residual = averaged[0].history.at(-1)?.residual ?? residualFor(START_TOLERANCE);
    const { lostWeights } = yield* during("taking the centre to the middle", sweepTo(optimizer, middle, residual));
    return { roots: optimizer.save(), history: [], lostWeights };
  } finally {
    await optimizer.release();
  }
}

/** By root: what windows of two sites would gain, to second order. That shows what the bonds lack. */
async function* gainsOfWindows(problem: AnyProblem, targeted: TargetedRoots, roots: readonly SavedState[]) {
  const [{ order, center }, gains] = [roots[0], roots.map(() => 0)];
  for (const end of [0, order.length - 1].filter((site) => site !== center)) {
    const optimizer = new Optimizer(problem, order, restoreRoots(roots), targeted);
    try {
      (yield* sweepTo(optimizer, end, Infinity)).gains?.forEach((gain, root) => (gains[root] += gain));
    } finally {
      await optimizer.release();
    }
  }
  return gains;
}

function toleranceOf({ settings }: AnyProblem, { lostWeights }: Subspace): number {
  return energyTolerance(settings, averageEnergy(lostWeights, lostWeights.map(() => 1 / lostWeights.length)));
}

/** Whether no root would move by the tolerance, if the changes went on falling as they have. */
function hasSettled(problem: AnyProblem, subspace: Subspace): boolean {
  if (subspace.history.length < 3) return false;
  const [first, second, third] = subspace.history.slice(-3).map(({ energies }) => energies);
  const change = (from: readonly number[], to: readonly number[]): number =>
    Math.max(...from.map((energy, root) => Math.abs(energy - to[root])));
  const [before, last] = [change(first, second), change(second, third)];
  const toCome = last < before ? Math.min(MOST_GAINS_TO_COME, before / (before - last)) : MOST_GAINS_TO_COME;
  return toCome * last < toleranceOf(problem, subspace);
}

/** Sweeps on the manifold until the energies have settled. `done` counts the sweeps of the start. */
async function* descend(problem: AnyProblem, { weights }: TargetedRoots, first: Subspace, done: number, journal: Journal): Work<Subspace> {
  let subspace = (journal.draft() as Subspace | undefined) ?? first;
  const [{ order }, state, constant] = [subspace.roots[0], restoreRoots(subspace.roots), constantOf(problem)];
  const environments = sharedEnvironments(hamiltonianOn(problem, order, state.chain), [state, state], "double", problem.storage, undefined);
  // Each tensor may leave a small share of the tolerance.
  const tolerance = toleranceOf(problem, subspace) / E("TS", 10);
  const sweep: SubspaceSweep = {
    ...{ environments, state, weights },
    isometries: { iterations: ISOMETRY_ITERATIONS, tolerance: tolerance / order.length },
    center: { iterations: CENTER_ITERATIONS, tolerance },
  };
  try {
    yield* during("building the environments", environments.build());
    if (subspace.history.length === 0) await updateCenter(sweep);
    while (!hasSettled(problem, subspace) && subspace.history.length < MOST_SWEEPS) {
      const [number, started] = [done + subspace.history.length + 1, performance.now()];
      let [products, reached, energies] = [0, 0, [] as number[]];
      for (const side of ["left", "right"] as const) {
        yield* mapped(updateSide(sweep, side), (descent): Progress => {
          products += descent.products;
          return { kind: "step", sweep: number, done: ++reached, steps: 2 * order.length, energy: constant + descent.value };
        });
        const found = await updateCenter(sweep);
        [products, energies] = [products + found.products, found.energies.map((energy) => constant + energy)];
      }
      const { lostWeights } = subspace;
      const record: SharedSweep = {
        ...{ sweep: number, energy: averageEnergy(energies, weights), energies, lostWeights, products },
        ...{ bondDim: problem.settings.bondDim, keptDim: state.bondDim, discardedWeight: averageEnergy(lostWeights, weights) },
        ...{ noise: 0, residual: 0, sites: 1, precision: "double", seconds: (performance.now() - started) / 1000 },
      };
      const draft = (subspace = { roots: saveRoots(state, order), history: [...subspace.history, record], lostWeights });
      journal.keep(() => draft);
      yield { kind: "sweep", record, part: "manifold" };
    }
    return subspace;
  } finally {
    await environments.release();
    releaseContractions();
  }
}
