/** The effective operator of a window, such as the Hamiltonian that Davidson's method applies. */
import {
  allocate,
  allocateAs,
  combine,
  copy,
  type HostArray,
  type KernelBuffer,
  type Precision,
  release,
  timed,
} from "../kernel/index.js";
import type { PreconditionedOperator } from "../solvers/operator.js";
import { planDiagonal } from "../tensor/effective-diagonal.js";
import { EffectiveProduct, type PairTerm, type Superblock } from "../tensor/effective-product.js";
import { OperatorSums } from "../tensor/operator-sums.js";
import { buffersOf, runOnce } from "../tensor/planning.js";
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
  let diagonal: Float64Array | undefined;
  return {
    size: first.size,
    apply(vector, image) {
      const work = allocate(image.length);
      first.apply(vector, image);
      addRest(image, (term) => (term.apply(vector, work), work));
      release(work);
    },
    diagonal: () => (diagonal ??= addRest(first.diagonal(), (term) => term.diagonal())),
    release: () => terms.forEach((term) => term.release()),
  };
}

/** σ = Σ_w L_w ψ R_wᵀ for one MPO, with L on the block of the rows and R on that of the columns. */
export class ProjectedMpo implements EffectiveOperator {
  private readonly complex: boolean;
  private readonly pairTerms: PairTerm[];
  private readonly operators: Record<"rowOperators" | "columnOperators" | "mixed", KernelBuffer>;
  private readonly product: EffectiveProduct;
  private diagonalElements: Float64Array | undefined = undefined;

  constructor(
    rows: EnlargedBlock,
    columns: EnlargedBlock,
    private readonly bra: Superblock,
    private readonly ket: Superblock,
    private readonly precision: Precision,
    allocateSums?: (length: number) => KernelBuffer,
  ) {
    this.complex = rows.environment.complex;
    const operatorSums = new OperatorSums(this.complex);
    const stored = { rowOperators: rows.environment.numbers, columnOperators: columns.environment.numbers };
    this.pairTerms = timed("plan", () => pairTermsOf(rows, columns, operatorSums));
    this.operators = { mixed: operatorSums.run(precision, stored, allocateSums), ...stored };
    this.product = new EffectiveProduct(this.pairTerms, bra, ket, this.complex);
  }

  get size(): number {
    return (this.complex ? 2 : 1) * this.ket.layout.length;
  }

  apply(vector: Float64Array, image: Float64Array): void {
    timed("hamiltonian", () => {
      const ket = this.precision === "double" ? vector : allocateAs(this.precision, vector.length);
      if (ket !== vector) copy(ket, vector);
      this.writing(image, (result) => this.product.run({ result, ket, ...this.operators }));
      if (ket !== vector) release(ket);
    });
  }

  /** For equal bra and ket, which are real. */
  diagonal(): Float64Array {
    return (this.diagonalElements ??= timed("diagonal", () => {
      const elements = allocate(this.bra.layout.length);
      this.writing(elements, (result) =>
        runOnce(buffersOf({ result, ...this.operators }), () => planDiagonal(this.pairTerms, this.ket)),
      );
      return elements;
    }));
  }

  release(): void {
    this.product.release();
    this.operators.mixed.release();
    if (this.diagonalElements !== undefined) release(this.diagonalElements);
  }

  /** Lets `write` fill an array in the operators' precision. */
  private writing(into: Float64Array, write: (result: HostArray) => void): void {
    const result = this.precision === "double" ? into : allocateAs(this.precision, into.length);
    write(result);
    if (result === into) return;
    copy(into, result);
    release(result);
  }
}
