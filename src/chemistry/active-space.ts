import type { Integrals } from "../integrals/integrals.js";

/** @deprecated Use integrals.activeSpace(core, active). */
export const foldActiveSpace = (integrals: Integrals, core: readonly number[], active: readonly number[]): Integrals =>
  integrals.activeSpace(core, active);
