import { countStates } from "../../chemistry/sectors.js";
import { Journal } from "../journal.js";
import { asPart, type Work } from "../progress.js";
import { extrapolate } from "./extrapolate.js";
import { contendingIrreps, lowestAmong } from "./lowest-irrep.js";
import { LOWEST_ROOT, type Problem } from "./problem.js";
import { aimAbove, findRootByRoot } from "./root-by-root.js";
import { optimize } from "./run.js";
import { findStart, type Start } from "./start.js";
import type { DmrgResult, Target } from "./types.js";

/** The lowest states of a sector, ascending; fewer than its weights if `irrep: lowest` finds an irrep with so few. */
export async function* findStates(problem: Problem, target: Target, journal = Journal.from()): Work<DmrgResult[]> {
  const results = yield* journal.once("roots", (inner) => findRoots(problem, target, inner));
  const { extrapolate: wanted, excited, refine } = problem.settings;
  if (!wanted) return results;
  if (results.length > 1 && excited === "average" && !refine) {
    const aim = { weights: normalized(target.weights.slice(0, results.length)), lower: [] };
    return yield* asPart("extrapolation", extrapolate(problem, aim, results, journal));
  }
  const extrapolated: DmrgResult[] = [];
  for (const [root, result] of results.entries()) {
    const aim = root === 0 ? LOWEST_ROOT : aimAbove(results.slice(0, root), result.energy);
    const work = journal.once(`extrapolation ${root}`, (inner) => extrapolate(problem, aim, [result], inner));
    extrapolated.push(...(yield* asPart(results.length > 1 ? `extrapolation of root ${root}` : "extrapolation", work)));
  }
  return extrapolated;
}

async function* findRoots(problem: Problem, target: Target, journal: Journal): Work<DmrgResult[]> {
  const { integrals, settings } = problem;
  const irreps =
    target.irrep === "lowest"
      ? yield* journal.once("screening", (inner) => contendingIrreps(problem, target, inner))
      : [target.irrep];
  const lowest = () => journal.once("lowest", (inner) => lowestAmong(problem, target, irreps, inner));
  if (target.weights.length === 1) return [yield* lowest()];

  const irrep = irreps.length === 1 ? irreps[0] : (yield* asPart("choosing the irrep", lowest())).state.irrep;
  const { electrons, twiceSpin } = target;
  const available = countStates(integrals.irreps, electrons, twiceSpin, irrep, settings.symmetry === "su2");
  const weights = normalized(target.weights.slice(0, available));
  const start = (): Work<Start> => findStart(problem, { electrons, twiceSpin, irrep }, weights.length);
  if (settings.excited === "project") {
    return yield* findRootByRoot(problem, yield* journal.once("start", start), weights.length, journal);
  }
  const averaged = yield* journal.once("average", (inner) => optimize(problem, { weights, lower: [] }, start, inner));
  return settings.refine ? yield* refined(problem, averaged, journal) : averaged;
}

/** Of a user's schedule only the last stage is repeated, since the others would undo what the roots have. */
async function* refined(problem: Problem, averaged: readonly DmrgResult[], journal: Journal): Work<DmrgResult[]> {
  const settings = { ...problem.settings, schedule: problem.settings.schedule?.slice(-1) };
  const start = { roots: averaged.map(({ state }) => state), complete: false };
  const results = yield* findRootByRoot({ ...problem, settings }, start, averaged.length, journal);
  return results.map((result, root) => ({
    ...result,
    history: [...averaged[root].history, ...result.history].map((record, i) => ({ ...record, sweep: i + 1 })),
  }));
}

function normalized(weights: readonly number[]): number[] {
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  return weights.map((weight) => weight / total);
}
