/** @deprecated Use parallel/launcher.ts. */
export { type Fault, Interruption } from "./launcher.js";
