import {
  allocate,
  allocateLike,
  combine,
  dot,
  keepOnDevice,
  release,
  symmetricEigen,
  temporaryZeros,
} from "../kernel/index.js";
import { between, generalizedPairs, type RitzPair } from "./metric.js";
import type { Expectation, SymmetricOperator } from "./operator.js";
import { type Scalars, scalarsOf } from "./scalars.js";

/** A direction whose part outside the subspace is smaller than this is rounding error. */
const DEPENDENT = 1e-7;

/** The images of the basis under one operator, and that operator projected on the basis. */
class Projection {
  images: Float64Array[] = [];
  /** Row i holds ⟨j|H|i⟩ for j ≤ i. */
  private rows: Float64Array[] = [];

  constructor(
    private readonly operator: Pick<SymmetricOperator, "apply" | "applyRoughly">,
    private readonly scalars: Scalars,
  ) {}

  /** For the basis's last vector. Earlier images are the more exact, so a rough one gives only its diagonal element. */
  extend(basis: readonly Float64Array[], roughly: boolean): void {
    const [vector, image] = [basis[basis.length - 1], allocateLike(basis[0])];
    const rough = roughly ? this.operator.applyRoughly : undefined;
    this.images.push(image);
    if (rough) rough(vector, image);
    else this.operator.apply(vector, image);
    this.rows.push(rough ? this.scalars.dots(this.images, vector) : this.scalars.dots(basis, image));
  }

  /** For a last vector whose image is not needed. Its other elements follow from the images that there are. */
  close(vector: Float64Array, expectation: number): void {
    const [row, { length }] = [this.scalars.dots(this.images, vector), this.images];
    const imaginary = this.scalars.parts === 2 ? [...row.subarray(length), 0] : [];
    this.rows.push(Float64Array.of(...row.subarray(0, length), expectation, ...imaginary));
  }

  matrix(): Float64Array {
    const size = this.rows.length;
    const data = temporaryZeros(this.scalars.parts * size * size);
    this.rows.forEach((row, i) => {
      for (let j = 0; j <= i; j++) data[i * size + j] = data[j * size + i] = row[j];
      for (let j = 0; j < i && this.scalars.parts === 2; j++) {
        data[(size + j) * size + i] = row[i + 1 + j];
        data[(size + i) * size + j] = -row[i + 1 + j];
      }
    });
    return data;
  }

  /** `basis` is the new one, which has these directions in the old. */
  restart(directions: readonly Float64Array[], basis: readonly Float64Array[]): void {
    this.images = mixed(this.images, directions, this.scalars);
    if (this.scalars.parts === 2) {
      this.rows = basis.map((vector, i) => this.scalars.dots(this.images.slice(0, i + 1), vector));
      return;
    }
    const matrix = between(directions, this.matrix());
    this.rows = directions.map((_, i) => matrix.slice(i * directions.length, i * directions.length + i + 1));
  }
}

/** An orthonormal basis, with an operator and its metric projected on it. */
export class Subspace {
  private basis: Float64Array[] = [];
  private readonly projections: Projection[];
  /** Those of the present basis, once they have been asked for. */
  private pairs: readonly RitzPair[] | undefined = undefined;
  private readonly scalars: Scalars;
  products = 0;

  constructor(private readonly operator: SymmetricOperator) {
    this.scalars = scalarsOf(operator);
    this.projections = [operator, ...(operator.metric ? [operator.metric] : [])].map(
      (each) => new Projection(each, this.scalars),
    );
  }

  get size(): number {
    return this.basis.length;
  }

  /** It lives on the device, if there is one and the operator allows that. It must be released. */
  newVector(): Float64Array {
    const vector = allocate(this.operator.size);
    return this.operator.takesDeviceVectors ? keepOnDevice(vector, false) : vector;
  }

  /**
   * Adds what is new in a direction, and says whether there was anything. The direction is left as it is. With the
   * operator's `expectation`, no image is formed, so afterwards only Ritz pairs and vectors can be asked for.
   * With `roughly`, the image may have the errors of single precision.
   */
  extend(
    direction: Float64Array,
    { expectation, roughly = false }: { expectation?: Expectation | undefined; roughly?: boolean } = {},
  ): boolean {
    if (this.scalars.parts * this.size === this.operator.size) return false;
    const vector = this.newVector();
    if (!orthonormalize(vector, direction, this.basis, this.scalars)) {
      release(vector);
      return false;
    }
    this.basis.push(vector);
    this.pairs = undefined;
    if (expectation) this.projections[0].close(vector, expectation.of(vector));
    else for (const projection of this.projections) projection.extend(this.basis, roughly);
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
    const [{ values, vectors }] = symmetricEigen([{ size, data }], this.operator.complex);
    const pairs: RitzPair[] = [];
    for (let i = size - 1; i >= 0; i--) {
      const part = (row: number): Float64Array => vectors.subarray(row * size, (row + 1) * size);
      pairs.push({
        value: values[i],
        weights: this.operator.complex ? Float64Array.of(...part(i), ...part(size + i)) : part(i),
      });
    }
    return pairs;
  }

  /** With length 1. */
  vector({ weights }: RitzPair, into: Float64Array): void {
    const length = this.operator.metric ? Math.hypot(...weights) : 1;
    this.scalars.combine(
      into,
      this.basis,
      weights.map((weight) => weight / length),
      0,
    );
  }

  /** H x − θ N x */
  residual({ value, weights }: RitzPair, into: Float64Array): void {
    const [images, metric = this.basis] = this.projections.map((projection) => projection.images);
    const [{ length }, factors] = [images, temporaryZeros(2 * weights.length)];
    for (let start = 0; start < weights.length; start += length) {
      for (let i = 0; i < length; i++) {
        factors[2 * start + i] = weights[start + i];
        factors[2 * start + length + i] = -value * weights[start + i];
      }
    }
    this.scalars.combine(into, images.concat(metric), factors, 0);
  }

  /** Shrinks the subspace to the span of these vectors. */
  restart(pairs: readonly RitzPair[]): void {
    const directions: Float64Array[] = [];
    for (const { weights } of pairs) {
      const direction = new Float64Array(weights.length);
      if (orthonormalize(direction, weights, directions, this.scalars)) directions.push(direction);
    }
    this.basis = mixed(this.basis, directions, this.scalars);
    this.pairs = undefined;
    for (const projection of this.projections) projection.restart(directions, this.basis);
  }

  release(): void {
    [...this.basis, ...this.projections.flatMap(({ images }) => images)].forEach(release);
  }
}

/** Makes `vector` the part of a direction outside the basis, with length 1, and says whether there is any. */
function orthonormalize(
  vector: Float64Array,
  direction: Float64Array,
  basis: readonly Float64Array[],
  scalars: Scalars,
): boolean {
  const length = Math.sqrt(dot(direction, direction));
  if (!Number.isFinite(length)) throw new Error("The local eigenproblem holds a number that is not finite.");
  if (length === 0) return false;
  combine(vector, [direction], [1 / length], 0);
  // A second pass is needed only after cancellation ("twice is enough": Kahan and Parlett).
  for (let pass = 0, remaining = 0; pass < 2 && remaining < 0.5 && basis.length > 0; pass++) {
    const overlaps = scalars.dots(basis, vector);
    for (let i = 0; i < overlaps.length; i++) overlaps[i] = -overlaps[i];
    scalars.combine(vector, basis, overlaps, 1);
    remaining = Math.sqrt(dot(vector, vector));
    if (remaining < DEPENDENT) return false;
    combine(vector, [], [], 1 / remaining);
  }
  return true;
}

/** The vectors are released. */
function mixed(
  vectors: readonly Float64Array[],
  directions: readonly Float64Array[],
  scalars: Scalars,
): Float64Array[] {
  const sums = directions.map((weights) => {
    const sum = allocateLike(vectors[0]);
    scalars.combine(sum, vectors, weights, 0);
    return sum;
  });
  vectors.forEach(release);
  return sums;
}
