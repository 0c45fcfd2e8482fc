/** @deprecated Use runtime/errors.ts. */
export { InputError } from "../runtime/errors.js";
