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

export const REAL_ORBITALS_CURE =
  "Write the integrals again in real orbitals, with D2h symmetry or one of its subgroups.";
export const SPINOR_CURE = "Write spin-free integrals over real spatial orbitals, restricted or unrestricted.";
export const HERMITIAN_CURE =
  "Write the integrals of the plain Hermitian Hamiltonian, with no similarity transformation.";
export const RECOPY_CURE = "Copy or write the file again, and check that the disk is not full.";
