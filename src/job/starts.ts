/** Several broken-symmetry starts, each optimised at a small bond dimension. The lowest becomes the guess. */
import type { Integrals } from "../integrals/integrals.js";
import type { StartSummary } from "../io/result/types.js";
import { findRoots } from "../algorithms/dmrg/states.js";
import type { Calculation, DmrgResult, Target } from "../algorithms/dmrg/types.js";
import type { Journal } from "../runtime/journal.js";
import { type Measuring, measureState } from "../algorithms/observables/state.js";
import { asPart, inEntry, type Work } from "../algorithms/progress.js";
import { arrangementsOf, type GuessContext, type Starts } from "./centres.js";
import { quote } from "./input/document.js";
import { asOccupations, misfitOf } from "./guess.js";
import type { Job } from "./input/schema.js";
import { stateFields, weightField } from "./summary.js";

const DEFAULT_BOND_DIM = 20;

/** Each entry gets the guesses that have its electrons, spin and irrep. */
export function resolveStarts({ dmrg }: Job, targets: readonly Target[], context: GuessContext): Starts | undefined {
  if (dmrg?.starts === undefined) return undefined;
  const { document, integrals, settings, warn } = context;
  const { guesses, permute = false, bond_dim: bondDim = Math.min(DEFAULT_BOND_DIM, settings.bondDim) } = dmrg.starts;
  if (dmrg.guess !== undefined) {
    throw document.error(
      ["dmrg", "guess"],
      "The lowest of `starts` is the guess, and another is given.",
      "Remove one of the two.",
    );
  }
  const used = new Set<number>();
  const byEntry = targets.map((target, entry) => {
    const all = guesses.flatMap((given, index) => {
      const path = ["dmrg", "starts", "guesses", index];
      if (typeof given !== "string")
        return arrangementsOf(given, permute, target, path, context).map((each) => ({ ...each, index }));
      const occupations = asOccupations(given);
      if (occupations !== undefined) return { label: occupations, occupations, index };
      throw document.error(
        path,
        `The start ${quote(given)} is neither occupations nor centres.`,
        "Give one of 0, a, b, 2 for each active orbital.",
      );
    });
    const fitting = all.filter(({ occupations }) => misfitOf(occupations, target, context) === undefined);
    if (fitting.length === 0) {
      const cause = `No start fits \`states.${entry}\`. ${misfitOf(all[0].occupations, target, context)}`;
      throw document.error(["dmrg", "starts", "guesses"], cause, "Give a start for each state's spin and irrep.");
    }
    for (const { index } of fitting) used.add(index);
    // With restricted orbitals, turning every spin over gives the same energy.
    const flipped = (text: string): string => text.replace(/[ab]/g, (spin) => (spin === "a" ? "b" : "a"));
    const isSame = (a: string, b: string): boolean => a === b || (integrals.restricted && a === flipped(b));
    return fitting.filter((each, i) => fitting.findIndex((other) => isSame(other.occupations, each.occupations)) === i);
  });
  for (const index of guesses.keys())
    if (!used.has(index)) warn(`Start ${index} has the spin or irrep of no state, and is left out.`);
  return { bondDim, byEntry };
}

/** Gives the calculations with their guesses, and each entry's starts from the lowest up. All share one orbital order. */
export async function* rankStarts(
  { bondDim, byEntry }: Starts,
  calculations: readonly Calculation[],
  measuring: Measuring & { readonly integrals: Integrals },
  journal: Journal,
): Work<{ calculations: Calculation[]; starts: StartSummary[] }> {
  const { integrals, storage } = measuring;
  const outcome = { calculations: new Array<Calculation>(), starts: new Array<StartSummary>() };
  let { order } = calculations[0].settings;
  for (const [entry, { target, settings }] of calculations.entries()) {
    const ranked: { root: DmrgResult; summary: StartSummary }[] = [];
    for (const [index, { label, occupations }] of byEntry[entry].entries()) {
      const own = {
        ...settings,
        bondDim,
        order,
        schedule: undefined,
        guess: { kind: "occupations", occupations, isHeld: true } as const,
      };
      const work = journal.once(`start ${entry} ${index}`, async function* (inner) {
        const [root] = yield* findRoots({ integrals, settings: own, storage }, { ...target, weights: [1] }, inner);
        const { groups = [] } = stateFields(
          yield* measureState(root.state, { ...measuring, quantities: ["correlations"] }),
        );
        const { energy, converged, state } = root;
        return { root, summary: { entry, label, occupations, energy, converged, ...weightField(state), groups } };
      });
      ranked.push(yield* inEntry(entry, asPart(`start ${index}`, work)));
      ({ order } = ranked[0].root.state);
    }
    ranked.sort((a, b) => a.root.energy - b.root.energy);
    outcome.starts.push(...ranked.map(({ summary }) => summary));
    outcome.calculations.push({
      target,
      settings: { ...settings, guess: { kind: "states", states: [ranked[0].root.state] } },
    });
  }
  return outcome;
}
