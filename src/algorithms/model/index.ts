/** DMRG for the entries of a job on a lattice model. */
import type { Storage } from "../../environments/environment-store.js";
import type { SiteHamiltonian } from "../../operators/site-hamiltonian.js";
import type { Communicator } from "../../parallel/communicator.js";
import type { Journal } from "../../runtime/journal.js";
import { type Entry, solveEntries } from "../dmrg/entries.js";
import { extrapolateRoots } from "../dmrg/extrapolate.js";
import type { ModelProblem } from "../dmrg/problem.js";
import type { DmrgResult, DmrgSettings } from "../dmrg/types.js";
import { inEntry, mapped, type Work } from "../progress.js";
import { findRoots, type ModelTarget } from "./lowest-sector.js";
import { progressFrom, resultFrom, settingsIn, unitFor } from "./units.js";

export interface ModelCalculation {
  readonly target: ModelTarget;
  readonly settings: DmrgSettings;
}

/** The roots of each of a job's entries. */
export async function* findModelEntries(
  given: SiteHamiltonian,
  calculations: readonly ModelCalculation[],
  storage: Storage | undefined,
  journal: Journal,
  communicator?: Communicator,
): Work<DmrgResult[][]> {
  const unit = unitFor(given.energyScale);
  const model = given.dividedBy(unit);
  const entries = calculations.map(({ target, settings }): Entry<ModelProblem> => ({
    problem: { model, settings: settingsIn(unit, settings), storage, communicator },
    target,
    solve: (problem, inner) => findRoots(problem, target, inner),
  }));
  async function* solve(): Work<DmrgResult[][]> {
    const found = yield* solveEntries(entries, 0, journal);
    for (const [entry, { problem, target }] of entries.entries()) {
      const work = extrapolateRoots(problem, target, found[entry], journal.scope(`extrapolate ${entry}`));
      found[entry] = yield* inEntry(entry, work);
    }
    return found;
  }
  const found = yield* mapped(solve(), (progress) => progressFrom(unit, progress));
  return found.map((roots) => roots.map((root) => resultFrom(unit, root)));
}
