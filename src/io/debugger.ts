/** @deprecated Use runtime/process.ts. */
export { keepDebuggerShut } from "../runtime/process.js";
