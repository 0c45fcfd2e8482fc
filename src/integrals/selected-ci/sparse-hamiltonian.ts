/** The matrix of H among some determinants, and its lowest eigenvectors. */
import { combine, dot, keepToBudget, zeros } from "../../kernel/index.js";
import { davidson } from "../../solvers/davidson.js";
import { seededRandom } from "../../solvers/random.js";
import { bitCount, type BitString, type SlaterCondon } from "./slater-condon.js";

export interface CiExpansion {
  determinants: BitString[];
  /** Ascending. */
  energies: number[];
  vectors: Float64Array[];
}

/** The norm of what is added to a guess, to let in the hidden symmetries that it lacks. */
const NOISE = 0.01;
const PRODUCTS_PER_ROOT = 2000;

/** `guesses` may be fewer than the roots, and may cover only the first determinants. */
export function lowestRoots(
  rules: SlaterCondon,
  determinants: BitString[],
  count: number,
  guesses: readonly Float64Array[],
  residual: number,
): CiExpansion {
  keepToBudget();
  const matrix = new SparseHamiltonian(rules, determinants);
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
  return { determinants, energies: values, vectors };
}

/**
 * Lists the earlier determinants that may be within two electrons of `row`, and counts them. Folding a string's words
 * into one by XOR can only lower the number of bits in which two strings differ.
 */
function listNear(folded: Int32Array, row: number, list: Int32Array): number {
  const own = folded[row];
  let count = 0;
  for (let column = 0; column < row; column++) {
    // Each step clears the lowest bit.
    let rest = own ^ folded[column];
    rest &= rest - 1;
    rest &= rest - 1;
    rest &= rest - 1;
    if ((rest & (rest - 1)) === 0) list[count++] = column;
  }
  return count;
}

/** H among some determinants: its diagonal, and its strict lower triangle by compressed rows. */
class SparseHamiltonian {
  readonly size: number;
  private readonly energies: Float64Array;
  private readonly rowEnd: Int32Array;
  private columns = new Int32Array(1024);
  private values = new Float64Array(1024);

  /** Compares all pairs, which for a few thousand determinants is quicker than indexing their excitations. */
  constructor(rules: SlaterCondon, determinants: BitString[]) {
    const count = (this.size = determinants.length);
    const folded = Int32Array.from(determinants, (bits) => bits.reduce((all, word) => all ^ word));
    const near = new Int32Array(count);
    this.energies = Float64Array.from(determinants, (bits) => rules.energy(bits));
    this.rowEnd = new Int32Array(count);
    for (let row = 0; row < count; row++) this.addRow(rules, determinants, row, near, listNear(folded, row, near));
  }

  diagonal(): Float64Array {
    return this.energies;
  }

  /** A row's element of the result is written before any later row adds to it. */
  apply(vector: Float64Array, result: Float64Array): void {
    const { energies, rowEnd, columns, values } = this;
    for (let row = 0, at = 0; row < vector.length; row++) {
      const own = vector[row];
      let sum = energies[row] * own;
      for (const end = rowEnd[row]; at < end; at++) {
        const value = values[at];
        const column = columns[at];
        sum += value * vector[column];
        result[column] += value * own;
      }
      result[row] = sum;
    }
  }

  private addRow(rules: SlaterCondon, determinants: BitString[], row: number, near: Int32Array, count: number): void {
    let stored = row === 0 ? 0 : this.rowEnd[row - 1];
    if (stored + count > this.values.length) this.reserve(2 * (stored + count));
    const { columns, values } = this;
    const bra = determinants[row];
    for (let n = 0; n < count; n++) {
      const ket = determinants[near[n]];
      let differing = 0;
      for (let word = 0; word < bra.length; word++) differing += bitCount(bra[word] ^ ket[word]);
      const value = differing > 4 ? 0 : rules.between(bra, ket);
      if (value === 0) continue;
      columns[stored] = near[n];
      values[stored++] = value;
    }
    this.rowEnd[row] = stored;
  }

  private reserve(capacity: number): void {
    const { columns, values } = this;
    (this.columns = new Int32Array(capacity)).set(columns);
    (this.values = zeros(capacity)).set(values);
  }
}
