/** @deprecated Use algorithms/extrapolation.ts. */
export { fitExtrapolation } from "../extrapolation.js";
