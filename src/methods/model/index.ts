import { trimMemory } from "../../kernel/index.js";
import { Chain } from "../../network/chain.js";
import type { Model } from "../../operators/lattice/model.js";
import type { Storage } from "../../sweep/environment-store.js";
import type { ModelProblem } from "../dmrg/problem.js";
import { type Resources, sweepResources } from "../dmrg/resources.js";
import { energyTolerance } from "../dmrg/schedule.js";
import { averageOf, extrapolateRoots, rootsFrom } from "../dmrg/states.js";
import type { DmrgResult } from "../dmrg/types.js";
import type { Journal } from "../journal.js";
import { asPart, inEntry, mapped, type Work } from "../progress.js";
import { treeResources } from "../tree/resources.js";
import { contendingSectors, lowestIn } from "./lowest-sector.js";
import { modelStart, modelTrees } from "./start.js";
import type { ModelCalculation, ModelTarget } from "./types.js";
import { progressFrom, resultFrom, settingsIn, unitFor } from "./units.js";

/** The roots of each of a job's entries. All get the tree of the first. */
export async function* findModelEntries(
  given: Model,
  calculations: readonly ModelCalculation[],
  storage: Storage | undefined,
  journal: Journal,
): Work<DmrgResult[][]> {
  const unit = unitFor(given.energyScale);
  const model = given.dividedBy(unit);
  const found: DmrgResult[][] = [];
  for (const [entry, { target, settings }] of calculations.entries()) {
    const tree = settings.tree && {
      ...settings.tree,
      shape: found.at(0)?.[0].state.tree?.parents ?? settings.tree.shape,
    };
    const problem = { model, settings: settingsIn(unit, { ...settings, tree }), storage };
    const work = journal.once(`entry ${entry}`, async function* (inner) {
      return yield* extrapolateRoots(
        problem,
        target,
        yield* findRoots(problem, target, inner),
        inner.scope("extrapolate"),
      );
    });
    const roots = yield* inEntry(
      entry,
      mapped(work, (progress) => progressFrom(unit, progress)),
    );
    found.push(roots.map((root) => resultFrom(unit, root)));
    trimMemory();
    yield { kind: "found", entry, roots: found[entry].map(({ energy, converged }) => ({ energy, converged })) };
  }
  return found;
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
  return yield* rootsFrom(problem, averageOf(target, roots), () => modelStart(problem, chosen, roots), journal);
}

export function estimateModel(model: Model, { target, settings }: ModelCalculation): Resources {
  const { symmetry, sites } = model.lattice;
  const sector = target.sectors[target.likeliest];
  const extent = { roots: target.weights.length, sectors: Math.min(2, target.sectors.length), ranks: 1, held: 0 };
  if (settings.tree)
    return treeResources(modelTrees({ model, settings }, sector), () => model.treeOperator(), settings, extent);
  return sweepResources(new Chain(symmetry, sites, sector), [model.mpo], settings, extent);
}
