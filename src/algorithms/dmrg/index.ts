/** @deprecated Use dmrg/entries.ts, dmrg/extrapolate.ts and dmrg/types.ts. */
export { findEntries } from "./entries.js";
export { extrapolateRoots } from "./extrapolate.js";
export type * from "./types.js";
