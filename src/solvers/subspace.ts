import { allocate, combine, dot, dots, release, symmetricEigen, temporaryZeros } from "../kernel/index.js";
import { between, generalizedPairs, type RitzPair } from "./metric.js";
import type { Expectation, SymmetricOperator } from "./operator.js";

/** A direction whose part outside the subspace is smaller than this is rounding error. */
const DEPENDENT = 1e-7;

/** The images of the basis under one operator, and that operator projected on the basis. */
class Projection {
  images: Float64Array[] = [];
  /** Row i holds ⟨j|H|i⟩ for j ≤ i. */
  private rows: Float64Array[] = [];

  constructor(private readonly operator: Pick<SymmetricOperator, "apply">) {}

  /** For the basis's last vector. */
  extend(basis: readonly Float64Array[]): void {
    const image = allocate(basis[0].length);
    this.images.push(image);
    this.operator.apply(basis[basis.length - 1], image);
    this.rows.push(dots(basis, image));
  }

  /** For a last vector whose image is not needed. Its other elements follow from the images that there are. */
  close(vector: Float64Array, expectation: number): void {
    this.rows.push(Float64Array.of(...dots(this.images, vector), expectation));
  }

  matrix(): Float64Array {
    const size = this.rows.length;
    const data = temporaryZeros(size * size);
    this.rows.forEach((row, i) => row.forEach((value, j) => (data[i * size + j] = data[j * size + i] = value)));
    return data;
  }

  restart(directions: readonly Float64Array[]): void {
    const matrix = between(directions, this.matrix());
    this.rows = directions.map((_, i) => matrix.slice(i * directions.length, i * directions.length + i + 1));
    this.images = mixed(this.images, directions);
  }
}

/** An orthonormal basis, with an operator and its metric projected on it. */
export class Subspace {
  private basis: Float64Array[] = [];
  private readonly projections: Projection[];
  /** Those of the present basis, once they have been asked for. */
  private pairs: readonly RitzPair[] | undefined = undefined;
  products = 0;

  constructor(private readonly operator: SymmetricOperator) {
    this.projections = [operator, ...(operator.metric ? [operator.metric] : [])].map((each) => new Projection(each));
  }

  get size(): number {
    return this.basis.length;
  }

  /**
   * Adds what is new in a direction, and says whether there was anything. The direction is left as it is. With the
   * operator's `expectation`, no image is formed, so afterwards only Ritz pairs and vectors can be asked for.
   */
  extend(direction: Float64Array, expectation?: Expectation): boolean {
    if (this.size === this.operator.size) return false;
    const vector = allocate(direction.length);
    if (!orthonormalize(vector, direction, this.basis)) {
      release(vector);
      return false;
    }
    this.basis.push(vector);
    this.pairs = undefined;
    if (expectation) this.projections[0].close(vector, expectation.of(vector));
    else for (const projection of this.projections) projection.extend(this.basis);
    this.products++;
    return true;
  }

  /** Ascending. With a metric there may be fewer than the basis has vectors. */
  ritzPairs(): readonly RitzPair[] {
    return (this.pairs ??= this.diagonalize());
  }

  private diagonalize(): RitzPair[] {
    const { size } = this;
    if (size === 0) return [];
    const [data, metric] = this.projections.map((projection) => projection.matrix());
    if (this.operator.metric) return generalizedPairs(size, data, metric);
    const [{ values, vectors }] = symmetricEigen([{ size, data }]);
    const pairs: RitzPair[] = [];
    for (let i = size - 1; i >= 0; i--)
      pairs.push({ value: values[i], weights: vectors.subarray(i * size, (i + 1) * size) });
    return pairs;
  }

  /** With length 1. */
  vector({ weights }: RitzPair, into: Float64Array): void {
    const length = this.operator.metric ? Math.hypot(...weights) : 1;
    combine(
      into,
      this.basis,
      weights.map((weight) => weight / length),
      0,
    );
  }

  /** H x − θ N x */
  residual({ value, weights }: RitzPair, into: Float64Array): void {
    const [images, metric = this.basis] = this.projections.map((projection) => projection.images);
    const factors: number[] = [];
    for (const scale of [1, -value]) for (let i = 0; i < weights.length; i++) factors.push(scale * weights[i]);
    combine(into, images.concat(metric), factors, 0);
  }

  /** Shrinks the subspace to the span of these vectors. */
  restart(pairs: readonly RitzPair[]): void {
    const directions: Float64Array[] = [];
    for (const { weights } of pairs) {
      const direction = new Float64Array(weights.length);
      if (orthonormalize(direction, weights, directions)) directions.push(direction);
    }
    this.basis = mixed(this.basis, directions);
    this.pairs = undefined;
    for (const projection of this.projections) projection.restart(directions);
  }

  release(): void {
    [...this.basis, ...this.projections.flatMap(({ images }) => images)].forEach(release);
  }
}

/** Makes `vector` the part of a direction outside the basis, with length 1, and says whether there is any. */
function orthonormalize(vector: Float64Array, direction: Float64Array, basis: readonly Float64Array[]): boolean {
  const length = Math.sqrt(dot(direction, direction));
  if (!Number.isFinite(length)) throw new Error("The local eigenproblem holds a number that is not finite.");
  if (length === 0) return false;
  combine(vector, [direction], [1 / length], 0);
  // A second pass is needed only after cancellation ("twice is enough": Kahan and Parlett).
  for (let pass = 0, remaining = 0; pass < 2 && remaining < 0.5 && basis.length > 0; pass++) {
    const overlaps = dots(basis, vector);
    for (let i = 0; i < overlaps.length; i++) overlaps[i] = -overlaps[i];
    combine(vector, basis, overlaps, 1);
    remaining = Math.sqrt(dot(vector, vector));
    if (remaining < DEPENDENT) return false;
    combine(vector, [], [], 1 / remaining);
  }
  return true;
}

/** The vectors are released. */
function mixed(vectors: readonly Float64Array[], directions: readonly Float64Array[]): Float64Array[] {
  const sums = directions.map((weights) => {
    const sum = allocate(vectors[0].length);
    combine(sum, vectors, weights, 0);
    return sum;
  });
  vectors.forEach(release);
  return sums;
}
