/** @deprecated Use ALONE from ./complementary/distributed.ts. */
export { ALONE } from "./complementary/distributed.js";
