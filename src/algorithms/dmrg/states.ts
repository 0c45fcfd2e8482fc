/** @deprecated Use algorithms/dmrg/roots.ts. */
export { findRoots } from "./roots.js";
