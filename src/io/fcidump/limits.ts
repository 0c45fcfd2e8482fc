import { MAX_ORBITALS } from "../../integrals/integrals.js";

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

/** Copies of one integral may differ by this much (relatively, above 1), which allows for six printed decimals. */
export const COPY_TOLERANCE = 2e-6;

/** Room for every permutation of every spin-orbital integral on a long line. It stops a runaway gzip stream early. */
export function plausibleFileBytes(orbitals: number): number {
  return Math.min(FCIDUMP_LIMITS.fileBytes, 2 ** 26 + 256 * (2 * orbitals) ** 4);
}

export function formatBytes(bytes: number): string {
  const unit = Math.min(4, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${Number((bytes / 1024 ** unit).toFixed(1))} ${["bytes", "KiB", "MiB", "GiB", "TiB"][unit]}`;
}
