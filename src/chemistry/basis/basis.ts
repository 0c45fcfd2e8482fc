/** What orbital optimisation and perturbation theory need of the integrals over all orbitals, however they are stored. */
import { naturalOrbitals } from "../../algorithms/observables/density-analysis.js";
import type { Integrals } from "../../integrals/integrals.js";
import { dot } from "../../kernel/index.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";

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
  /** The memory that its two-electron integrals take. */
  readonly bytes: number;
  /** The Hamiltonian of some of the file's own orbitals, with the `core` doubly occupied and all others empty. */
  activeSpace(core: readonly number[], active: readonly number[]): Integrals;
  /** The mean field of doubly occupied orbitals: Σ_k 2 (rs|kk) − (rk|ks). */
  field(orbitals: DenseMatrix): DenseMatrix;
  /** The integrals with two general indices, for k = 0, 1, … Each is valid until the next is asked for. */
  pairOperators(orbitals: DenseMatrix): Generator<PairOperators | undefined>;
  /** What `pairOperators` holds at most, for so many orbitals. */
  workspaceBytes(orbitals: number): number;
  hash(): string;
}

/** The rows of some orbitals: those of the file itself, or else the columns of `rotation` with these numbers. */
export function fileOrbitals(numbers: readonly number[], size: number, rotation?: Float64Array): DenseMatrix {
  return DenseMatrix.from(
    numbers.length,
    size,
    (i, p) => rotation?.[p * size + numbers[i]] ?? Number(numbers[i] === p),
  );
}

/** scale × C M Cᵀ: the matrix M in the orbitals C. */
export function between(orbitals: DenseMatrix, matrix: DenseMatrix, scale = 1): DenseMatrix {
  return orbitals.times(matrix).times(orbitals.transposed, scale);
}

/** The energy of doubly occupied orbitals, and their Fock matrix h + field. */
export function closedShell(basis: Basis, orbitals: DenseMatrix): { energy: number; fock: DenseMatrix } {
  const { oneElectron } = basis;
  const field = basis.field(orbitals);
  const density = orbitals.transposed.times(orbitals).data;
  return {
    energy: basis.constant + 2 * dot(density, oneElectron.data) + dot(density, field.data),
    fock: DenseMatrix.from(field.rows, field.rows, (p, q) => oneElectron.at(p, q) + field.at(p, q)),
  };
}

/** The combinations of some orbitals that make a matrix among them diagonal, by descending eigenvalue. Each has one irrep. */
export function eigenOrbitals(orbitals: DenseMatrix, irreps: readonly number[], matrix: Float64Array) {
  const { occupations: values, coefficients } = naturalOrbitals(matrix, irreps);
  const vectors = new DenseMatrix(irreps.length, irreps.length, coefficients).transposed;
  const irrepOf = (k: number): number => irreps.find((_, p) => vectors.at(k, p) !== 0) ?? 0;
  return { rows: vectors.times(orbitals), irreps: irreps.map((_, k) => irrepOf(k)), values };
}
