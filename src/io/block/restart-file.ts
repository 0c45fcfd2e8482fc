/**
 * What one run of weft-block leaves for the next. It has the format of a checkpoint, since loading the HDF5 library to
 * read the result would take longer than a small run does.
 */
import type { PackedIntegrals } from "../../integrals/integrals.js";
import { InputError } from "../../runtime/errors.js";
import { PROGRAM_VERSION } from "../../runtime/installation.js";
import { readCheckpoint, writeCheckpoint } from "../checkpoint.js";
import type { Result } from "../result/types.js";

export interface SavedRun {
  /** Without its measurements. */
  readonly result: Result;
  readonly integrals: PackedIntegrals;
  /** The sectors whose states on the same integrals were in this folder before. */
  readonly displaced: readonly string[];
}

export function writeSavedRun(path: string, { result, ...rest }: SavedRun): void {
  const states = result.states.map((state) => ({ ...state, datasets: {} }));
  const run: SavedRun = { ...rest, result: { ...result, states, transitions: [] } };
  const checkpoint = { integralsHash: result.integralsHash, settings: { version: PROGRAM_VERSION } };
  writeCheckpoint({ path, draft: `${path}.${process.pid}.tmp` }, { ...checkpoint, journal: { run } }, false);
}

/** Undefined if there is no such file, if it is damaged, or if another version of weft wrote it. */
export function readSavedRun(path: string): SavedRun | undefined {
  try {
    const checkpoint = readCheckpoint(path);
    if (checkpoint?.settings["version"] !== PROGRAM_VERSION) return undefined;
    return checkpoint.journal["run"] as SavedRun;
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}
