/** Makes a job of a Hamiltonian, some sections and perhaps a guess, and runs it in memory. */
import type { Result } from "../io/result/types.js";
import type { Job } from "../job/read.js";
import { runInMemory } from "../job/run.js";
import { type CalculationOptions, inputError } from "./arguments.js";
import type { HamiltonianData } from "./hamiltonian.js";
import { requireSameBasis, resultOf, type StateData } from "./state.js";

/** The sections of a job that say which states to find, and how. */
export type DmrgJob = Pick<Job, "orbitals" | "states" | "dmrg" | "tree" | "observe">;

export function findStates(
  { section, file }: HamiltonianData,
  sections: DmrgJob,
  guess: readonly StateData[],
  options: CalculationOptions,
): Promise<Result> {
  const job = { ...sections, hamiltonian: section };
  if (guess.length === 0) return runInMemory(job, { integrals: file }, options);
  if (job.dmrg?.guess !== undefined)
    throw inputError("There is a guess in the options, and another in `dmrg.guess`.", "Remove one of the two.");
  for (const state of guess) requireSameBasis(guess[0], state);
  // The job names a result file, for which the states stand in.
  const dmrg = { ...job.dmrg, guess: "states.h5" };
  return runInMemory({ ...job, dmrg }, { integrals: file, guess: resultOf(byEntry(guess)) }, options);
}

/** Puts roots that were found together next to each other, and numbers them from 0 as a result does. */
function byEntry(states: readonly StateData[]): StateData[] {
  const distinct = [...new Map(states.map((state) => [state.summary, state])).values()];
  return [...new Set(distinct.map(({ firstRoot }) => firstRoot))].flatMap((first) =>
    distinct
      .filter(({ firstRoot }) => firstRoot === first)
      .sort((a, b) => a.summary.root - b.summary.root)
      .map((state, root) => ({ ...state, summary: { ...state.summary, root } })),
  );
}
