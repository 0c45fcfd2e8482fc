/** @deprecated Use taskPool and answerTasks from workers.ts. */
import type { Communicator } from "../../parallel/communicator.js";
import type { WorkerPool } from "./worker-pool.js";
import type { WorkerInput, Outcome, Task } from "./tasks.js";

/** Each rank then gets its tasks. */
export interface PiecesRequest {
  readonly kind: "pieces";
  readonly workerInput: WorkerInput;
  /** How many a rank has the memory to work on at once. */
  readonly workers: number;
}

interface TaskReport {
  readonly index: number;
  readonly outcome: Outcome;
}

/** Neighbouring tasks cost about the same, so they are dealt round. Each rank hands its lot to a pool of its own. */
export function rankPool(communicator: Communicator, own: WorkerPool, workers: number): WorkerPool {
  return (workerInput, tasks, receive) => {
    const lots = Array.from({ length: communicator.size }, (_, rank) =>
      tasks.filter((_, index) => index % communicator.size === rank),
    );
    communicator.announce({ kind: "pieces", workerInput, workers } satisfies PiecesRequest);
    for (let rank = 1; rank < communicator.size; rank++) communicator.send(rank, lots[rank]);
    return communicator.collect(
      own(workerInput, lots[0], (position, outcome) => receive(position * communicator.size, outcome)),
      lots.map((lot, rank) => (rank === 0 ? 0 : lot.length)),
      (report) => receive((report as TaskReport).index, (report as TaskReport).outcome),
    );
  };
}

export async function answerPieces(
  communicator: Communicator,
  { workerInput }: PiecesRequest,
  own: WorkerPool,
): Promise<void> {
  const deliver = (position: number, outcome: Outcome): void =>
    communicator.send(0, { index: position * communicator.size + communicator.index, outcome } satisfies TaskReport);
  await communicator.complete(own(workerInput, communicator.receive(0) as Task[], deliver));
}
