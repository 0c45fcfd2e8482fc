import { once } from "node:events";
import { Worker } from "node:worker_threads";
import type { AtomicPath } from "../atomic.js";
import { inPackage } from "../package-path.js";
import { StorageError } from "../storage-error.js";
import type { Result } from "./types.js";

/** Through dist/, because a thread needs JavaScript even when this module runs from its source. */
const THREAD = inPackage("dist/io/result/writer-thread.js");

/** The resident memory that the thread and its HDF5 library take. */
export const WRITER_BYTES = 56 * 2 ** 20;

export interface WriteRequest {
  readonly target: AtomicPath;
  readonly result: Result;
}

export interface WriterStart {
  /** Whether the thread has time to spare before the request comes. */
  readonly isEarly: boolean;
}

/** Writes one result on a thread of its own, so that loading HDF5 can overlap a short calculation. */
export class ResultWriter {
  private thread: { readonly worker: Worker; readonly failure: Promise<unknown> } | undefined;

  /** Starts loading. A large job leaves this to `write`, when its own memory is free again. */
  start(isEarly = true) {
    if (!this.thread) {
      const worker = new Worker(THREAD, { execArgv: [], workerData: { isEarly } satisfies WriterStart });
      const failure = once(worker, "message").then(
        ([reason]: unknown[]) => reason,
        (error: unknown) => error,
      );
      this.thread = { worker, failure };
    }
    return this.thread;
  }

  /** Replaces the file at `target` only by a complete one, and keeps the one before it. */
  async write(target: AtomicPath, result: Result): Promise<void> {
    const { worker, failure } = this.start(false);
    worker.postMessage({ target, result } satisfies WriteRequest);
    const reason = await failure;
    if (reason === undefined) return;
    const cure = "Any earlier result is unharmed. Mend this, then run again with --resume.";
    throw new StorageError("write the result", target.path, reason, cure);
  }

  async close(): Promise<void> {
    await this.thread?.worker.terminate();
  }
}
