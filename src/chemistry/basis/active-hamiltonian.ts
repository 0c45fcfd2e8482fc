import type { Integrals } from "../../integrals/integrals.js";
import type { Basis } from "./basis.js";

/** @deprecated Use integralsFromArrays from integrals/integrals.ts. */
export { integralsFromArrays as packedIntegrals } from "../../integrals/integrals.js";
/** @deprecated Use fileOrbitals from basis.ts. */
export { fileOrbitals } from "./basis.js";
/** @deprecated Use basis.activeSpace(core, active). */
export const activeHamiltonian = (basis: Basis, core: readonly number[], active: readonly number[]): Integrals =>
  basis.activeSpace(core, active);
