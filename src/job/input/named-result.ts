/** An earlier result file that a job names as its guess or as the start of an evolution. */
import { existsSync } from "node:fs";
import { readResult } from "../../io/result/read.js";
import type { Result } from "../../io/result/types.js";
import type { SavedState } from "../../states/saved-state.js";
import { labelsOf } from "../../states/saving.js";
import type { Lattice } from "../../operators/lattice/local-space.js";
import { VACUUM } from "../../symmetry/sector.js";
import { type JobDocument, type KeyPath, quote } from "./document.js";
import { resolvePath } from "./load.js";

export interface SavedResult {
  readonly path: string;
  readonly result: Result;
}

/** The result file that a key names. `kinds` says what else the key could be, and `inMemory` stands in for the file. */
export async function readNamedResult(
  given: string,
  key: KeyPath,
  kinds: string,
  document: JobDocument,
  inMemory?: Result,
): Promise<SavedResult> {
  const path = resolvePath(document, key, given);
  if (inMemory || existsSync(path)) return { path, result: inMemory ?? (await readResult(path)) };
  throw document.error(
    key,
    `The ${key[key.length - 1]} ${quote(given)} is not a known kind, and there is no file ${path}.`,
    `Give ${kinds}, or a result file relative to the job.`,
  );
}

export function refuseMisfit(state: SavedState, lattice: Lattice, key: KeyPath, document: JobDocument): void {
  const own = labelsOf({ ...lattice, target: VACUUM });
  const textOf = ({ symmetry, siteIrreps, lattice: saved }: typeof own): string =>
    [symmetry, siteIrreps, saved?.moduli, saved?.sites].join();
  if (textOf(state) === textOf(own) && !state.rotation) return;
  throw document.error(
    key,
    "The saved state has other sites or orbitals than the job, or another symmetry.",
    "Run both jobs on the same sites, with the same `dmrg.symmetry`.",
  );
}
