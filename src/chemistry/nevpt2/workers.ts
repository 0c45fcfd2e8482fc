/** Shares the tasks of NEVPT2 among MPI ranks, and within each rank among threads. */
import type { Storage } from "../../environments/environment-store.js";
import { selectedDevice, threadCount } from "../../kernel/index.js";
import type { Communicator } from "../../parallel/communicator.js";
import { serialPool, threadPool } from "../../runtime/worker-pool.js";
import { TaskSolver } from "./task-solver.js";
import type { PerturberTask, TaskPool, TaskResult, WorkerInput } from "./tasks.js";

/** Rank 0 announces this, and then sends each rank its tasks. */
export interface TasksRequest {
  readonly kind: "pieces";
  readonly input: WorkerInput;
  /** How many tasks a rank has the memory to work on at once. */
  readonly workers: number;
}

type TaskReport = [index: number, result: TaskResult];

function localPool(workers: number, storage: Storage | undefined): TaskPool {
  // Only the main thread has the device.
  const most = selectedDevice() ? 1 : Math.min(workers, threadCount());
  return most > 1
    ? threadPool("chemistry/nevpt2/thread.js", most)
    : serialPool((input: WorkerInput) => new TaskSolver(input, storage));
}

/** Neighbouring tasks cost about the same, so the ranks get them in turn. Each works on `workers` at once. */
export function taskPool(
  workers: number,
  storage: Storage | undefined,
  communicator: Communicator | undefined,
): TaskPool {
  const local = localPool(workers, storage);
  if (communicator === undefined) return local;
  const { size } = communicator;
  return (input, tasks, receive) => {
    const byRank = Array.from({ length: size }, (_, rank) => tasks.filter((_, index) => index % size === rank));
    communicator.announce({ kind: "pieces", input, workers } satisfies TasksRequest);
    for (let rank = 1; rank < size; rank++) communicator.send(rank, byRank[rank]);
    return communicator.collect(
      local(input, byRank[0], (position, result) => receive(position * size, result)),
      byRank.map(({ length }, rank) => (rank === 0 ? 0 : length)),
      (report) => receive(...(report as TaskReport)),
    );
  };
}

/** Does the part of `taskPool` that falls to another rank than the first. */
export async function answerTasks(
  communicator: Communicator,
  { input, workers }: TasksRequest,
  storage: Storage,
): Promise<void> {
  const report = (position: number, result: TaskResult): void =>
    communicator.send(0, [position * communicator.size + communicator.index, result] satisfies TaskReport);
  await communicator.complete(localPool(workers, storage)(input, communicator.receive(0) as PerturberTask[], report));
}
