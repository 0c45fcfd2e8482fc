/** @deprecated Use algorithms/dmrg/fork-update.ts. */
export { INNER_RATIO } from "../dmrg/fork-update.js";
