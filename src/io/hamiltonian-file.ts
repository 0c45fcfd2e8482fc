/** Reads integrals from a file of either format, FCIDUMP or HDF5. */
import type { AtomicOrbitals } from "../chemistry/atomic-orbitals.js";
import type { Basis } from "../chemistry/basis/basis.js";
import { FullBasis } from "../chemistry/basis/full.js";
import { Integrals } from "../integrals/integrals.js";
import { InputError } from "../runtime/errors.js";
import type { Numbering } from "../symmetry/point-group.js";
import type { Dipoles } from "./dipoles.js";
import type { ComplexFcidump, ComplexReadOptions } from "./fcidump/complex.js";
import { type Fcidump, readFcidump } from "./fcidump/index.js";
import { ComplexFormError } from "./fcidump/refusals.js";

/** What an integral file of either format holds. */
export interface HamiltonianFile extends Omit<Fcidump, "integrals"> {
  readonly integrals: Integrals | Basis;
  readonly dipoles?: Dipoles | undefined;
  /** Three matrices each, without their factor i. */
  readonly antisymmetric?: Readonly<Record<"spin_orbit" | "angular_momentum", Float64Array | undefined>>;
  readonly occupations?: readonly number[] | undefined;
  readonly atomic?: AtomicOrbitals | undefined;
}

export function bytesOf({ integrals }: HamiltonianFile): number {
  return integrals instanceof Integrals ? Integrals.bytes(integrals.orbitals, integrals.restricted) : integrals.bytes;
}

/** The same file as if it gave no irreps. It shares the integrals' arrays. */
export function withoutSymmetry(file: HamiltonianFile): HamiltonianFile {
  const irreps = new Uint8Array(file.integrals.irreps.length);
  const integrals = Object.assign(Object.create(file.integrals) as HamiltonianFile["integrals"], { irreps });
  return { ...file, integrals, irrep: 0, pointGroup: undefined, irrepWarning: undefined };
}

export function isRestricted({ integrals }: HamiltonianFile): boolean {
  return !(integrals instanceof Integrals) || integrals.restricted;
}

/** The integrals must be restricted. */
export function basisOf({ integrals }: HamiltonianFile): Basis {
  return integrals instanceof Integrals ? new FullBasis(integrals) : integrals;
}

export type IntegralFormat = "fcidump" | "hdf5";

/** Reads an FCIDUMP file of any kind. One of complex orbitals or spinors is read a second time, once that has shown. */
export async function readAnyFcidump(
  path: string,
  options: ComplexReadOptions,
): Promise<HamiltonianFile | ComplexFcidump> {
  try {
    const file = await readFcidump(path, options);
    return options.spinors ? (await import("./fcidump/complex.js")).asSpinors(path, file) : file;
  } catch (error) {
    if (!(error instanceof ComplexFormError)) throw error;
    return (await import("./fcidump/complex.js")).readComplexFcidump(path, error, options);
  }
}

export function isComplexFile(file: HamiltonianFile | ComplexFcidump): file is ComplexFcidump {
  return "spinors" in file.integrals;
}

/** `maxBytes` is the memory that the integrals may take, and `numbering` is the job's. */
export async function readHamiltonian(
  path: string,
  format: IntegralFormat,
  maxBytes?: number,
  numbering?: Numbering,
): Promise<HamiltonianFile> {
  if (format === "fcidump") return readFcidump(path, { maxBytes, numbering });
  if (numbering === "pyscf") {
    const cause = "`hamiltonian.numbering` is pyscf, which counts from 0, but `irreps` in HDF5 counts from 1.";
    const cure =
      "Leave it out for Molpro's numbers, which `write_integrals` writes. For PySCF's ids plus 1, give psi4.";
    throw new InputError({ file: path, cause, cure });
  }
  const file = await (await import("./hdf5-integrals.js")).readHdf5Integrals(path, maxBytes ?? Infinity);
  return { ...file, numbering: numbering ?? file.numbering };
}
