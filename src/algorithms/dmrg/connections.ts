/** @deprecated Use algorithms/dmrg/segments.ts. */
export { communicatorsFor, mostSegments } from "./segments.js";
