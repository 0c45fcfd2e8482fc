/** @deprecated Use runtime/errors.ts. */
export { StorageError, errorCode, plainReason } from "../runtime/errors.js";
