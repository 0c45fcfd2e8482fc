export { InputError } from "./io/input-error.js";
export { readResult } from "./io/result/read.js";
export type { Result, StateSummary, StoredState, Summary } from "./io/result/types.js";
export { StorageError } from "./io/storage-error.js";
export { JobStopped, type JobEvent } from "./job/events.js";
export { runJob, type RunOptions } from "./job/run.js";
export type { Job } from "./job/schema.js";
export type { Progress, SweepRecord } from "./methods/dmrg/types.js";
export type { SavedState } from "./network/saved-state.js";
