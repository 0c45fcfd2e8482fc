/** The package's exports. The engine loads only when a function is called, since it picks its kernel as it loads. */
import { buildAddonOnFirstUse, requireNode } from "./runtime/installation.js";
import type { Summary } from "./io/result/types.js";
import type { MeasureOptions } from "./job/measure-saved.js";
import type { RunOptions } from "./job/run.js";
import type { Job } from "./job/read.js";
import type { Quantity } from "./algorithms/observables/table.js";

export { DeviceError } from "./kernel/device/driver.js";
export { InputError, StorageError } from "./runtime/errors.js";
export { readResult } from "./io/result/read.js";
export type {
  CouplingsSummary,
  DeviceSummary,
  EvolutionSummary,
  GapSummary,
  PointSummary,
  RankSummary,
  Result,
  ScanSummary,
  SpinOrbitSummary,
  StartSummary,
  StateSummary,
  StoredState,
  StoredTransition,
  Summary,
  TransitionSummary,
} from "./io/result/types.js";
export type { JobEvent } from "./job/events.js";
export { JobStopped } from "./runtime/stop.js";
export type { MeasureOptions } from "./job/measure-saved.js";
export type { RunOptions } from "./job/run.js";
export type { Job } from "./job/read.js";
export type { SweepRecord } from "./algorithms/dmrg/types.js";
export { type Dataset, type Datasets, unpacked } from "./algorithms/observables/datasets.js";
export type { Quantity } from "./algorithms/observables/table.js";
export type { Progress } from "./algorithms/progress.js";
export type { SavedState } from "./states/saved-state.js";
export { Hamiltonian, runDmrg, State } from "./library/index.js";
export type { CalculationOptions, DmrgJob, IntegralArrays, OperatorArrays } from "./library/index.js";

requireNode();

/**
 * Runs a job, given as an object or as the path of a job file or an FCIDUMP file, and writes its result file.
 * It prints nothing. It rejects with `InputError`, `StorageError`, `DeviceError` or `JobStopped`.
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
