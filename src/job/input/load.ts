/** A job that fits the schema, and the files that it names. */
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { expandPath } from "../../io/paths.js";
import type { HamiltonianFile, IntegralFormat } from "../../io/hamiltonian-file.js";
import { readOneResult, splitPoint } from "../../io/result/read.js";
import type { Result } from "../../io/result/types.js";
import type { Lattice } from "../../operators/lattice/local-space.js";
import type { SavedState } from "../../states/saved-state.js";
import { labelsOf } from "../../states/saving.js";
import { VACUUM } from "../../symmetry/sector.js";
import { type JobDocument, type KeyPath, quote } from "./document.js";
import type { InputJob } from "./keys.js";

export interface LoadedJob<Keys extends InputJob = InputJob> {
  readonly job: Keys;
  readonly document: JobDocument;
  readonly format: IntegralFormat;
  /** These paths are absolute. */
  readonly integrals: string;
  readonly dipole: string | undefined;
  readonly output: string;
  readonly inputs: readonly string[];
  readonly inMemory?: InMemoryFiles;
}

/** What the library hands over in place of the files that `hamiltonian` and `dmrg.guess` name. */
export interface InMemoryFiles {
  readonly integrals?: HamiltonianFile | undefined;
  readonly guess?: Result | undefined;
  /** Set where the guess is a scan's neighbouring point, so that the lowest state may lie in another sector. */
  readonly mayLeave?: boolean;
}

/** The absolute form of the path that a job gives at `key`. A job written on Windows may separate folders with backslashes. */
export function resolvePath(document: JobDocument, key: KeyPath, text: string): string {
  const refusal = (cause: string, cure: string) => document.error(key, cause, cure);
  const path = expandPath(text, { folder: document.folder, refusal });
  const [given, slashed] = [path, path.replaceAll("\\", "/")].map((form) => resolve(document.folder, form));
  return existsSync(given) ? given : slashed;
}

/** The earlier result that a key names as its guess or start. `kinds` says what else the key could be, and `inMemory` stands in for the file. */
export async function readNamedResult(
  given: string,
  key: KeyPath,
  kinds: string,
  document: JobDocument,
  inMemory?: Result,
  read = readOneResult,
): Promise<{ path: string; result: Result }> {
  const path = resolvePath(document, key, given);
  if (inMemory || existsSync(splitPoint(path).file)) return { path, result: inMemory ?? (await read(path)) };
  const cause = `The ${key[key.length - 1]} ${quote(given)} is not a known kind, and there is no file ${path}.`;
  throw document.error(key, cause, `Give ${kinds}, or a result file relative to the job.`);
}

/** Refuses a saved state that does not live on this lattice. */
export function refuseMisfit(state: SavedState, lattice: Lattice, key: KeyPath, document: JobDocument): void {
  if (state.infinite)
    throw document.error(key, "The saved state is infinite, and the job is not.", "Use the result of a finite job.");
  const own = labelsOf({ ...lattice, target: VACUUM });
  const textOf = ({ symmetry, siteIrreps, lattice: saved }: typeof own): string =>
    [symmetry, siteIrreps, saved?.moduli, saved?.sites].join();
  if (textOf(state) === textOf(own) && !state.rotation) return;
  const cause = "The saved state has other sites or orbitals than the job, or another symmetry.";
  throw document.error(key, cause, "Run both jobs on the same sites, with the same `dmrg.symmetry`.");
}
