/** The lowest roots as one subspace. Averaged sweeps choose the sectors of the bonds, and Riemannian sweeps converge the tensors. */
import { sharedEnvironments } from "../../../environments/distributed-environments.js";
import type { Journal } from "../../../runtime/journal.js";
import type { SavedState } from "../../../states/saved-state.js";
import { restoreRoots, restoreState, saveRoots } from "../../../states/saving.js";
import { releaseContractions } from "../../../tensor/dense-contraction.js";
import { asPart, during, mapped, type Progress, type Work } from "../../progress.js";
import { EXTRA_ROOTS } from "../../start/guesses.js";
import { averageEnergy, historyOfRoot, type SharedSweep, type SweepStatistics } from "../history.js";
import type { Pass } from "../minimize.js";
import { Optimizer } from "../optimizer.js";
import { type AnyProblem, constantOf, hamiltonianOn, type TargetedRoots } from "../problem.js";
import { type LazyStart, optimize } from "../run.js";
import { energyTolerance, ERROR_PER_WEIGHT } from "../schedule.js";
import type { DmrgResult } from "../types.js";
import { type SubspaceSweep, updateCenter, updateSide } from "./sweep.js";

/** In hartree: the averaged sweeps stop here, and leave the remaining digits to sweeps whose products serve all roots at once. */
const START_TOLERANCE = 1e-5;
/** A tensor's neighbours move too, so more iterations would be undone. The centre has none that can stand in for it. */
const [ISOMETRY_ITERATIONS, CENTER_ITERATIONS] = [4, 30];
/** In the start, as a share of the least weight of a wanted root. On the manifold a guard has none. */
const GUARD_WEIGHT = 0.1;
/** A guard need only be known within this share of its distance from the wanted roots. */
const GUARD_SHARE = 0.1;
/** The centre may leave a tenth of the tolerance, and so may all isometries together. */
const TOLERANCE_PER_DESCENT = 10;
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
  wanted: TargetedRoots,
  lazy: LazyStart,
  journal: Journal,
): Work<DmrgResult[]> {
  const start = typeof lazy === "function" ? yield* journal.once("guess", lazy) : lazy;
  const { targeted, roots } = withGuards(problem, wanted, start.roots);
  const asStart = { tolerance: START_TOLERANCE, ampleWeight: energyTolerance(problem.settings, 0) / ERROR_PER_WEIGHT };
  const loose = { ...problem, settings: { ...problem.settings, tolerance: undefined, asStart } };
  const starting = journal.once("start", (inner) => optimize(loose, targeted, { ...start, roots }, inner));
  const averaged = yield* asPart("start", starting);

  const { sweep: done, bondDim, residual } = averaged[0].history[averaged[0].history.length - 1];
  const { discardedWeight, seed } = problem.settings;
  const pass: Pass = { bondDim, discardedWeight, residual, noise: 0, sites: 2, precision: "double", seeds: [seed] };
  const centered = yield* journal.once("centre", () => toMiddle(problem, targeted, averaged, pass));
  const { weights } = wanted;
  const found = yield* journal.once("manifold", (inner) => descend(problem, weights, centered, done, inner));
  const states = found.roots.slice(0, weights.length);
  const gains = yield* during("estimating the error", gainsOfWindows(problem, wanted, states, pass));
  const { energies, keptDim } = found.history[found.history.length - 1];
  return states.map((state, root) => {
    const { history, search, stages = [] } = averaged[root];
    return {
      energy: energies[root],
      sweepEnergy: energies[root],
      bondDim: keptDim,
      discardedWeight: found.lostWeights[root],
      converged: hasSettled(problem, weights, found),
      history: [...history, ...historyOfRoot(found.history, root)],
      stages: [...stages.slice(0, -1), { sweepEnergy: energies[root], gain: gains[root] }],
      search,
      state,
    };
  });
}

/**
 * A descent hardly feels that the highest root is mixed with a level just above it. So the subspace has some guard roots
 * more, and diagonalising H in it parts the two. Those that the start lacks repeat its last, and become random.
 */
function withGuards({ settings }: AnyProblem, { weights, lower }: TargetedRoots, start: readonly SavedState[]) {
  const bondDims = [settings.bondDim, ...(settings.schedule ?? []).map(({ bondDim }) => bondDim)];
  const count = Math.min(weights.length + EXTRA_ROOTS, restoreState(start[0]).chain.states, ...bondDims);
  const all = Array.from({ length: count }, (_, root) => weights.at(root) ?? GUARD_WEIGHT * Math.min(...weights));
  const total = all.reduce((sum, weight) => sum + weight);
  const roots = Array.from(
    { length: Math.max(count, start.length) },
    (_, root) => start[Math.min(root, start.length - 1)],
  );
  return { targeted: { weights: all.map((weight) => weight / total), lower }, roots };
}

/** Two-site sweeps from the centre of some roots to a site. */
async function* sweepTo(optimizer: Optimizer, site: number, pass: Pass): AsyncGenerator<unknown, SweepStatistics> {
  const { state } = optimizer;
  const side = site > state.center ? "left" : "right";
  const { route } = state.route(side);
  const begun = {
    ...optimizer.emptyStatistics(),
    side,
    ...state.route(side),
    route: route.slice(0, route.indexOf(site) + 1),
  } as const;
  return yield* optimizer.sweep(pass, begun);
}

/**
 * Near an end of the chain, the bonds must tell all roots apart with the states of one side. In the middle both sides do.
 * The centre comes to the middle from each end in turn, which shows what the bonds on either side of it lose.
 */
async function* toMiddle(
  problem: AnyProblem,
  targeted: TargetedRoots,
  averaged: readonly DmrgResult[],
  pass: Pass,
): Work<Subspace> {
  const roots = averaged.map(({ state }) => state);
  const [{ order, center }, last] = [roots[0], roots[0].order.length - 1];
  const optimizer = new Optimizer(problem, order, restoreRoots(roots), targeted);
  const lostWeights = roots.map(() => 0);
  try {
    for (const [leg, site] of [last >> 1, 2 * center > last ? 0 : last, last >> 1].entries()) {
      if (site === optimizer.state.center) continue;
      const statistics = yield* during("taking the centre to the middle", sweepTo(optimizer, site, pass));
      if (leg !== 1)
        statistics.lostWeights.forEach((lost, root) => (lostWeights[root] = Math.max(lostWeights[root], lost)));
    }
    return { roots: optimizer.save(), history: [], lostWeights };
  } finally {
    await optimizer.release();
  }
}

/** By root: what windows of two sites would gain, to second order. That shows what the bonds lack. */
async function* gainsOfWindows(problem: AnyProblem, targeted: TargetedRoots, roots: readonly SavedState[], pass: Pass) {
  const [{ order, center }, gains] = [roots[0], roots.map(() => 0)];
  for (const end of [0, order.length - 1].filter((site) => site !== center)) {
    const optimizer = new Optimizer(problem, order, restoreRoots(roots), targeted);
    try {
      (yield* sweepTo(optimizer, end, { ...pass, residual: Infinity })).gains?.forEach(
        (gain, root) => (gains[root] += gain),
      );
    } finally {
      await optimizer.release();
    }
  }
  return gains;
}

function toleranceOf({ settings }: AnyProblem, weights: readonly number[], { lostWeights }: Subspace): number {
  return energyTolerance(settings, averageEnergy(lostWeights, weights));
}

/** Whether no root would move by the tolerance, nor a guard far towards the roots, if the changes went on falling as they have. */
function hasSettled(problem: AnyProblem, weights: readonly number[], subspace: Subspace): boolean {
  if (subspace.history.length < 3) return false;
  const [first, second, third] = subspace.history.slice(-3).map(({ energies }) => energies);
  const allowed = third.map(
    (energy) => toleranceOf(problem, weights, subspace) + GUARD_SHARE * Math.max(0, energy - third[weights.length - 1]),
  );
  const change = (from: readonly number[], to: readonly number[]): number =>
    Math.max(...from.map((energy, root) => Math.abs(energy - to[root]) / allowed[root]));
  const [before, last] = [change(first, second), change(second, third)];
  return last * (last < before ? Math.min(MOST_GAINS_TO_COME, before / (before - last)) : MOST_GAINS_TO_COME) < 1;
}

/** Sweeps on the manifold until the energies have settled. `done` counts the sweeps of the start. */
async function* descend(
  problem: AnyProblem,
  weights: readonly number[],
  first: Subspace,
  done: number,
  journal: Journal,
): Work<Subspace> {
  let subspace = (journal.draft() as Subspace | undefined) ?? first;
  const [{ order }, state, constant] = [subspace.roots[0], restoreRoots(subspace.roots), constantOf(problem)];
  const environments = sharedEnvironments(
    hamiltonianOn(problem, order, state.chain),
    [state, state],
    "double",
    problem.storage,
    undefined,
  );
  const tolerance = toleranceOf(problem, weights, subspace) / TOLERANCE_PER_DESCENT;
  const sweep: SubspaceSweep = {
    ...{ environments, state, weights },
    isometries: { iterations: ISOMETRY_ITERATIONS, tolerance: tolerance / order.length },
    center: { iterations: CENTER_ITERATIONS, tolerance },
  };
  try {
    yield* during("building the environments", environments.build());
    if (subspace.history.length === 0) await updateCenter(sweep);
    while (!hasSettled(problem, weights, subspace) && subspace.history.length < MOST_SWEEPS) {
      const [number, started] = [done + subspace.history.length + 1, performance.now()];
      let [products, reached, energies] = [0, 0, [] as number[]];
      for (const side of ["left", "right"] as const) {
        yield* mapped(updateSide(sweep, side), (descent): Progress => {
          products += descent.products;
          return {
            kind: "step",
            sweep: number,
            done: ++reached,
            steps: 2 * order.length,
            energy: constant + descent.value,
          };
        });
        const found = await updateCenter(sweep);
        [products, energies] = [products + found.products, found.energies.map((energy) => constant + energy)];
      }
      const { lostWeights } = subspace;
      const record: SharedSweep = {
        ...{ sweep: number, energy: averageEnergy(energies, weights), energies, lostWeights, products },
        ...{
          bondDim: problem.settings.bondDim,
          keptDim: state.bondDim,
          discardedWeight: averageEnergy(lostWeights, weights),
        },
        ...{ noise: 0, residual: 0, sites: 1, precision: "double", seconds: (performance.now() - started) / 1000 },
      };
      const draft = (subspace = {
        roots: saveRoots(state, order),
        history: [...subspace.history, record],
        lostWeights,
      });
      journal.keep(() => draft);
      yield { kind: "sweep", record, part: "manifold" };
    }
    return subspace;
  } finally {
    await environments.release();
    releaseContractions();
  }
}
