/** The last two stages of a job: its steps are run in their order, and its result is written. */
import type { Work } from "../algorithms/progress.js";
import { formatBytes } from "../runtime/bytes.js";
import type { Result, Summary } from "../io/result/types.js";
import { writeResult } from "../io/result/write.js";
import { RunFiles } from "../io/run-files.js";
import { liftBudget, peakMemory } from "../runtime/budget.js";
import { Journal } from "../runtime/journal.js";
import { type Allocation, alone, gatherReports, storageOf, withScratch } from "./allocation.js";
import { Checkpoints } from "./checkpoints.js";
import { deviceSummary } from "./device.js";
import { type MonitorOptions, RunMonitor } from "./events.js";
import type { InMemoryFiles } from "./input/load.js";
import { planJob, type PreparedJob, prepareJob, type PrepareOptions } from "./prepare.js";
import { type Job, type JobSource, type LoadedWithScan, loadJob } from "./read.js";
import { stepsOf } from "./steps/index.js";
import { nothingYet, type RunContext, runSteps, withSummary } from "./steps/step.js";

export interface RunOptions extends PrepareOptions, MonitorOptions {
  /** Continue from the checkpoint, if there is one. */
  readonly resume?: boolean | undefined;
}

/** Reads, resolves, estimates and runs a job, and writes its result file. */
export async function executeJob(
  source: string | Job,
  options: RunOptions = {},
  allocation = alone(),
): Promise<Summary> {
  return (await executeToResult(source, options, allocation)).summary;
}

/** The same, for a caller that has read the job's files already, or needs all that the result file holds. */
export async function executeToResult(
  source: JobSource,
  options: RunOptions & { readonly inMemory?: InMemoryFiles },
  allocation: Allocation,
): Promise<Result> {
  const { communicator } = allocation;
  const monitor = new RunMonitor(options);
  const job = await monitor.stop.interrupt(prepareJob(source, options, monitor, allocation));
  const files = await RunFiles.claim(job.output, job.scratchRoot, monitor.warn);
  try {
    files.tryWriting(job.resultBytes);
    const checkpoints = new Checkpoints(files, job, options.resume ?? false, monitor);
    const storage = storageOf(allocation, files.scratch, options, job.memory, monitor);
    const work = runPrepared(job, { storage, communicator, journal: checkpoints.journal }, monitor);
    const result = await monitor.finish(work, checkpoints);
    const summary = { ...result.summary, ...(communicator && { ranks: gatherReports(communicator) }) };
    writeResult(files.result, { ...result, summary });
    checkpoints.remove();
    return { ...result, summary };
  } finally {
    await files.release();
  }
}

/** Runs a job with no result file and no checkpoint. `inMemory` stands in for the files that it names. */
export async function runInMemory(source: Job, inMemory: InMemoryFiles, options: RunOptions = {}): Promise<Result> {
  return runLoaded({ ...(await loadJob(source, options)), inMemory }, options);
}

/** The same for a job that has been read. */
export async function runLoaded(loaded: LoadedWithScan, options: RunOptions): Promise<Result> {
  const [monitor, allocation] = [new RunMonitor(options), alone()];
  const job = await monitor.stop.interrupt(planJob(loaded, options, monitor, allocation));
  return withScratch(job.scratchRoot, (disk) => {
    const storage = storageOf(allocation, disk, options, job.memory, monitor);
    return monitor.finish(runPrepared(job, { storage, communicator: undefined, journal: Journal.from() }, monitor));
  });
}

async function* runPrepared(
  job: PreparedJob,
  given: Omit<RunContext, "remarks" | "workers">,
  monitor: RunMonitor,
): Work<Result> {
  const { memory, cap } = job;
  const context = { ...given, remarks: monitor, workers: memory.workers };
  // In a library's host, the peak so far may have nothing to do with the job.
  const allowed = Math.max(peakMemory(), cap.amount);
  let result: Result;
  try {
    monitor.emit({ kind: "start", prepared: job });
    const empty = nothingYet(job, job.output);
    result = yield* job.scan
      ? (await import("./scan/run.js")).runScan(job.scan, empty.result, context)
      : runSteps(stepsOf(job), empty, context);
  } finally {
    liftBudget(memory, cap.amount);
    const peak = peakMemory();
    if (peak > allowed) {
      const cause = `The run took ${formatBytes(peak)} of memory, which is more than was estimated`;
      monitor.warn(`${cause}, and ${cap.source} allows ${formatBytes(cap.amount)}. Allow more for this job.`);
    }
  }
  const device = deviceSummary();
  return withSummary(result, { seconds: monitor.seconds, warnings: [...monitor.warnings], ...(device && { device }) });
}
