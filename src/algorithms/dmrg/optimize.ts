/** @deprecated Use algorithms/dmrg/run.ts. */
export { optimize } from "./run.js";
