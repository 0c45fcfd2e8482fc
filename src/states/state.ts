/** @deprecated Use states/saving.ts. */
export { restoreAny, type State } from "./saving.js";
