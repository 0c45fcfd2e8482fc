import type { Model } from "../../operators/lattice/model.js";
import type { Storage } from "../../environments/environment-store.js";
import { type Entry, solveEntries } from "../dmrg/entries.js";
import type { ModelProblem } from "../dmrg/problem.js";
import { energyTolerance } from "../dmrg/schedule.js";
import { averageOf, extrapolateRoots, rootsFrom } from "../dmrg/states.js";
import type { DmrgResult } from "../dmrg/types.js";
import type { Journal } from "../../runtime/journal.js";
import { asPart, inEntry, mapped, type Work } from "../progress.js";
import { findStart } from "../start/index.js";
import { contendingSectors, lowestIn } from "./lowest-sector.js";
import type { ModelCalculation, ModelTarget } from "./types.js";
import { progressFrom, resultFrom, settingsIn, unitFor } from "./units.js";

/** The roots of each of a job's entries. */
export async function* findModelEntries(
  given: Model,
  calculations: readonly ModelCalculation[],
  storage: Storage | undefined,
  journal: Journal,
): Work<DmrgResult[][]> {
  const unit = unitFor(given.energyScale);
  const model = given.dividedBy(unit);
  const entries = calculations.map(({ target, settings }): Entry<ModelProblem> => ({
    problem: { model, settings: settingsIn(unit, settings), storage },
    target,
    solve: (problem, inner) => findRoots(problem, target, inner),
  }));
  async function* solve(): Work<DmrgResult[][]> {
    const found = yield* solveEntries(entries, 0, journal);
    for (const [entry, { problem, target }] of entries.entries())
      found[entry] = yield* inEntry(
        entry,
        extrapolateRoots(problem, target, found[entry], journal.scope(`extrapolate ${entry}`)),
      );
    return found;
  }
  const found = yield* mapped(solve(), (progress) => progressFrom(unit, progress));
  return found.map((roots) => roots.map((root) => resultFrom(unit, root)));
}

async function* findRoots(problem: ModelProblem, target: ModelTarget, journal: Journal): Work<DmrgResult[]> {
  const { length: roots } = target.weights;
  const sectors = yield* journal.once("screening", (inner) => contendingSectors(problem, target, inner));
  let [chosen] = sectors;
  let best: DmrgResult | undefined;
  for (const [index, sector] of roots > 1 && sectors.length === 1 ? [] : sectors.entries()) {
    const work = lowestIn(problem, sector, journal);
    const result = yield* sectors.length > 1 ? asPart(`sector ${index + 1} of ${sectors.length}`, work) : work;
    if (!best || result.energy < best.energy - energyTolerance(problem.settings, result.discardedWeight))
      [chosen, best] = [sector, result];
  }
  if (best && roots === 1) return [best];
  return yield* rootsFrom(
    problem,
    averageOf(target, roots),
    (inner) => findStart(problem, chosen, roots, inner),
    journal,
  );
}
