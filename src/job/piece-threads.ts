import { once } from "node:events";
import { setTimeout } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { rankPool } from "../chemistry/nevpt2/rank-pool.js";
import type { Outcome, WorkerInput } from "../chemistry/nevpt2/tasks.js";
import { soleWorker, type WorkerPool } from "../chemistry/nevpt2/worker-pool.js";
import type { Storage } from "../environments/environment-store.js";
import { inPackage } from "../io/package-path.js";
import { setThreads, threadCount } from "../kernel/index.js";

/** Through dist/, because a thread needs JavaScript even when this module runs from its source. */
const THREAD = inPackage("dist/job/piece-thread.js");
/** How long the caller may have to wait for a pause, in which it sees signals. */
const PAUSE_MS = 100;

export interface PieceThreadStart {
  readonly workerInput: WorkerInput;
  readonly kernelThreads: number;
  /** Its element becomes 1 when the thread is to drop its task. */
  readonly stop: Int32Array;
}

/** That of this process, if it has the memory for so many tasks at once. */
export function ownPool(workers: number, storage: Storage | undefined): WorkerPool {
  const most = Math.min(workers, threadCount());
  return most > 1 ? threadPool(most) : soleWorker(storage);
}

/**
 * Runs tasks side by side, which also shares out their planning. The kernel's pool serves one thread at a time, and
 * gets whatever threads are left over.
 */
function threadPool(most: number): WorkerPool {
  return async function* (workerInput, tasks, receive) {
    const threads = threadCount();
    const count = Math.min(most, tasks.length);
    const stop = new Int32Array(new SharedArrayBuffer(4));
    const workerData: PieceThreadStart = { workerInput, kernelThreads: Math.max(1, threads - count + 1), stop };
    let next = 0;
    const serve = async (): Promise<void> => {
      const worker = new Worker(THREAD, { execArgv: [], workerData });
      try {
        while (next < tasks.length && stop[0] === 0) {
          const index = next++;
          worker.postMessage(tasks[index]);
          const [outcome] = (await once(worker, "message")) as [Outcome | undefined];
          if (outcome) receive(index, outcome);
        }
      } finally {
        await worker.terminate();
      }
    };
    const serving = Array.from({ length: count }, serve);
    const finished = Promise.all(serving).then(() => true);
    finished.catch(() => undefined);
    try {
      while (!(await Promise.race([finished, setTimeout(PAUSE_MS, false)]))) yield;
      yield;
    } finally {
      Atomics.store(stop, 0, 1);
      await Promise.allSettled(serving);
      setThreads(threads);
    }
  };
}

export function taskPool(workers: number, storage: Storage): WorkerPool {
  const own = ownPool(workers, storage);
  return storage.communicator ? rankPool(storage.communicator, own, workers) : own;
}
