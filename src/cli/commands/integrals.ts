/** What the commands that look at an integral file share. */
import { lowestDeterminant } from "../../integrals/determinant.js";
import { Integrals } from "../../integrals/integrals.js";
import { type HamiltonianFile, readAnyFcidump, readHamiltonian } from "../../io/hamiltonian-file.js";
import { looksLikeHdf5 } from "../../io/hdf5/format.js";
import { grantedMemory } from "../../runtime/grants.js";

export async function readIntegrals(path: string) {
  const [format, maxBytes] = [looksLikeHdf5(path) ? "hdf5" : "fcidump", grantedMemory().amount] as const;
  const reading = format === "hdf5" ? readHamiltonian(path, format, maxBytes) : readAnyFcidump(path, { maxBytes });
  return { format, file: await reading };
}

/**
 * The lowest determinant with the header's electrons and spin, of any irrep. Undefined if these cannot go together, and
 * "unknown" for factorised integrals, which are not searched.
 */
export function headerDeterminant({ integrals, electrons, twiceSpin }: HamiltonianFile) {
  const mostUnpaired = Math.min(electrons, 2 * integrals.irreps.length - electrons);
  const exists = (electrons + twiceSpin) % 2 === 0 && Math.abs(twiceSpin) <= mostUnpaired;
  if (!exists) return undefined;
  return integrals instanceof Integrals ? lowestDeterminant(integrals, electrons, twiceSpin) : "unknown";
}
