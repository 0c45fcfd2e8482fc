// Answers each `Task` with its `Outcome`, or with undefined if it was told to stop.
import { on } from "node:events";
import { parentPort, workerData } from "node:worker_threads";
import { setThreads } from "../kernel/index.js";
import { PieceSolver } from "../chemistry/nevpt2/pieces.js";
import type { Outcome, Task } from "../chemistry/nevpt2/tasks.js";
import type { PieceThreadStart } from "./piece-threads.js";

const { workerInput, kernelThreads, stop } = workerData as PieceThreadStart;
setThreads(kernelThreads);
const solver = new PieceSolver(workerInput, undefined);

async function outcomeOf(task: Task): Promise<Outcome | undefined> {
  const work: AsyncGenerator<unknown, Outcome | undefined> = solver.solve(task);
  for (;;) {
    const step = await (Atomics.load(stop, 0) === 0 ? work.next() : work.return(undefined));
    if (step.done) return step.value;
  }
}

if (parentPort)
  for await (const [task] of on(parentPort, "message")) parentPort.postMessage(await outcomeOf(task as Task));
