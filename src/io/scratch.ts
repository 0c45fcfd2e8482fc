/** @deprecated Use runtime/scratch.ts. */
export { ScratchDisk } from "../runtime/scratch.js";
