/** @deprecated Use measureState from ./measure.ts. */
export { measureState } from "./measure.js";
/** @deprecated Use Measuring from ./measure.ts. */
export type { Measuring } from "./measure.js";
