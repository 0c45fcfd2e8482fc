/** @deprecated Use identityMpo from ./algebra.ts. */
export { identityMpo } from "./algebra.js";
/** @deprecated Use diagonalMpo from ./algebra.ts. */
export { diagonalMpo } from "./algebra.js";
