import { bitCount, type BitString } from "./bit-strings.js";
import type { SlaterCondon } from "./slater-condon.js";

/** H among some determinants: its diagonal, and its strict lower triangle by compressed rows. */
export class SparseHamiltonian {
  readonly size: number;
  private readonly energies: Float64Array;
  private readonly rowEnd: Int32Array;
  private columns = new Int32Array(1024);
  private values = new Float64Array(1024);

  /** Compares all pairs, which for a few thousand determinants is quicker than indexing their excitations. */
  constructor(rules: SlaterCondon, determinants: readonly BitString[]) {
    const count = (this.size = determinants.length);
    const words = determinants[0].length;
    const packed = new Int32Array(count * words);
    determinants.forEach((bits, n) => packed.set(bits, n * words));
    this.energies = Float64Array.from(determinants, (bits) => rules.energy(bits));
    this.rowEnd = new Int32Array(count);

    let stored = 0;
    for (let row = 0; row < count; row++) {
      if (stored + row > this.values.length) this.reserve(2 * (stored + row));
      const { columns, values } = this;
      for (let column = 0; column < row; column++) {
        let differing = 0;
        for (let word = 0; word < words && differing <= 4; word++) {
          differing += bitCount(packed[row * words + word] ^ packed[column * words + word]);
        }
        if (differing > 4) continue;
        const value = rules.between(determinants[row], determinants[column]);
        if (value === 0) continue;
        columns[stored] = column;
        values[stored++] = value;
      }
      this.rowEnd[row] = stored;
    }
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
        sum += values[at] * vector[columns[at]];
        result[columns[at]] += values[at] * own;
      }
      result[row] = sum;
    }
  }

  private reserve(capacity: number): void {
    const { columns, values } = this;
    (this.columns = new Int32Array(capacity)).set(columns);
    (this.values = new Float64Array(capacity)).set(values);
  }
}
