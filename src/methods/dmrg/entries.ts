import type { Integrals } from "../../chemistry/integrals.js";
import { countStates } from "../../chemistry/sectors.js";
import { trimMemory } from "../../kernel/index.js";
import type { Storage } from "../../sweep/environment-store.js";
import type { Journal } from "../journal.js";
import { inEntry, type Work } from "../progress.js";
import { findRoots } from "./states.js";
import type { Calculation, DmrgResult } from "./types.js";

/**
 * The roots of each of a job's entries. All get one orbital order or tree, so that their errors are alike and they can be
 * compared. The entry with the most determinants has the most to gain from the order, so it runs first and chooses it.
 */
export async function* findEntries(
  integrals: Integrals,
  calculations: readonly Calculation[],
  storage: Storage | undefined,
  journal: Journal,
): Work<DmrgResult[][]> {
  const sizes = calculations.map(({ target: { electrons, twiceSpin } }) =>
    [0, 1, 2, 3, 4, 5, 6, 7].reduce(
      (sum, irrep) => sum + countStates(integrals.irreps, electrons, twiceSpin, irrep, false),
      0,
    ),
  );
  const leader = sizes.indexOf(Math.max(...sizes));
  const found: DmrgResult[][] = [];
  for (const entry of new Set([leader, ...calculations.keys()])) {
    const { target, settings } = calculations[entry];
    const chosen = entry === leader ? undefined : found[leader][0].state;
    const tree = settings.tree && { ...settings.tree, shape: chosen?.tree?.parents ?? settings.tree.shape };
    const problem = { integrals, settings: { ...settings, order: chosen?.order ?? settings.order, tree }, storage };
    found[entry] = yield* inEntry(
      entry,
      journal.once(`entry ${entry}`, (inner) => findRoots(problem, target, inner)),
    );
    trimMemory();
    yield { kind: "found", entry, roots: found[entry].map(({ energy, converged }) => ({ energy, converged })) };
  }
  return found;
}
