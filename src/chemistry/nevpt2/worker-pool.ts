import type { Storage } from "../../environments/environment-store.js";
import type { Journal } from "../../runtime/journal.js";
import { mapped, type Work } from "../../algorithms/progress.js";
import type { DyallOrbitals } from "../perturbation/orbitals.js";
import type { PtSettings, Reference } from "../perturbation/types.js";
import { PieceSolver } from "./pieces.js";
import type { WorkerInput, Outcome, Task } from "./tasks.js";

/** Does tasks in any order, and pauses often. `receive` is called with a task's index. */
export type WorkerPool = (
  workerInput: WorkerInput,
  tasks: readonly Task[],
  receive: (index: number, outcome: Outcome) => void,
) => AsyncGenerator;

/** What both forms of NEVPT2 start from. */
export interface NevptWork {
  readonly orbitals: DyallOrbitals;
  readonly reference: Reference;
  readonly settings: PtSettings;
  readonly storage: Storage | undefined;
  readonly pool: WorkerPool;
}

/** One task after another, each on all of the kernel's threads. */
export function soleWorker(storage: Storage | undefined): WorkerPool {
  return async function* (workerInput, tasks, receive) {
    const solver = new PieceSolver(workerInput, storage);
    for (const [index, task] of tasks.entries()) {
      receive(index, yield* solver.solve(task));
      yield;
    }
  };
}

export function workerInputFor(
  { integrals, state, energy }: Reference,
  { bondDim, tolerance, rule }: Pick<WorkerInput, "bondDim" | "tolerance" | "rule">,
): WorkerInput {
  return { ...integrals.unpacked(), state, energy: energy - integrals.constant, bondDim, tolerance, rule };
}

/** The outcomes in the order of the tasks. Those that the journal has are not done again. */
export async function* doTasks(
  pool: WorkerPool,
  workerInput: WorkerInput,
  tasks: readonly Task[],
  journal: Journal,
): Work<Outcome[]> {
  const outcomeOf = (index: number) => journal.recall(`task ${index}`) as Outcome | undefined;
  const open = [...tasks.keys()].filter((index) => outcomeOf(index) === undefined);
  const pieces = tasks.reduce((sum, task) => sum + task.pieces.length, 0);
  let done = open.reduce((count, index) => count - tasks[index].pieces.length, pieces);
  const receive = (position: number, outcome: Outcome): void => {
    journal.record(`task ${open[position]}`, outcome);
    done += tasks[open[position]].pieces.length;
  };
  const work = pool(
    workerInput,
    open.map((index) => tasks[index]),
    receive,
  );
  yield* mapped(work, () => ({ kind: "pieces", done, pieces }) as const);
  return tasks.flatMap((_, index) => outcomeOf(index) ?? []);
}
