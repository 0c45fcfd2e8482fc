/** DMRG-SCF for each state by itself. An excited state minimises the energy of its root, with the lower roots in the same orbitals. */
import type { Calculation } from "../../algorithms/dmrg/types.js";
import { asPart, inEntry, type Work } from "../../algorithms/progress.js";
import type { Journal } from "../../runtime/journal.js";
import type { Ensemble } from "./average.js";
import { optimizeOrbitals } from "./index.js";
import type { ScfProblem, ScfResult } from "./types.js";

/** Its `states` are one entry, in which all but this root are unwanted. */
export interface SpecificResult extends ScfResult {
  readonly entry: number;
  readonly root: number;
}

/**
 * In the job's order. `starts` has orbitals for each state, if they are known. Otherwise the roots of an entry start from
 * the orbitals of their average, in which they already have the right order.
 */
export async function* optimizeEach(
  problem: ScfProblem,
  starts: readonly Float64Array[] | undefined,
  { calculations, ...resources }: Ensemble,
  journal: Journal,
): Work<SpecificResult[]> {
  const results: SpecificResult[] = [];
  for (const [entry, calculation] of calculations.entries()) {
    const { target } = calculation;
    const run = (name: string, start: Float64Array | undefined, own: Calculation, only?: number): Work<ScfResult> => {
      const ensemble = { ...resources, calculations: [own], ...(only !== undefined && { only }) };
      return inEntry(
        entry,
        asPart(name, optimizeOrbitals({ ...problem, start }, ensemble, journal.scope(`${entry} ${name}`))),
      );
    };
    const hasAverage = target.weights.length > 1 && starts === undefined;
    const average = hasAverage ? yield* run("average", problem.start, calculation) : undefined;
    const guess = average && ({ kind: "states", states: average.states[0].map(({ state }) => state) } as const);
    const settings = { ...calculation.settings, ...(guess && { guess }) };
    const count = average?.states[0].filter(({ isUnwanted }) => !isUnwanted).length ?? target.weights.length;
    for (let root = 0; root < count; root++) {
      const start = starts?.[results.length] ?? average?.orbitals.rotation ?? problem.start;
      const own = { target: { ...target, weights: target.weights.slice(0, root + 1) }, settings };
      const found = yield* run(`root ${root}`, start, own, root);
      const wanted = found.states[0].filter(({ isUnwanted }) => !isUnwanted)[root];
      const roots = found.states[0].map((each) => ({ ...each, isUnwanted: each !== wanted }));
      results.push({ ...found, states: [roots], entry, root });
    }
  }
  return results;
}
