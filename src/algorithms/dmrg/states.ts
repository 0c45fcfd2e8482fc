/** @deprecated Use algorithms/dmrg/roots.ts. */
export { averageOf, findRoots, rootsFrom, weightsOf } from "./roots.js";
/** @deprecated Use algorithms/dmrg/extrapolate.ts. */
export { extrapolateRoots } from "./extrapolate.js";
