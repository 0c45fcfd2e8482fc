import { lowestDeterminant } from "../chemistry/determinant.js";
import type { Fcidump } from "../io/fcidump/index.js";

/** The lowest determinant with the header's electrons and spin, of any irrep. Undefined if these cannot go together. */
export function headerDeterminant({ integrals, electrons, twiceSpin }: Fcidump) {
  const mostUnpaired = Math.min(electrons, 2 * integrals.orbitals - electrons);
  const exists = (electrons + twiceSpin) % 2 === 0 && Math.abs(twiceSpin) <= mostUnpaired;
  return exists ? lowestDeterminant(integrals, electrons, twiceSpin) : undefined;
}
