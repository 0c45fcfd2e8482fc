/** Reads integrals of either format. */
import type { Numbering } from "../symmetry/point-group.js";
import { readFcidump } from "./fcidump/index.js";
import type { HamiltonianFile } from "./hamiltonian-file.js";
import { InputError } from "./input-error.js";

export type IntegralFormat = "fcidump" | "hdf5";

/** `maxBytes` is the memory that the integrals may take, and `numbering` is the job's. */
export async function readHamiltonian(
  path: string,
  format: IntegralFormat,
  maxBytes?: number,
  numbering?: Numbering,
): Promise<HamiltonianFile> {
  if (format === "fcidump") return readFcidump(path, { maxBytes, numbering });
  if (numbering === "pyscf") {
    throw new InputError({
      file: path,
      cause: "`hamiltonian.numbering` is pyscf, which counts from 0, but `irreps` in HDF5 counts from 1.",
      cure: "Leave it out for Molpro's numbers, which `write_integrals` writes. For PySCF's ids plus 1, give psi4.",
    });
  }
  const file = await (await import("./hdf5-integrals.js")).readHdf5Integrals(path, maxBytes ?? Infinity);
  return { ...file, numbering: numbering ?? file.numbering };
}
