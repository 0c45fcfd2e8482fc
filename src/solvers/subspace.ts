import { allocate, combine, dot, dots, release, symmetricEigen } from "../kernel/index.js";

export interface SymmetricOperator {
  readonly size: number;
  apply(vector: Float64Array, image: Float64Array): void;
}

export interface RitzPair {
  readonly value: number;
  /** In the subspace's basis. */
  readonly weights: Float64Array;
}

/** A direction whose part outside the subspace is smaller than this is rounding error. */
const DEPENDENT = 1e-7;

/** An orthonormal basis, its images under an operator, and the operator projected on it. */
export class Subspace {
  private basis: Float64Array[] = [];
  private images: Float64Array[] = [];
  /** Row i holds ⟨j|H|i⟩ for j ≤ i. */
  private projected: Float64Array[] = [];
  products = 0;

  constructor(private readonly operator: SymmetricOperator) {}

  get size(): number {
    return this.basis.length;
  }

  /** Adds what is new in a direction, and says whether there was anything. The direction is left as it is. */
  extend(direction: Float64Array): boolean {
    const length = Math.sqrt(dot(direction, direction));
    if (!Number.isFinite(length)) throw new Error("The local eigenproblem holds a number that is not finite.");
    if (length === 0 || this.size === this.operator.size) return false;
    const vector = allocate(direction.length);
    combine(vector, [direction], [1 / length], 0);
    // A second pass is needed only after cancellation ("twice is enough": Kahan and Parlett).
    for (let pass = 0, remaining = 0; pass < 2 && remaining < 0.5 && this.size > 0; pass++) {
      const overlaps = dots(this.basis, vector).map((overlap) => -overlap);
      combine(vector, this.basis, overlaps, 1);
      remaining = Math.sqrt(dot(vector, vector));
      if (remaining < DEPENDENT) {
        release(vector);
        return false;
      }
      combine(vector, [], [], 1 / remaining);
    }
    const image = allocate(direction.length);
    this.basis.push(vector);
    this.images.push(image);
    this.operator.apply(vector, image);
    this.products++;
    this.projected.push(dots(this.basis, image));
    return true;
  }

  /** Ascending. */
  ritzPairs(): RitzPair[] {
    const { size } = this;
    const data = new Float64Array(size * size);
    this.projected.forEach((row, i) => row.forEach((value, j) => (data[i * size + j] = data[j * size + i] = value)));
    const [{ values, vectors }] = symmetricEigen([{ size, data }]);
    return Array.from(values, (value, i) => ({ value, weights: vectors.subarray(i * size, (i + 1) * size) })).reverse();
  }

  vector({ weights }: RitzPair, into: Float64Array): void {
    combine(into, this.basis, weights, 0);
  }

  /** H x − θ x */
  residual({ value, weights }: RitzPair, into: Float64Array): void {
    combine(into, [...this.images, ...this.basis], [...weights, ...weights.map((weight) => -value * weight)], 0);
  }

  /** Shrinks the subspace to these vectors. */
  restart(pairs: readonly RitzPair[]): void {
    const mix = (vectors: readonly Float64Array[]): Float64Array[] => {
      const mixed = pairs.map(({ weights }) => {
        const vector = allocate(this.operator.size);
        combine(vector, vectors, weights, 0);
        return vector;
      });
      vectors.forEach(release);
      return mixed;
    };
    this.basis = mix(this.basis);
    this.images = mix(this.images);
    this.projected = pairs.map(({ value }, i) => Float64Array.from({ length: i + 1 }, (_, j) => (i === j ? value : 0)));
  }

  release(): void {
    [...this.basis, ...this.images].forEach(release);
  }
}
