/** @deprecated Use io/paths.ts. */
export { expandPath } from "./paths.js";
