import { setImmediate as nextTurn } from "node:timers/promises";

/** A run ended early, at its caller's wish, and left all it had for `resume`. */
export class JobStopped extends Error {
  override readonly name = "JobStopped";

  constructor(reason: string) {
    super(`Stopped by ${reason}.`);
  }
}

/** Knows whether a run has been asked to stop, by its signal or by its time limit. */
export class StopRequest {
  private readonly deadline: number;

  constructor(
    private readonly signal: AbortSignal | undefined,
    timeLimitSeconds = Infinity,
  ) {
    this.deadline = performance.now() + 1000 * timeLimitSeconds;
  }

  /** Lets the event loop deliver signals and finished transfers, which it cannot do while the engine computes. */
  async poll(): Promise<JobStopped | undefined> {
    // The first turn may come before the loop has polled for events; the second cannot.
    await nextTurn();
    await nextTurn();
    if (this.signal?.aborted) return this.bySignal();
    return performance.now() >= this.deadline ? new JobStopped("the time limit") : undefined;
  }

  /** Rejects as soon as a signal comes. This suits work that leaves nothing behind, such as reading. */
  interrupt<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const stop = () => reject(this.bySignal());
      if (this.signal?.aborted) stop();
      this.signal?.addEventListener("abort", stop);
      void work.then(resolve, reject).finally(() => this.signal?.removeEventListener("abort", stop));
    });
  }

  private bySignal(): JobStopped {
    const reason: unknown = this.signal?.reason;
    return new JobStopped(typeof reason === "string" ? reason : "the caller");
  }
}
