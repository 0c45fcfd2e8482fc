/** Pools that work through independent tasks, one after another or on threads. Inputs, tasks and results are plain data. */
import { on, once } from "node:events";
import { setTimeout } from "node:timers/promises";
import { parentPort, Worker, workerData } from "node:worker_threads";
import { setThreads, threadCount } from "../kernel/index.js";

/** Does tasks in any order, and pauses often. All tasks share `input`, and `receive` is called with a task's index. */
export type WorkerPool<Input, Task, Result> = (
  input: Input,
  tasks: readonly Task[],
  receive: (index: number, result: Result) => void,
) => AsyncGenerator;

/** Makes what one worker does its tasks with. A task's result must not depend on the tasks before it. */
export type SolverFactory<Input, Task, Result> = (input: Input) => {
  solve(task: Task): AsyncGenerator<unknown, Result>;
};

interface ThreadData<Input> {
  readonly input: Input;
  readonly kernelThreads: number;
  /** Its element becomes 1 when the thread is to drop its task. */
  readonly stop: Int32Array;
}

/** How long the caller may have to wait for a pause, in which it sees signals. */
const PAUSE_MS = 100;

/** Does one task after another, each on all of the kernel's threads. */
export function serialPool<Input, Task, Result>(
  solverFor: SolverFactory<Input, Task, Result>,
): WorkerPool<Input, Task, Result> {
  return async function* (input, tasks, receive) {
    const solver = solverFor(input);
    for (const [index, task] of tasks.entries()) {
      receive(index, yield* solver.solve(task));
      yield;
    }
  };
}

/**
 * Does up to `most` tasks side by side, which also shares out their planning. The kernel's pool serves one thread at a
 * time, and gets whatever threads are left over. `script` is a module under dist/ that calls `serveTasks`.
 */
export function threadPool<Input, Task, Result>(script: string, most: number): WorkerPool<Input, Task, Result> {
  // This module lies two folders deep in the package, as the command's bundle does.
  const url = new URL(`../../dist/${script}`, import.meta.url);
  return async function* (input, tasks, receive) {
    const threads = threadCount();
    const count = Math.min(most, tasks.length);
    const stop = new Int32Array(new SharedArrayBuffer(4));
    const data: ThreadData<Input> = { input, kernelThreads: Math.max(1, threads - count + 1), stop };
    let next = 0;
    const serve = async (): Promise<void> => {
      const worker = new Worker(url, { execArgv: [], workerData: data });
      try {
        while (next < tasks.length && stop[0] === 0) {
          const index = next++;
          worker.postMessage(tasks[index]);
          const [result] = (await once(worker, "message")) as [Result | undefined];
          if (result !== undefined) receive(index, result);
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

/** In a thread of a `threadPool`, answers each task with its result, or with undefined if it was told to stop. */
export async function serveTasks<Input, Task, Result>(solverFor: SolverFactory<Input, Task, Result>): Promise<void> {
  if (parentPort === null) throw new Error("Only a thread of a pool can serve its tasks.");
  const { input, kernelThreads, stop } = workerData as ThreadData<Input>;
  setThreads(kernelThreads);
  const solver = solverFor(input);
  for await (const [task] of on(parentPort, "message")) {
    const work: AsyncGenerator<unknown, Result | undefined> = solver.solve(task as Task);
    let step: IteratorResult<unknown, Result | undefined>;
    do step = await (Atomics.load(stop, 0) === 0 ? work.next() : work.return(undefined));
    while (!step.done);
    parentPort.postMessage(step.value);
  }
}
