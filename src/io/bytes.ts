/** @deprecated Use runtime/bytes.ts. */
export { formatBytes } from "../runtime/bytes.js";
