/** @deprecated Use threeBodyMpo from ./complementary/density.ts. */
export { threeBodyMpo } from "./complementary/density.js";
