/** The link between a run and its caller: events go out, and a request to stop comes in. */
import type { Progress, Work } from "../algorithms/progress.js";
import { StopRequest } from "../runtime/stop.js";
import type { Checkpoints } from "./checkpoints.js";
import type { Remarks } from "./input/document.js";
import type { PreparedJob } from "./prepare.js";

/** What a run tells its caller as it goes. */
export type JobEvent =
  | { readonly kind: "note" | "warning"; readonly message: string }
  | { readonly kind: "start"; readonly prepared: PreparedJob }
  | { readonly kind: "progress"; readonly progress: Progress };

export interface MonitorOptions {
  /** In seconds. Like `signal`, it ends the run after the step under way, with a checkpoint and `JobStopped`. */
  readonly timeLimit?: number | undefined;
  readonly signal?: AbortSignal | undefined;
  readonly onEvent?: ((event: JobEvent) => void) | undefined;
}

/** Passes a run's remarks and progress on as events, and stops the run when asked to. */
export class RunMonitor implements Remarks {
  /** A warning is passed on only the first time, and is kept for the summary. */
  readonly warnings = new Set<string>();
  readonly stop: StopRequest;
  readonly emit: (event: JobEvent) => void;
  private readonly started = performance.now();

  constructor({ signal, timeLimit, onEvent }: MonitorOptions) {
    this.stop = new StopRequest(signal, timeLimit);
    this.emit = onEvent ?? (() => {});
  }

  /** The time since the run began. */
  get seconds(): number {
    return Math.round(performance.now() - this.started) / 1000;
  }

  readonly note = (message: string): void => this.emit({ kind: "note", message });

  readonly warn = (message: string): void => {
    if (!this.warnings.has(message)) this.emit({ kind: "warning", message });
    this.warnings.add(message);
  };

  /** Runs the work to its end. At its pauses it writes checkpoints, reports, and sees whether it must stop. */
  async finish<Value>(work: Work<Value>, checkpoints?: Checkpoints): Promise<Value> {
    try {
      for (;;) {
        const { done, value } = await work.next();
        checkpoints?.saveIfDue(done ? undefined : value.kind);
        if (done) return value;
        this.emit({ kind: "progress", progress: value });
        const stopped = await this.stop.poll();
        if (!stopped) continue;
        checkpoints?.saveBeforeStop();
        throw stopped;
      }
    } finally {
      await (work as Work<unknown>).return(undefined);
    }
  }
}
