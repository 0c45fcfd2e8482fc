/** @deprecated Use states/network.ts. */
export { type Counts, withSite } from "./network.js";
