/** @deprecated Use states/mps.ts. */
export { joinStates } from "./mps.js";
