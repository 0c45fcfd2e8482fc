export { findEntries } from "./entries.js";
export { extrapolateRoots } from "./states.js";
export type * from "./types.js";
