import { combine, divideByShifted, dot, dots, symmetricEigen } from "../../kernel/index.js";
import { randomStream } from "../random.js";
import type { SparseHamiltonian } from "./sparse-hamiltonian.js";

export interface Roots {
  /** Ascending. */
  energies: number[];
  vectors: Float64Array[];
}

/** Up to this size one dense decomposition is the quickest. */
const DENSE_SIZE = 24;
const MAX_ITERATIONS = 400;

/**
 * Block Davidson. Each start is a guess plus `noise` times a random vector over the low determinants, which lets in the
 * hidden symmetries that the guesses lack. Returns the best so far if it does not converge: the result is only a guess.
 */
export function lowestRoots(
  matrix: SparseHamiltonian,
  count: number,
  guesses: readonly Float64Array[],
  { residual, noise }: { residual: number; noise: number },
): Roots {
  const { diagonal } = matrix;
  const size = diagonal.length;
  const roots = Math.min(count, size);
  const subspace = new Subspace(matrix);
  if (size <= DENSE_SIZE) {
    for (let k = 0; k < size; k++) subspace.extend(diagonal.map((_, n) => (n === k ? 1 : 0)));
  } else {
    const random = randomStream(size);
    const lowest = diagonal.reduce((a, b) => Math.min(a, b));
    for (let k = 0; k < roots; k++) {
      const start = diagonal.map((energy) => (random() - 0.5) / (1 + 3 * (energy - lowest)) ** 2);
      if (guesses[k]) combine(start, [guesses[k]], [1], noise / Math.sqrt(dot(start, start)));
      subspace.extend(start);
    }
  }

  for (let iteration = 0; ; iteration++) {
    const restart = size > DENSE_SIZE && subspace.size >= 10 + 4 * roots;
    const pairs = subspace.ritzPairs(restart ? 2 + 2 * roots : roots);
    if (restart) subspace.restart(pairs);
    const wanted = pairs.slice(0, roots);
    let extended = false;
    for (const { energy, vector, image } of wanted) {
      const error = image.slice();
      combine(error, [vector], [-energy], 1);
      if (dot(error, error) < residual ** 2) continue;
      const correction = new Float64Array(size);
      divideByShifted(correction, error, diagonal, energy, 0.05);
      extended = subspace.extend(correction) || subspace.extend(error) || extended;
    }
    if (!extended || iteration === MAX_ITERATIONS) {
      return { energies: wanted.map(({ energy }) => energy), vectors: wanted.map(({ vector }) => vector) };
    }
  }
}

interface RitzPair {
  energy: number;
  vector: Float64Array;
  image: Float64Array;
}

/** Orthonormal vectors, their images under H, and the lower triangle of H among them. */
class Subspace {
  private basis: Float64Array[] = [];
  private images: Float64Array[] = [];
  private projected: Float64Array[] = [];

  constructor(private readonly matrix: SparseHamiltonian) {}

  get size(): number {
    return this.basis.length;
  }

  /** Takes over `vector`. False if it adds no direction. */
  extend(vector: Float64Array): boolean {
    for (let pass = 0; pass < 2; pass++) {
      const before = dot(vector, vector);
      const removal = dots(this.basis, vector).map((overlap) => -overlap);
      combine(vector, this.basis, removal, 1);
      const after = dot(vector, vector);
      if (!(after > 1e-16 * before)) return false;
      combine(vector, [], [], 1 / Math.sqrt(after));
      if (after > 0.1 * before) break;
    }
    this.append(vector, this.matrix.multiply(vector));
    return true;
  }

  restart(pairs: readonly RitzPair[]): void {
    [this.basis, this.images, this.projected] = [[], [], []];
    for (const { vector, image } of pairs) this.append(vector, image);
  }

  ritzPairs(count: number): RitzPair[] {
    const { size, basis, images, projected } = this;
    const data = new Float64Array(size * size);
    for (let i = 0; i < size; i++)
      for (let j = 0; j <= i; j++) data[i * size + j] = data[j * size + i] = projected[i][j];
    const { values, vectors } = symmetricEigen([{ size, data }])[0];
    return Array.from({ length: Math.min(count, size) }, (_, k) => {
      const weights = vectors.subarray((size - 1 - k) * size, (size - k) * size);
      const [vector, image] = [basis, images].map((terms) => {
        const sum = new Float64Array(terms[0].length);
        combine(sum, terms, weights, 0);
        return sum;
      });
      return { energy: values[size - 1 - k], vector, image };
    });
  }

  private append(vector: Float64Array, image: Float64Array): void {
    this.basis.push(vector);
    this.images.push(image);
    this.projected.push(dots(this.basis, image));
  }
}
