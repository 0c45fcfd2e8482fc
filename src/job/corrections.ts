import type { Result } from "../io/result/types.js";
import type { DmrgResult } from "../algorithms/dmrg/types.js";
import type { Journal } from "../runtime/journal.js";
import { correctRoot, type Setting } from "../chemistry/perturbation/index.js";
import { rankPool } from "../chemistry/nevpt2/rank-pool.js";
import { asPart, type Work } from "../algorithms/progress.js";
import { ownPool } from "./piece-threads.js";
import { ptDatasets, summarizePt } from "./pt-result.js";
import { doubtsAbout } from "./pt-warnings.js";
import type { Remarks } from "./remarks.js";

/** Adds perturbation theory to each state of a result. `entries` has the same states, by entry and root. */
export async function* addCorrections(
  result: Result,
  entries: readonly (readonly DmrgResult[])[],
  { workers, ...given }: Omit<Setting, "pool"> & { readonly workers: number },
  journal: Journal,
  { warn }: Remarks,
): Work<Result> {
  const { problem, storage } = given;
  const { settings } = problem;
  const own = ownPool(workers, storage);
  const setting = { ...given, pool: storage?.communicator ? rankPool(storage.communicator, own, workers) : own };
  const [summaries, states] = [[...result.summary.states], [...result.states]];
  const all = entries.flatMap((roots) => roots.map((_, root) => ({ roots, root })));
  for (const [index, { roots, root }] of all.entries()) {
    // A run may be resumed with other settings here, and then only its states are of use.
    const name = `pt ${Object.values(settings).join(" ")} ${index}`;
    const work = journal.once(name, (inner) => correctRoot(setting, roots, root, inner));
    const correction = yield* asPart(all.length > 1 ? `state ${index}  ${settings.method}` : settings.method, work);
    const { energy } = roots[root];
    const added = doubtsAbout(correction, roots[root], problem);
    for (const doubt of added) warn(`State ${index} ${doubt}`);
    const doubts = [...(summaries[index].doubts ?? []), ...added.map((doubt) => `It ${doubt}`)];
    summaries[index] = { ...summaries[index], doubts, pt: summarizePt(correction, energy, settings) };
    states[index] = { ...states[index], datasets: { ...states[index].datasets, ...ptDatasets(correction, energy) } };
  }
  const converged = result.summary.converged && summaries.every(({ pt }) => pt?.converged);
  return { ...result, states, summary: { ...result.summary, converged, states: summaries } };
}
