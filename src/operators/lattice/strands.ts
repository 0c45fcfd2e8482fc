/** @deprecated Use isInvariant from ./subproducts.ts. */
export { isInvariant } from "./subproducts.js";
