/** Finds the lowest roots of a sector: averaged on shared bonds, or one by one, each orthogonal to those before it. */
import { countStates } from "../../integrals/sectors.js";
import type { Journal } from "../../runtime/journal.js";
import { restoreRoots, saveRoots } from "../../states/saving.js";
import { makeSector } from "../../symmetry/sector.js";
import { asPart, during, type Work } from "../progress.js";
import { EXTRA_ROOTS } from "../start/guesses.js";
import { findStart } from "../start/index.js";
import { continuing } from "./history.js";
import { contendingIrreps, lowestAmong } from "./lowest-irrep.js";
import { Optimizer } from "./optimizer.js";
import { type AnyProblem, forKnownStates, LOWEST_ROOT, type Problem, type TargetedRoots } from "./problem.js";
import { optimizeSubspace } from "./riemannian/run.js";
import { type LazyStart, optimize } from "./run.js";
import type { DmrgResult, DmrgSettings, Start, Target } from "./types.js";

/** Whether the roots of one sector end as one MPS. */
export function sharesBonds({ excited, refine }: DmrgSettings): boolean {
  return excited !== "project" && !refine;
}

/** The first roots of a target, to be averaged. */
export function averageOf({ weights }: Pick<Target, "weights">, roots: number): TargetedRoots {
  const kept = weights.slice(0, roots);
  const total = kept.reduce((sum, weight) => sum + weight, 0);
  return { weights: kept.map((weight) => weight / total), lower: [] };
}

/** The weight of each root, where the target's own belong to the wanted roots in turn. */
export function weightsOf(
  { weights }: Pick<Target, "weights">,
  roots: readonly Pick<DmrgResult, "isUnwanted">[],
  ofUnwanted = Math.min(...weights),
): number[] {
  let next = 0;
  return roots.map(({ isUnwanted }) => (isUnwanted ? ofUnwanted : weights[next++]));
}

/** Roots that are known, to be averaged. Unwanted ones need room in the bonds too, or the others would fall into them. */
export function averageOver(
  target: Pick<Target, "weights">,
  roots: readonly Pick<DmrgResult, "isUnwanted">[],
): TargetedRoots {
  return averageOf({ weights: weightsOf(target, roots) }, roots.length);
}

/** The lowest states of a sector, ascending; fewer than its weights if `irrep: lowest` finds an irrep with so few. */
export async function* findRoots(problem: Problem, target: Target, journal: Journal): Work<DmrgResult[]> {
  const { integrals, settings } = problem;
  const irreps =
    target.irrep === "lowest"
      ? yield* journal.once("screening", (inner) => contendingIrreps(problem, target, inner))
      : [target.irrep];
  const lowest = () => journal.once("lowest", (inner) => lowestAmong(problem, target, irreps, inner));
  if (target.weights.length === 1) return [yield* lowest()];

  const irrep = irreps.length === 1 ? irreps[0] : (yield* asPart("choosing the irrep", lowest())).state.irrep;
  const { electrons, twiceSpin } = target;
  const available = countStates(integrals.irreps, electrons, twiceSpin, irrep, settings.symmetry !== "u1");
  const targeted = averageOf(target, available);
  const sector = makeSector(electrons, twiceSpin, irrep);
  const start = (inner: Journal): Work<Start> => findStart(problem, sector, targeted.weights.length, inner);
  return yield* rootsFrom(problem, targeted, start, journal);
}

/** The roots of one sector, in the way that the settings ask for. */
export async function* rootsFrom(
  problem: AnyProblem,
  targeted: TargetedRoots,
  start: LazyStart,
  journal: Journal,
): Work<DmrgResult[]> {
  const { settings } = problem;
  const { length: count } = targeted.weights;
  if (settings.excited === "project" && count > 1) {
    const first = typeof start === "function" ? yield* journal.once("start", start) : start;
    return yield* findRootByRoot(problem, first, count, journal);
  }
  const averaged = yield* journal.once("average", (inner) => optimizeTogether(problem, targeted, start, inner));
  if (!settings.refine || count === 1) return averaged;

  const known = { roots: averaged.map(({ state }) => state), complete: false, search: averaged[0].search };
  const results = yield* findRootByRoot(forKnownStates(problem), known, averaged.length, journal);
  return results.map((result, root) => continuing(averaged[root], result));
}

/** Converges roots that share their bonds, by averaged sweeps or on the Grassmann manifold. */
export function optimizeTogether(problem: AnyProblem, targeted: TargetedRoots, start: LazyStart, journal: Journal) {
  const isSubspace = problem.settings.excited === "riemannian" && targeted.weights.length > 1;
  return (isSubspace ? optimizeSubspace : optimize)(problem, targeted, start, journal);
}

/** In hartree: how far above the highest wanted root the lower states are lifted, at least. */
const LEAST_CLEARANCE = 1;

/** The lowest root of H with the lower states lifted well above `highest`, which no wanted root exceeds. */
export function targetedAbove(lower: readonly Pick<DmrgResult, "state" | "energy">[], highest: number): TargetedRoots {
  const ceiling = highest + Math.max(LEAST_CLEARANCE, ...lower.map(({ energy }) => highest - energy));
  return { weights: [1], lower: lower.map(({ state, energy }) => ({ state, shift: ceiling - energy })) };
}

/**
 * Gives each root bonds of its own: it is the lowest state that is orthogonal to those before it. Each starts from the
 * best combination of the start's roots.
 */
async function* findRootByRoot(problem: AnyProblem, start: Start, count: number, journal: Journal): Work<DmrgResult[]> {
  const { energies } = yield* diagonalized(problem, start, LOWEST_ROOT);
  const highest = energies[Math.min(count, energies.length) - 1];
  const results: DmrgResult[] = [];
  for (let root = 0; root < count; root++) {
    const targeted = targetedAbove(results, highest);
    const kept = Math.min(start.complete ? 1 : 1 + EXTRA_ROOTS, start.roots.length - root);
    async function* ownStart(): Work<Start> {
      return { ...start, roots: (yield* diagonalized(problem, start, targeted)).roots.slice(0, kept) };
    }
    const run = journal.once(`root ${root}`, (inner) => optimize(problem, targeted, ownStart, inner));
    results.push(...(yield* asPart(`root ${root}`, run)));
  }
  return results.sort((a, b) => a.energy - b.energy);
}

async function* diagonalized(
  problem: AnyProblem,
  { roots }: Start,
  targeted: TargetedRoots,
): Work<Pick<Start, "roots"> & { energies: number[] }> {
  const optimizer = new Optimizer(problem, roots[0].order, restoreRoots(roots), targeted);
  try {
    const energies = yield* during("choosing where to start", optimizer.diagonalize());
    return { energies, roots: saveRoots(optimizer.state, optimizer.order) };
  } finally {
    await optimizer.release();
  }
}
