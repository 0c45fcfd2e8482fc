/** @deprecated Use orderByInformation from ./entropies.ts. */
export { orderByInformation } from "./entropies.js";
