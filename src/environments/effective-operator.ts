/** The effective operator of a window, such as the Hamiltonian that Davidson's method applies. */
import {
  allocate,
  allocateAs,
  combine,
  copy,
  type KernelBuffer,
  type Operand,
  type Plan,
  type Precision,
  release,
  timed,
} from "../kernel/index.js";
import type { PreconditionedOperator } from "../solvers/operator.js";
import { type PairTerm, planDiagonal, planEffectiveProduct, type Superblock } from "../tensor/effective-product.js";
import { OperatorSums } from "../tensor/operator-sums.js";
import { buffersOf, runAndKeep, runOnce, type SlotContents } from "../tensor/planning.js";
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
  private readonly operators: SlotContents & { mixed: KernelBuffer };
  /** Written during the first application. */
  private plan: Plan | undefined = undefined;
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
  }

  get size(): number {
    return (this.complex ? 2 : 1) * this.ket.layout.length;
  }

  apply(vector: Float64Array, image: Float64Array): void {
    timed("hamiltonian", () => {
      const ket = this.precision === "double" ? vector : allocateAs(this.precision, vector.length);
      if (ket !== vector) copy(ket, vector);
      this.run(ket, image, (buffers) => {
        if (this.plan !== undefined) this.plan.run(buffers);
        else
          this.plan = runAndKeep(buffers, () => planEffectiveProduct(this.pairTerms, this.bra, this.ket), this.complex);
      });
      if (ket !== vector) release(ket);
    });
  }

  /** For equal bra and ket, which are real. */
  diagonal(): Float64Array {
    return (this.diagonalElements ??= timed("diagonal", () => {
      const elements = allocate(this.bra.layout.length);
      this.run(undefined, elements, (buffers) => runOnce(buffers, () => planDiagonal(this.pairTerms, this.ket)));
      return elements;
    }));
  }

  release(): void {
    this.plan?.release();
    this.operators.mixed.release();
    if (this.diagonalElements !== undefined) release(this.diagonalElements);
  }

  private run(ket: Operand | undefined, into: Float64Array, execute: (buffers: Operand[]) => void): void {
    const result = this.precision === "double" ? into : allocateAs(this.precision, into.length);
    const { rowOperators, columnOperators, mixed } = this.operators;
    execute(buffersOf({ result, ket, rowOperators, columnOperators, mixed }));
    if (result === into) return;
    copy(into, result);
    release(result);
  }
}
