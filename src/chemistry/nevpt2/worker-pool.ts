/** @deprecated Use taskPool from workers.ts. */
import type { Storage } from "../../environments/environment-store.js";
import { serialPool } from "../../runtime/worker-pool.js";
import { TaskSolver } from "./task-solver.js";
import type { TaskPool, WorkerInput } from "./tasks.js";

export type { TaskPool as WorkerPool };
export const soleWorker = (storage: Storage | undefined): TaskPool =>
  serialPool((input: WorkerInput) => new TaskSolver(input, storage));
