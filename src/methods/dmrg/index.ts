export { estimateResources, type Resources } from "./resources.js";
export { findStates } from "./states.js";
export type * from "./types.js";
