/** Makes the library's Hamiltonians from a file, from arrays or from a model, checks them, and finds their states. */
import { resolve } from "node:path";
import { integralsFromArrays } from "../integrals/integrals.js";
import { copiesAgree, SYMMETRY_NOISE } from "../io/fcidump/refusals.js";
import { type HamiltonianFile, readHamiltonian } from "../io/hamiltonian-file.js";
import { looksLikeHdf5 } from "../io/hdf5/format.js";
import type { Result } from "../io/result/types.js";
import { type Job, loadJob } from "../job/read.js";
import { runInMemory } from "../job/run.js";
import {
  type CalculationOptions,
  finiteNumber,
  flatArray,
  inputError,
  type NumberArray,
  requireKeys,
  sizeOfMatrix,
} from "./arguments.js";
import { requireSameBasis, resultOf, type StateData } from "./state.js";

/** What a job has under `hamiltonian`, and the integrals that it would read. A model has none. */
export interface HamiltonianData {
  readonly section: Job["hamiltonian"];
  readonly file?: HamiltonianFile;
}

export type IrrepKeys = Pick<Job["hamiltonian"], "point_group" | "numbering">;

/** H = constant + Σ h_pq E_pq + ½ Σ (pq|rs) p† r† s q in N real orthonormal orbitals, with the names of an HDF5 integral file. */
export interface IntegralArrays extends Pick<IrrepKeys, "point_group"> {
  /** h[p, q] */
  readonly one_electron: NumberArray;
  /** (pq|rs) at [p, q, r, s], in chemists' order. */
  readonly two_electron: NumberArray;
  readonly constant?: number;
  readonly electrons: number;
  /** Of each orbital, from 1 to 8 as Molpro numbers them. Default: all 1. */
  readonly irreps?: ArrayLike<number>;
}

/** The section as the job's schema reads it. */
async function checked(hamiltonian: Job["hamiltonian"]): Promise<Job["hamiltonian"]> {
  return (await loadJob({ hamiltonian }, {}, "Hamiltonian")).job.hamiltonian;
}

export async function fromModel(model: Job["hamiltonian"]["model"]): Promise<HamiltonianData> {
  if (model === undefined)
    throw inputError("The model is missing.", 'Give one such as { name: "hubbard", size: [8] }.');
  return { section: await checked({ model }) };
}

export async function fromFile(given: string, naming: IrrepKeys): Promise<HamiltonianData> {
  if (typeof given !== "string") throw inputError("The path is not a string.", "Give that of an FCIDUMP or HDF5 file.");
  requireKeys(naming, "naming", ["point_group", "numbering"]);
  const path = resolve(given);
  const format = looksLikeHdf5(path) ? "hdf5" : "fcidump";
  const section = await checked({ [format]: path, ...naming });
  return { section, file: await readHamiltonian(path, format, undefined, section.numbering) };
}

export async function fromArrays(arrays: IntegralArrays): Promise<HamiltonianData> {
  requireKeys(arrays, "arrays", ["one_electron", "two_electron", "constant", "electrons", "irreps", "point_group"]);
  const { electrons, constant = 0, point_group } = arrays;
  const size = sizeOfMatrix(arrays.one_electron, "one_electron");
  if (!Number.isInteger(electrons) || electrons < 0 || electrons > 2 * size)
    throw inputError(`\`electrons\` is ${electrons}.`, `Give a whole number from 0 to ${2 * size}.`);
  const irreps = flatArray(arrays.irreps ?? new Array<number>(size).fill(1), "irreps", size, 1).map((label) => {
    if (Number.isInteger(label) && label >= 1 && label <= 8) return label - 1;
    throw inputError(`\`irreps\` has ${label}.`, "Number the irreps from 1 to 8, as Molpro does.");
  });
  const one = flatArray(arrays.one_electron, "one_electron", size, 2);
  const two = flatArray(arrays.two_electron, "two_electron", size, 4);
  const integrals = integralsFromArrays(irreps, finiteNumber(constant, "constant"), one, two);

  // Only one of each set of equal integrals was taken, and none that the irreps forbid. All the others must agree.
  const check = (name: string, given: number, kept: number, ...orbitals: number[]): void => {
    if (copiesAgree(given, kept)) return;
    const element = `\`${name}[${orbitals.join(", ")}]\` is ${given}`;
    if (orbitals.reduce((irrep, p) => irrep ^ irreps[p], 0) === 0) {
      const cure = "Give h[p, q] and (pq|rs) in chemists' order, in real orbitals.";
      throw inputError(`${element}, but ${kept} with its indices swapped.`, cure);
    }
    if (Math.abs(given) > SYMMETRY_NOISE)
      throw inputError(`${element}, but \`irreps\` says that it is zero.`, "Correct `irreps`, or leave it out.");
  };
  for (let p = 0, pqrs = 0; p < size; p++) {
    for (let q = 0; q < size; q++) {
      check("one_electron", one[p * size + q], integrals.one(0, p, q), p, q);
      for (let r = 0; r < size; r++)
        for (let s = 0; s < size; s++) check("two_electron", two[pqrs++], integrals.two(0, 0, p, q, r, s), p, q, r, s);
    }
  }

  const section = await checked({ fcidump: "arrays", point_group });
  const header = { electrons, twiceSpin: electrons % 2, irrep: 0, pointGroup: undefined };
  const labels = { irrepOffset: 1, numbering: "molpro" } as const;
  const remarks = { dialect: [], notes: [], warnings: [] };
  return { section, file: { integrals, ...header, ...labels, otherNumberings: [], ...remarks } };
}

/** The sections of a job that say which states to find, and how. */
export type DmrgJob = Pick<Job, "orbitals" | "states" | "dmrg" | "tree" | "observe">;

/** Makes a job of a Hamiltonian, some sections and perhaps a guess, and runs it in memory. */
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
