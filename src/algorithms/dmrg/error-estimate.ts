/** @deprecated Use algorithms/extrapolation.ts. */
export { estimateError } from "../extrapolation.js";
