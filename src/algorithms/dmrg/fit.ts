/** @deprecated Use algorithms/extrapolation.ts. */
export { fitByWeight, fitExtrapolation, higherLine, risingLine } from "../extrapolation.js";
