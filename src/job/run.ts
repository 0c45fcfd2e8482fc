import type { Summary } from "../io/result/types.js";
import { ResultWriter } from "../io/result/writer.js";
import { PROGRAM_VERSION } from "../io/version.js";
import { Workspace } from "../io/workspace.js";
import { timed, trimMemory } from "../kernel/index.js";
import { findLowestState } from "../methods/dmrg/index.js";
import type { DmrgResult, Progress } from "../methods/dmrg/types.js";
import { Checkpoints, type Work } from "./checkpoints.js";
import type { JobEvent } from "./events.js";
import { cappedStorage } from "./memory.js";
import { prepareJob, type PreparedJob, type PrepareOptions } from "./prepare.js";
import type { Remarks } from "./resolve.js";
import type { Job } from "./schema.js";
import { StopRequest } from "./stop.js";
import { summarizeState } from "./summary.js";

export interface RunOptions extends PrepareOptions {
  /** Continue from the checkpoint, if there is one. */
  readonly resume?: boolean | undefined;
  /** In seconds. Like `signal`, it ends the run after the step under way, with a checkpoint and `JobStopped`. */
  readonly timeLimit?: number | undefined;
  readonly signal?: AbortSignal | undefined;
  readonly onEvent?: ((event: JobEvent) => void) | undefined;
}

interface Run {
  readonly prepared: PreparedJob;
  readonly workspace: Workspace;
  readonly checkpoints: Checkpoints;
  readonly stop: StopRequest;
  readonly emit: (event: JobEvent) => void;
}

/** Prepares a job, finds its states, and writes its result file. */
export async function executeJob(source: string | Job, options: RunOptions = {}): Promise<Summary> {
  const started = performance.now();
  const stop = new StopRequest(options.signal, options.timeLimit);
  const emit = options.onEvent ?? (() => {});
  const warnings = new Set<string>();
  const remarks: Remarks = {
    note: (message) => emit({ kind: "note", message }),
    warn: (message) => {
      if (!warnings.has(message)) emit({ kind: "warning", message });
      warnings.add(message);
    },
  };

  const prepared = await stop.interrupt(prepareJob(source, options, remarks));
  const workspace = await Workspace.claim(prepared.output, prepared.scratchRoot, remarks.warn);
  const writer = new ResultWriter();
  try {
    if (prepared.memory.isSmall) writer.start();
    const checkpoints = new Checkpoints(workspace.checkpoint, prepared, remarks);
    const results = await findStates({ prepared, workspace, checkpoints, stop, emit }, options.resume ?? false);
    const summary: Summary = {
      output: prepared.output,
      version: PROGRAM_VERSION,
      symmetry: prepared.symmetry,
      converged: results.every(({ converged }) => converged),
      seconds: Math.round(performance.now() - started) / 1000,
      warnings: [...warnings],
      states: results.map((result) => summarizeState(result, prepared)),
    };
    const states = results.map(({ history, state }) => ({ history, mps: state }));
    await writer.write(workspace.result, { summary, job: prepared.job, integralsHash: prepared.integralsHash, states });
    checkpoints.remove();
    return summary;
  } finally {
    await writer.close();
    await workspace.release();
  }
}

async function findStates(run: Run, resume: boolean): Promise<readonly DmrgResult[]> {
  const { prepared, checkpoints, emit } = run;
  let work = checkpoints.open(resume);
  emit({ kind: "start", prepared });
  for (let state = 0; state < prepared.calculations.length; state++) {
    if (state === work.finished.length) {
      work = { finished: [...work.finished, await findNextState(run, work)] };
      trimMemory();
      checkpoints.save(work);
    }
    emit({ kind: "state", state, summary: summarizeState(work.finished[state], prepared) });
  }
  return work.finished;
}

async function findNextState(run: Run, { finished, current }: Work): Promise<DmrgResult> {
  const { prepared, workspace, checkpoints, stop, emit } = run;
  const state = finished.length;
  const { target, settings } = prepared.calculations[state];
  const storage = cappedStorage(workspace.scratch, prepared.memory, prepared.cap);
  const engine: AsyncGenerator<Progress, DmrgResult | undefined> = findLowestState(
    prepared.integrals,
    target,
    settings,
    { resume: current, storage },
  );
  try {
    for (;;) {
      const { done, value } = await engine.next();
      if (done) return value as DmrgResult;
      const { snapshot } = value;
      if (value.kind === "sweep" && snapshot) {
        timed("checkpoint", () => checkpoints.save({ finished, current: snapshot() }));
        workspace.showLife();
      }
      emit({ kind: "progress", state, progress: value });
      const stopped = await stop.poll();
      if (!stopped) continue;
      checkpoints.saveBeforeStop({ finished, current: snapshot?.() });
      throw stopped;
    }
  } finally {
    await engine.return(undefined);
  }
}
