import { combine, dot } from "../../kernel/index.js";
import { davidson } from "../../solvers/davidson.js";
import { seededRandom } from "../../solvers/random.js";
import type { SparseHamiltonian } from "./sparse-hamiltonian.js";

export interface CiRoots {
  /** Ascending. */
  energies: number[];
  vectors: Float64Array[];
}

/** The norm of what is added to a guess, to let in the hidden symmetries that it lacks. */
const NOISE = 0.01;
const PRODUCTS_PER_ROOT = 2000;

/** `guesses` may be fewer than the roots, and may cover only the first determinants. */
export function lowestRoots(
  matrix: SparseHamiltonian,
  count: number,
  guesses: readonly Float64Array[],
  residual: number,
): CiRoots {
  const diagonal = matrix.diagonal();
  const random = seededRandom(matrix.size);
  const lowest = diagonal.reduce((a, b) => Math.min(a, b));
  const vectors = Array.from({ length: Math.min(count, matrix.size) }, (_, root) => {
    const noise = diagonal.map((energy) => random() / (1 + 3 * (energy - lowest)) ** 2);
    const start = new Float64Array(matrix.size);
    start.set(guesses[root] ?? []);
    combine(start, [noise], [NOISE / Math.sqrt(dot(noise, noise))], 1);
    return start;
  });
  const { values } = davidson(matrix, vectors, { residual, random, mostProducts: PRODUCTS_PER_ROOT * count });
  return { energies: values, vectors };
}
