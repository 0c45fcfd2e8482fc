/** The limits of the FCIDUMP reader, and the words in which it speaks of a file. */
import { MAX_ORBITALS } from "../../integrals/integrals.js";
import { InputError } from "../../runtime/errors.js";

/** What the reader refuses. Each limit lies above real use, and is checked before the memory for it is taken. */
export const FCIDUMP_LIMITS = {
  /** Spatial orbitals. */
  orbitals: MAX_ORBITALS,
  headerBytes: 2 ** 20,
  lineBytes: 4096,
  /** After decompression. */
  fileBytes: 2 ** 37,
  /** Of any integral, in hartree; far from where products of integrals would overflow. */
  magnitude: 1e12,
} as const;

/** Integrals that ORBSYM forbids are round-off up to this size, in hartree. Large bases reach 1e-7. */
export const SYMMETRY_NOISE = 1e-5;

/** Copies of one integral may differ by 2e-6 (relatively, above 1), which allows for six printed decimals. */
export function copiesAgree(value: number, copy: number): boolean {
  return Math.abs(value - copy) <= 2e-6 * Math.max(1, Math.abs(value));
}

/** Room for every permutation of every spin-orbital integral on a long line. It stops a runaway gzip stream early. */
export function plausibleFileBytes(orbitals: number): number {
  return Math.min(FCIDUMP_LIMITS.fileBytes, 2 ** 26 + 256 * (2 * orbitals) ** 4);
}

export function sizeInWords(bytes: number): string {
  const unit = Math.min(4, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${Number((bytes / 1024 ** unit).toFixed(1))} ${["bytes", "KiB", "MiB", "GiB", "TiB"][unit]}`;
}

/** What the reader has to say about a file that it accepts. */
export interface FileRemarks {
  /** How the file was read. */
  dialect: string[];
  /** Harmless things that were assumed or dropped. */
  notes: string[];
  /** Signs that the result may not be what the user wants. */
  warnings: string[];
}

/** File content made safe and short enough for a message. */
export function quote(text: string): string {
  const printable = text
    .trim()
    .replace(/\s+/g, " ")
    .replace(/[^ -~]/g, "?");
  return `"${printable.length > 70 ? `${printable.slice(0, 67)}...` : printable}"`;
}

/** Names an integral by the four indices of its line. */
export function integralName(i: number, j: number, k: number, l: number): string {
  return k === 0 ? `h(${i} ${j})` : `(${i} ${j}|${k} ${l})`;
}

/** The refusal of complex orbitals or spinors by the reader of real integrals. A job then turns to complex.ts. */
export class ComplexFormError extends InputError {
  /** Unless it is `certain` that the symmetry is fourfold, only a file that lists all four copies has one meaning. */
  constructor(
    refusal: InputError,
    readonly certain: boolean,
  ) {
    super(refusal);
  }
}

/** The cures that several refusals share. */
export const CURES = {
  realOrbitals: "Write the integrals again in real orbitals, with D2h symmetry or one of its subgroups.",
  plainJob: "Give the file to `weft run`, in a job with no scan. All else needs real, spin-free integrals.",
  hermitian: "Write the integrals of the plain Hermitian Hamiltonian, with no similarity transformation.",
  indices: 'Count orbitals from 1. Zeros may only end a line: "i j 0 0", "i 0 0 0" or "0 0 0 0".',
  copyAgain: "Copy or write the file again, and check that the disk is not full.",
  activeOnly: "Write only the integrals of the active space.",
};
