import { buildAddonOnFirstUse } from "./io/native-build.js";
import type { Summary } from "./io/result/types.js";
import type { RunOptions } from "./job/run.js";
import type { Job } from "./job/schema.js";

export { InputError } from "./io/input-error.js";
export { readResult } from "./io/result/read.js";
export type { Result, StateSummary, StoredState, Summary } from "./io/result/types.js";
export { StorageError } from "./io/storage-error.js";
export { JobStopped, type JobEvent } from "./job/events.js";
export type { RunOptions } from "./job/run.js";
export type { Job } from "./job/schema.js";
export type { Progress, SweepRecord } from "./methods/dmrg/types.js";
export type { SavedState } from "./network/saved-state.js";

/**
 * Runs a job, given as an object or as the path of a job file or an FCIDUMP file, and writes its result file.
 * It prints nothing. It rejects with `InputError`, `StorageError` or `JobStopped`.
 */
export async function runJob(source: string | Job, options: RunOptions = {}): Promise<Summary> {
  buildAddonOnFirstUse((message) => options.onEvent?.({ kind: "note", message }));
  const { executeJob } = await import("./job/run.js");
  return executeJob(source, options);
}
