import type { Result, Summary } from "../io/result/types.js";
import { writeResult } from "../io/result/write.js";
import { RunFiles } from "../io/run-files.js";
import { timed } from "../kernel/index.js";
import { Journal } from "../runtime/journal.js";
import type { Work } from "../algorithms/progress.js";
import { calculate } from "./calculation.js";
import { Checkpoints } from "./checkpoints.js";
import { alone, askForReports, storageOf } from "./allocation.js";
import type { JobEvent } from "./events.js";
import { prepareJob, type PrepareOptions } from "./prepare.js";
import { collectRemarks } from "./remarks.js";
import type { Job } from "./input/schema.js";
import { StopRequest } from "./stop.js";

export interface RunOptions extends PrepareOptions {
  /** Continue from the checkpoint, if there is one. */
  readonly resume?: boolean | undefined;
  /** In seconds. Like `signal`, it ends the run after the step under way, with a checkpoint and `JobStopped`. */
  readonly timeLimit?: number | undefined;
  readonly signal?: AbortSignal | undefined;
  readonly onEvent?: ((event: JobEvent) => void) | undefined;
}

/** Time steps can be much shorter than the writing of a checkpoint. */
const EVOLUTION_CHECKPOINT_MS = 10_000;
/** Other work that goes on for so long, such as one large sweep, is saved where it stands. */
const LONGEST_GAP_MS = 600_000;

interface RunningJob {
  readonly workspace: RunFiles;
  readonly journal: Journal;
  readonly checkpoints: Checkpoints;
  readonly stop: StopRequest;
  readonly emit: (event: JobEvent) => void;
}

/** Prepares a job, finds and measures its states, and writes its result file. */
export async function executeJob(
  source: string | Job,
  options: RunOptions = {},
  allocation = alone(),
): Promise<Summary> {
  const { communicator } = allocation;
  const started = performance.now();
  const stop = new StopRequest(options.signal, options.timeLimit);
  const emit = options.onEvent ?? (() => {});
  const remarks = collectRemarks(emit);

  const prepared = await stop.interrupt(prepareJob(source, options, remarks, allocation));
  const workspace = await RunFiles.claim(prepared.output, prepared.scratchRoot, remarks.warn);
  try {
    workspace.tryWriting(prepared.resultBytes);
    const checkpoints = new Checkpoints(workspace.checkpoint, prepared, remarks);
    const journal = Journal.from(checkpoints.open(options.resume ?? false));
    const { memory } = prepared;
    const storage = storageOf(allocation, workspace, { ...options, plan: memory, ceiling: memory.ceiling }, remarks);
    emit({ kind: "start", prepared });
    const work = calculate(prepared, storage, journal, remarks);
    const result = await drive(work, { workspace, journal, checkpoints, stop, emit });
    const seconds = Math.round(performance.now() - started) / 1000;
    const summary = {
      ...result.summary,
      seconds,
      warnings: [...remarks.warnings],
      ...(communicator && { ranks: askForReports(communicator) }),
    };
    writeResult(workspace.result, { ...result, summary });
    checkpoints.remove();
    return summary;
  } finally {
    await workspace.release();
  }
}

/** Runs the work to its end. At its pauses it reports, writes checkpoints, and sees whether it must stop. */
async function drive(work: Work<Result | undefined>, run: RunningJob): Promise<Result> {
  const { workspace, journal, checkpoints, stop, emit } = run;
  let [saved, savedAt, wasPreparing] = [journal.revision, performance.now(), false];
  try {
    for (;;) {
      const { done, value } = await work.next();
      const kind = done ? undefined : value.kind;
      const interval = kind === "time" || kind === "moment" ? EVOLUTION_CHECKPOINT_MS : LONGEST_GAP_MS;
      // The first step of a sweep keeps whatever led up to it, such as the first guess.
      const isMilestone = kind === "sweep" || kind === "iteration" || (kind === "step" && wasPreparing);
      if (journal.revision > saved || isMilestone || performance.now() > savedAt + interval) {
        timed("checkpoint", () => checkpoints.save(journal.entries()));
        [saved, savedAt] = [journal.revision, performance.now()];
        workspace.showLife();
      }
      wasPreparing = kind === "activity";
      if (done) return value as Result;
      emit({ kind: "progress", progress: value });
      const stopped = await stop.poll();
      if (!stopped) continue;
      checkpoints.saveBeforeStop(journal.entries());
      throw stopped;
    }
  } finally {
    await work.return(undefined);
  }
}
