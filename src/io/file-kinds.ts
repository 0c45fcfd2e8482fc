/** @deprecated Use io/atomic.ts. */
export { obstacleAt } from "./atomic.js";
