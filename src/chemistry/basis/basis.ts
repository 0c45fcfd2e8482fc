import type { DenseMatrix } from "../../tensor/dense-matrix.js";

/** For one orbital k and each l ≤ k, an N × N matrix as a row: J[l][r, s] = (rs|lk) and K[l][r, s] = (rl|ks). */
export interface PairOperators {
  readonly coulomb: DenseMatrix;
  readonly exchange: DenseMatrix;
}

/**
 * A spin-free Hamiltonian in all N orbitals of a file. Other orbitals are given as rows of coefficients, and the general
 * indices of every result stay those of the file.
 */
export interface Basis {
  readonly irreps: Uint8Array;
  readonly constant: number;
  readonly oneElectron: DenseMatrix;
  /** The mean field of doubly occupied orbitals: Σ_k 2 (rs|kk) − (rk|ks). */
  field(orbitals: DenseMatrix): DenseMatrix;
  /** The integrals with two general indices, for k = 0, 1, … Each is valid until the next is asked for. */
  pairOperators(orbitals: DenseMatrix): Generator<PairOperators | undefined>;
  /** What `pairOperators` holds at most, for so many orbitals. */
  workspaceBytes(orbitals: number): number;
  hash(): string;
}

/** The number of pairs l ≤ k with k below `count`. */
export function triangle(count: number): number {
  return (count * (count + 1)) / 2;
}
