import { countStates } from "../chemistry/sectors.js";
import { trimMemory } from "../kernel/index.js";
import { type DmrgResult, findStates } from "../methods/dmrg/index.js";
import type { Journal } from "../methods/journal.js";
import { mapped } from "../methods/progress.js";
import type { Storage } from "../sweep/environment-store.js";
import type { JobEvent } from "./events.js";
import type { Calculation, ResolvedJob } from "./resolve.js";
import { summarizeState } from "./summary.js";

/**
 * The roots of each of the job's entries. All get one orbital order, so that their errors are alike and they can be
 * compared. The entry with the most determinants has the most to gain from the order, so it runs first and chooses it.
 */
export async function* findAllStates(
  resolved: ResolvedJob,
  storage: Storage,
  journal: Journal,
): AsyncGenerator<JobEvent, DmrgResult[][]> {
  const { integrals, calculations } = resolved;
  const sizeOf = ({ target: { electrons, twiceSpin } }: Calculation): number =>
    [0, 1, 2, 3, 4, 5, 6, 7].reduce(
      (sum, irrep) => sum + countStates(integrals.irreps, electrons, twiceSpin, irrep, false),
      0,
    );
  const sizes = calculations.map(sizeOf);
  const leader = sizes.indexOf(Math.max(...sizes));
  const found: DmrgResult[][] = [];
  for (const entry of new Set([leader, ...calculations.keys()])) {
    const { target, settings } = calculations[entry];
    const order = entry === leader ? settings.order : found[leader][0].state.order;
    const problem = { integrals, settings: { ...settings, order }, storage };
    const work = journal.once(`entry ${entry}`, (inner) => findStates(problem, target, inner));
    found[entry] = yield* mapped(work, (progress): JobEvent => ({ kind: "progress", entry, progress }));
    trimMemory();
    yield { kind: "states", entry, summaries: found[entry].map((root, i) => summarizeState(root, i, resolved)) };
  }
  return found;
}
