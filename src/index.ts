import { buildAddonOnFirstUse } from "./io/native-build.js";
import type { Summary } from "./io/result/types.js";
import { requireNode } from "./io/version.js";
import type { MeasureOptions } from "./job/measure-saved.js";
import type { RunOptions } from "./job/run.js";
import type { Job } from "./job/input/schema.js";
import type { Quantity } from "./algorithms/observables/quantities.js";

export { InputError } from "./io/input-error.js";
export { readResult } from "./io/result/read.js";
export type {
  EvolutionSummary,
  RankSummary,
  Result,
  StartSummary,
  StateSummary,
  StoredState,
  StoredTransition,
  Summary,
  TransitionSummary,
} from "./io/result/types.js";
export { StorageError } from "./io/storage-error.js";
export { JobStopped, type JobEvent } from "./job/events.js";
export type { MeasureOptions } from "./job/measure-saved.js";
export type { RunOptions } from "./job/run.js";
export type { Job } from "./job/input/schema.js";
export type { SweepRecord } from "./algorithms/dmrg/types.js";
export type { Dataset, Datasets, Quantity } from "./algorithms/observables/quantities.js";
export type { Progress } from "./algorithms/progress.js";
export type { SavedState } from "./states/saved-state.js";

requireNode();

/**
 * Runs a job, given as an object or as the path of a job file or an FCIDUMP file, and writes its result file.
 * It prints nothing. It rejects with `InputError`, `StorageError` or `JobStopped`.
 */
export async function runJob(source: string | Job, options: RunOptions = {}): Promise<Summary> {
  buildAddonOnFirstUse((message) => options.onEvent?.({ kind: "note", message }));
  const { executeJob } = await import("./job/run.js");
  return executeJob(source, options);
}

/** Measures the states of a result file and adds the measurements to it. It prints nothing, and rejects as `runJob` does. */
export async function measureResult(
  path: string,
  quantities: readonly Quantity[],
  options: MeasureOptions = {},
): Promise<Summary> {
  buildAddonOnFirstUse((message) => options.onEvent?.({ kind: "note", message }));
  const { measureSaved } = await import("./job/measure-saved.js");
  return measureSaved(path, quantities, options);
}
