/** @deprecated Use environments/expectation-terms.ts. */
export { measureTree } from "../expectation-terms.js";
