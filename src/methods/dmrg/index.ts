export { findLowestState, type RunOptions } from "./lowest-state.js";
export { estimateResources, type Resources } from "./resources.js";
export type * from "./types.js";
