/** Several broken-symmetry starts, each optimised at a small bond dimension. The lowest becomes the guess. */
import { findRoots } from "../../algorithms/dmrg/roots.js";
import type { Calculation, DmrgResult, DmrgSettings } from "../../algorithms/dmrg/types.js";
import { measureState, stateFields } from "../../algorithms/observables/measure.js";
import { asPart, inEntry } from "../../algorithms/progress.js";
import { times } from "../../estimate/cost.js";
import { costOfRoots } from "../../estimate/runs.js";
import { NO_RESOURCES } from "../../estimate/memory.js";
import type { StartSummary } from "../../io/result/types.js";
import { quote } from "../input/document.js";
import type { JobStarts } from "../input/keys.js";
import { type Arrangement, arrangementsOf, type GuessContext, misfitOf } from "../input/molecule/guess.js";
import { asOccupations } from "../input/spellings.js";
import { requireChain } from "../input/tree.js";
import { weightField } from "./dmrg/summary.js";
import { asMolecule, requireMolecule, type Step, withSummary } from "./step.js";

const DEFAULT_BOND_DIM = 20;
const PATH = ["dmrg", "starts"];

/** The arrangements that `dmrg.starts` tries for each entry under `states`. */
export interface Starts {
  readonly bondDim: number;
  readonly byEntry: readonly (readonly Arrangement[])[];
}

export const starts: Step<"starts", Starts> = {
  name: "starts",

  resolve(input) {
    const { starts: given, guess } = input.job.dmrg ?? {};
    if (given === undefined) return undefined;
    const { molecule, guessContext } = requireMolecule(input, PATH);
    requireChain(input, PATH, "Ranking starts");
    if (guess !== undefined) {
      const cause = "The lowest of `starts` is the guess, and another is given.";
      throw input.document.error(["dmrg", "guess"], cause, "Remove one of the two.");
    }
    const { bond_dim: bondDim = Math.min(DEFAULT_BOND_DIM, guessContext.settings.bondDim) } = given;
    return {
      settings: { bondDim, byEntry: startsByEntry(given, molecule.calculations, guessContext) },
      described: { dmrg: { guess: undefined, starts: { permute: false, ...given, bond_dim: bondDim } } },
    };
  },

  estimate({ bondDim, byEntry }, { system, entries }) {
    return entries.map(({ sizes }, entry) => {
      const settings = settingsOfStart(system.calculations[entry].settings, bondDim, "");
      const cost = () => times(byEntry[entry].length, costOfRoots({ ...sizes, roots: 1 }, settings));
      return { ...NO_RESOURCES, cost };
    });
  },

  /** Each entry's starts are listed from the lowest up. All share one orbital order. */
  async *run({ bondDim, byEntry }, before, { storage, communicator, journal }) {
    const system = asMolecule(before.system);
    const { integrals } = system;
    const request = { ...system.measure, quantities: ["correlations"] } as const;
    const measuring = { ...request, integrals, dipoles: undefined, storage, communicator };
    const [calculations, summaries] = [new Array<Calculation>(), new Array<StartSummary>()];
    let { order } = system.calculations[0].settings;
    for (const [entry, { target, settings }] of system.calculations.entries()) {
      const ranked: { root: DmrgResult; summary: StartSummary }[] = [];
      for (const [index, { label, occupations }] of byEntry[entry].entries()) {
        const own = { ...settingsOfStart(settings, bondDim, occupations), order };
        const problem = { integrals, settings: own, storage, communicator };
        const work = journal.once(`start ${entry} ${index}`, async function* (inner) {
          const [root] = yield* findRoots(problem, { ...target, weights: [1] }, inner);
          const { groups = [] } = stateFields(yield* measureState(root.state, measuring));
          const { energy, converged, state } = root;
          return { root, summary: { entry, label, occupations, energy, converged, ...weightField(state), groups } };
        });
        ranked.push(yield* inEntry(entry, asPart(`start ${index}`, work)));
        ({ order } = ranked[0].root.state);
      }
      ranked.sort((a, b) => a.root.energy - b.root.energy);
      summaries.push(...ranked.map(({ summary }) => summary));
      const guess = { kind: "states", states: [ranked[0].root.state] } as const;
      calculations.push({ target, settings: { ...settings, guess } });
    }
    return { system: { ...system, calculations }, result: withSummary(before.result, { starts: summaries }) };
  },
};

function settingsOfStart(settings: DmrgSettings, bondDim: number, occupations: string): DmrgSettings {
  return { ...settings, bondDim, schedule: undefined, guess: { kind: "occupations", occupations, isHeld: true } };
}

/** Each entry gets the guesses that have its electrons, spin and irrep. */
function startsByEntry(
  { guesses, permute = false }: JobStarts,
  calculations: readonly Calculation[],
  context: GuessContext,
): Arrangement[][] {
  const { document, integrals, warn } = context;
  const used = new Set<number>();
  const byEntry = calculations.map(({ target }, entry) => {
    const all = guesses.flatMap((given, index) => {
      const path = [...PATH, "guesses", index];
      if (typeof given !== "string")
        return arrangementsOf(given, permute, target, path, context).map((each) => ({ ...each, index }));
      const occupations = asOccupations(given);
      if (occupations !== undefined) return { label: occupations, occupations, index };
      const cause = `The start ${quote(given)} is neither occupations nor centres.`;
      throw document.error(path, cause, "Give one of 0, a, b, 2 for each active orbital.");
    });
    const fitting = all.filter(({ occupations }) => misfitOf(occupations, target, context) === undefined);
    if (fitting.length === 0) {
      const cause = `No start fits \`states.${entry}\`. ${misfitOf(all[0].occupations, target, context)}`;
      throw document.error([...PATH, "guesses"], cause, "Give a start for each state's spin and irrep.");
    }
    for (const { index } of fitting) used.add(index);
    // With restricted orbitals, turning every spin over gives the same energy.
    const flipped = (text: string): string => text.replace(/[ab]/g, (spin) => (spin === "a" ? "b" : "a"));
    const isSame = (a: string, b: string): boolean => a === b || (integrals.restricted && a === flipped(b));
    return fitting.filter((each, i) => fitting.findIndex((other) => isSame(other.occupations, each.occupations)) === i);
  });
  for (const index of guesses.keys())
    if (!used.has(index)) warn(`Start ${index} has the spin or irrep of no state, and is left out.`);
  return byEntry;
}
