/** The effective operator of a window, such as the Hamiltonian that Davidson's method applies. */
import {
  allocate,
  allocateLike,
  combine,
  copy,
  dot,
  type HostArray,
  KernelBuffer,
  type Precision,
  release,
  timed,
} from "../kernel/index.js";
import type { Expectation, PreconditionedOperator } from "../solvers/operator.js";
import { planDiagonal } from "../tensor/effective-diagonal.js";
import { EffectiveProduct } from "../tensor/effective-product.js";
import { buffersOf, runOnce } from "../tensor/planning.js";
import type { PairTerm, Superblock } from "../tensor/superblock.js";
import type { EnlargedBlock } from "./enlarged-block.js";
import { pairTermsOf } from "./pair-terms.js";

/** An operator projected on a window: it maps the ket's local wavefunction to the bra's. It must be released. */
export interface EffectiveOperator extends PreconditionedOperator {
  release(): void;
}

/** Applies the terms one after another. Releasing the sum releases them. */
export function sumOfOperators(terms: readonly EffectiveOperator[]): EffectiveOperator {
  const [first, ...rest] = terms;
  if (rest.length === 0) return first;
  const addRest = (sum: Float64Array, part: (term: EffectiveOperator) => Float64Array): Float64Array => {
    for (const term of rest) combine(sum, [part(term)], [1], 1);
    return sum;
  };
  const expectations = terms.flatMap(({ expectation }) => expectation ?? []);
  let diagonal: Float64Array | undefined;
  return {
    size: first.size,
    complex: first.complex,
    takesDeviceVectors: terms.every((term) => term.takesDeviceVectors),
    apply(vector, image) {
      const work = allocateLike(image);
      first.apply(vector, image);
      addRest(image, (term) => (term.apply(vector, work), work));
      release(work);
    },
    expectation:
      expectations.length < terms.length
        ? undefined
        : {
            of: (vector) => expectations.reduce((sum, each) => sum + each.of(vector), 0),
            isCheap: expectations.some(({ isCheap }) => isCheap),
          },
    diagonal: () => (diagonal ??= addRest(first.diagonal(), (term) => term.diagonal())),
    release: () => terms.forEach((term) => term.release()),
  };
}

/**
 * The flops for each element of ψ are about the width of its block times the number of operators. Choosing the order of
 * the two products saves a sixth of them, which from this many on is several times the cost of transposing the element.
 */
const LEAST_WORK_TO_TRANSPOSE = 2000;
/** With narrower blocks, planning takes most of the time, so fewer flops would gain nothing. */
const LEAST_WIDTH_TO_TRANSPOSE = 12;
/**
 * A task costs about width³ / 8 flops for each operator of its term. From this product of the two on, a task takes longer
 * to run than to plan, so that a second plan is worth writing if it halves the flops of one product.
 */
const LEAST_WORK_TO_REPLAN = 2e5;

type Operators = Record<"rowOperators" | "columnOperators" | "mixed", KernelBuffer>;

/** σ = Σ_w L_w ψ R_wᵀ for one MPO, with L on the block of the rows and R on that of the columns. */
export class ProjectedMpo implements EffectiveOperator {
  /** It holds only for a whole symmetric operator, so the terms of a sum must all be asked in this way. */
  readonly expectation: Expectation | undefined;
  readonly applyRoughly: EffectiveOperator["applyRoughly"];
  readonly complex: boolean;
  readonly takesDeviceVectors = true;
  private readonly pairTerms: PairTerm[];
  private readonly operators: Operators;
  /** Their copies in single precision, made for the first rough product. */
  private rounded: Operators | undefined = undefined;
  private readonly whole: EffectiveProduct;
  private readonly triangle: EffectiveProduct;
  private diagonalElements: Float64Array | undefined = undefined;

  constructor(
    rows: EnlargedBlock,
    columns: EnlargedBlock,
    bra: Superblock,
    private readonly ket: Superblock,
    private readonly precision: Precision,
    private readonly allocateSums = (length: number, own = precision): KernelBuffer =>
      KernelBuffer.allocate(own, length),
  ) {
    const { complex, hermitian } = rows.environment;
    this.complex = complex;
    const operatorSums = rows.newSums();
    const stored = { rowOperators: rows.environment.numbers, columnOperators: columns.environment.numbers };
    this.pairTerms = timed("plan", () => pairTermsOf(rows, columns, operatorSums));
    this.operators = { mixed: operatorSums.run(precision, stored, allocateSums), ...stored };

    const { transposes, replans } = savingsFor(this.pairTerms, ket);
    this.whole = new EffectiveProduct(this.pairTerms, bra, ket, { complex, transposes });
    this.triangle = new EffectiveProduct(this.pairTerms, bra, ket, { complex, transposes, triangular: true });
    if (hermitian) this.expectation = { of: (vector) => this.expectationOf(vector), isCheap: replans };
    // A complex element takes twice the flops of a real one for each byte, so only there do the copies repay their memory.
    if (complex && replans && precision === "double")
      this.applyRoughly = (vector, image) => this.multiply(this.whole, vector, image, (this.rounded ??= this.round()));
  }

  get size(): number {
    return (this.complex ? 2 : 1) * this.ket.layout.length;
  }

  apply(vector: Float64Array, image: Float64Array): void {
    this.multiply(this.whole, vector, image);
  }

  /** For equal bra and ket. It is real, so a complex vector's two halves get the same elements. */
  diagonal(): Float64Array {
    return (this.diagonalElements ??= timed("diagonal", () => {
      const elements = allocate(this.size);
      writing(elements, this.precision, (result) =>
        runOnce(buffersOf({ result, ...this.operators }), () => planDiagonal(this.pairTerms, this.ket), this.complex),
      );
      if (this.complex) elements.copyWithin(elements.length / 2, 0);
      return elements;
    }));
  }

  release(): void {
    this.whole.release();
    this.triangle.release();
    for (const buffer of [this.operators.mixed, ...Object.values(this.rounded ?? {})]) buffer.release();
    if (this.diagonalElements !== undefined) release(this.diagonalElements);
  }

  private expectationOf(vector: Float64Array): number {
    const image = allocateLike(vector);
    this.multiply(this.triangle, vector, image);
    const value = dot(vector, image);
    release(image);
    return value;
  }

  private round(): Operators {
    const rounded = (buffer: KernelBuffer): KernelBuffer => this.allocateSums(buffer.length, "single").copyFrom(buffer);
    const { rowOperators, columnOperators, mixed } = this.operators;
    return timed("operator sums", () => ({
      rowOperators: rounded(rowOperators),
      columnOperators: rounded(columnOperators),
      mixed: rounded(mixed),
    }));
  }

  private multiply(
    product: EffectiveProduct,
    vector: Float64Array,
    image: Float64Array,
    operators = this.operators,
  ): void {
    const { precision } = operators.mixed;
    timed("hamiltonian", () => {
      const ket = precision === "double" ? vector : allocateLike<HostArray>(vector, vector.length, precision);
      if (ket !== vector) copy(ket, vector);
      writing(image, precision, (result) => product.run({ result, ket, ...operators }));
      if (ket !== vector) release(ket);
    });
  }
}

/** Lets `write` fill an array in the operators' precision. */
function writing(into: Float64Array, precision: Precision, write: (result: HostArray) => void): void {
  const result = precision === "double" ? into : allocateLike<HostArray>(into, into.length, precision);
  write(result);
  if (result === into) return;
  copy(into, result);
  release(result);
}

/** Which ways of saving flops are worth their cost for an operator on this superblock. */
function savingsFor(pairTerms: readonly PairTerm[], { layout }: Superblock): { transposes: boolean; replans: boolean } {
  const width = layout.length / layout.rows.dimension;
  const counts = pairTerms
    .filter(({ rows }) => rows.terms.some(({ block }) => !block.stack.isUnit))
    .flatMap(({ rows: { count }, plusAdjoint }) => (plusAdjoint ? [count, count] : [count]));
  const operators = counts.reduce((sum, count) => sum + count, 0);
  return {
    transposes: width >= LEAST_WIDTH_TO_TRANSPOSE && operators * width >= LEAST_WORK_TO_TRANSPOSE,
    replans: (operators / counts.length) * width ** 3 >= LEAST_WORK_TO_REPLAN,
  };
}
