/** @deprecated Use runtime/installation.ts. */
export { PROGRAM_VERSION, requireNode } from "../runtime/installation.js";
