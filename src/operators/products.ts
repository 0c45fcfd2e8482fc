/** @deprecated Use forEachProduct from ./complementary/coefficients.ts. */
export { forEachProduct } from "./complementary/coefficients.js";
