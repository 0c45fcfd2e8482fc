import { countStates } from "../../integrals/sectors.js";
import { makeSector } from "../../symmetry/sector.js";
import type { Journal } from "../../runtime/journal.js";
import { asPart, type Work } from "../progress.js";
import { extrapolate } from "./extrapolate.js";
import { contendingIrreps, lowestAmong } from "./lowest-irrep.js";
import { type TargetedRoots, type AnyProblem, forKnownStates, type Problem } from "./problem.js";
import { targetedAbove, findRootByRoot } from "./root-by-root.js";
import { optimize } from "./optimize.js";
import type { LazyStart } from "./run.js";
import { findStart } from "../start/index.js";
import type { DmrgResult, DmrgSettings, Start, Target } from "./types.js";

/** Whether the roots of one sector end as one MPS. */
export function sharesBonds({ excited, refine }: DmrgSettings): boolean {
  return excited === "average" && !refine;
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

/** The aim of averaging roots that are known. Unwanted ones need room in the bonds too, or the others would fall into them. */
export function averageOver(
  target: Pick<Target, "weights">,
  roots: readonly Pick<DmrgResult, "isUnwanted">[],
): TargetedRoots {
  return averageOf({ weights: weightsOf(target, roots) }, roots.length);
}

/** Leaves the results as they are unless the settings ask for it. */
export async function* extrapolateRoots(
  problem: AnyProblem,
  target: Pick<Target, "weights">,
  results: readonly DmrgResult[],
  journal: Journal,
): Work<DmrgResult[]> {
  if (!problem.settings.extrapolate) return [...results];
  if (sharesBonds(problem.settings)) {
    return yield* asPart("extrapolation", extrapolate(problem, averageOver(target, results), results, journal));
  }
  const extrapolated: DmrgResult[] = [];
  for (const [root, result] of results.entries()) {
    const targeted = targetedAbove(results.slice(0, root), result.energy);
    const work = journal.once(`extrapolation ${root}`, (inner) => extrapolate(problem, targeted, [result], inner));
    extrapolated.push(...(yield* asPart(`extrapolation of root ${root}`, work)));
  }
  return extrapolated;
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
  const averaged = yield* journal.once("average", (inner) => optimize(problem, targeted, start, inner));
  return settings.refine && count > 1 ? yield* refined(problem, averaged, journal) : averaged;
}

async function* refined(problem: AnyProblem, averaged: readonly DmrgResult[], journal: Journal): Work<DmrgResult[]> {
  const start = { roots: averaged.map(({ state }) => state), complete: false, search: averaged[0].search };
  const results = yield* findRootByRoot(forKnownStates(problem), start, averaged.length, journal);
  return results.map((result, root) => ({
    ...result,
    history: [...averaged[root].history, ...result.history].map((record, i) => ({ ...record, sweep: i + 1 })),
  }));
}
