/** @deprecated Use Projector from ./spin-projector.ts. */
export type { Projector } from "./spin-projector.js";
/** @deprecated Use projectorMpo from ./spin-projector.ts. */
export { projectorMpo } from "./spin-projector.js";
/** @deprecated Use projectorFor from ./spin-projector.ts. */
export { projectorFor } from "./spin-projector.js";
