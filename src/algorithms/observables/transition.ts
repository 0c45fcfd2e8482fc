/** @deprecated Use measureTransition from ./measure.ts. */
export { measureTransition } from "./measure.js";
/** @deprecated Use connectedPairs from ./measured-transition.ts. */
export { connectedPairs } from "./measured-transition.js";
