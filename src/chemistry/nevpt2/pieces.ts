/** @deprecated Use taskPool from workers.ts. */
export { TaskSolver as PieceSolver } from "./task-solver.js";
