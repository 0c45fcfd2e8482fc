/** The script of a thread that does tasks of NEVPT2. */
import { serveTasks } from "../../runtime/worker-pool.js";
import { TaskSolver } from "./task-solver.js";
import type { WorkerInput } from "./tasks.js";

await serveTasks((input: WorkerInput) => new TaskSolver(input, undefined));
