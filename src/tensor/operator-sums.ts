import { CONJUGATE, KernelBuffer, type Precision, release, SCRATCH, timed } from "../kernel/index.js";
import type { OperatorLayout, Stack, StackView } from "./operator-stack.js";
import { buffersOf, builder, left, output, right, runOnce, Slot, type SlotContents } from "./planning.js";
import { type CoefficientMatrix, WeightTable } from "./weights.js";

/** Σ_w weights[u, w] × source[w], for each u. */
export interface Summand {
  readonly source: StackView;
  readonly weights: CoefficientMatrix;
}

interface OperatorSum {
  readonly stack: Stack;
  readonly adjoint: boolean;
  readonly summands: readonly Summand[];
  readonly weightOffsets: readonly number[];
}

/** Forms weighted sums of stored operators, such as P_ij = Σ v_ijkl A_kl, as products with the weights. */
export class OperatorSums {
  private readonly sumsByLayout = new Map<OperatorLayout, OperatorSum[]>();
  private readonly table = new WeightTable();
  private length = 0;

  constructor(private readonly complex = false) {}

  /** The numbers of elements in the sums and in their weights. */
  get size(): { elements: number; weights: number } {
    return { elements: this.length, weights: this.table.length };
  }

  /**
   * Reserves a sum whose terms have one charge and as many rows. It has its numbers after `run`. A sum of adjoints
   * is held as an adjoint too, unless the layout of its own charge is given.
   */
  request(summands: readonly Summand[], plain?: OperatorLayout): StackView {
    const { source, weights } = summands.find((item) => !item.source.adjoint) ?? summands[0];
    const layout = plain ?? source.stack.layout;
    const adjoint = plain === undefined && source.adjoint;
    const stack: Stack = { layout, count: weights.rows, buffer: Slot.mixed, base: this.length, isUnit: false };
    this.length += layout.length * stack.count;
    const weightOffsets = summands.map((item) => this.table.place(item.weights));
    const list = this.sumsByLayout.get(layout) ?? [];
    list.push({ stack, adjoint, summands, weightOffsets });
    this.sumsByLayout.set(layout, list);
    return { stack, first: 0, adjoint, scale: 1 };
  }

  /** Gives the buffer for `Slot.mixed`, which the caller releases. */
  run(
    precision: Precision,
    sources: SlotContents,
    allocate = (length: number) => KernelBuffer.allocate(precision, length),
  ): KernelBuffer {
    const mixed = allocate((this.complex ? 2 : 1) * this.length);
    if (this.sumsByLayout.size === 0) return mixed;
    const weights = this.table.fill(precision);
    timed("operator sums", () => runOnce(buffersOf({ mixed, weights, ...sources }), () => this.plan(), this.complex));
    release(weights);
    return mixed;
  }

  /** All sums over one block share a group, so that the block is read from memory once. */
  private plan(): void {
    for (const [layout, sumsByLayout] of this.sumsByLayout) {
      for (let bra = 0; bra < layout.bra.size; bra++) {
        for (let block = layout.firstBlock[bra]; block < layout.firstBlock[bra + 1]; block++) {
          builder.beginGroup();
          for (const operatorSum of sumsByLayout) planBlock(operatorSum, bra, block);
        }
      }
    }
  }
}

function planBlock({ stack, adjoint, summands, weightOffsets }: OperatorSum, bra: number, block: number): void {
  const { layout, count } = stack;
  const ket = layout.ketOf[block];
  const rows = layout.bra.dims[bra];
  const columns = layout.ket.dims[ket];
  const size = rows * columns;
  const target = stack.base + layout.offsets[block] * count;
  let written = false;
  let adjointsWritten = false;
  for (let i = 0; i < summands.length; i++) {
    const { source, weights } = summands[i];
    const flipped = source.adjoint !== adjoint;
    const offset = flipped ? source.stack.layout.offsetOf(ket, bra) : layout.offsets[block];
    if (flipped) output.set(SCRATCH, 0, size, 1, 0);
    else output.set(Slot.mixed, target, size, 1, 0);
    left.set(Slot.weights, weightOffsets[i], weights.rowStride, weights.columnStride, 0);
    right.set(source.stack.buffer, source.stack.base + offset * source.stack.count + source.first * size, size, 1, 0);
    builder.multiply(
      output,
      left,
      right,
      count,
      size,
      weights.columns,
      1,
      source.scale,
      flipped ? adjointsWritten : written,
    );
    if (flipped) adjointsWritten = true;
    else written = true;
  }
  if (!adjointsWritten) return;
  const factor = layout.bra.symmetry.adjointFactor(layout.bra.sectors[bra], layout.ket.sectors[ket], layout.charge);
  output.set(Slot.mixed, target, columns, 1, size);
  builder.add(output, left.set(SCRATCH, 0, 1, rows, size, CONJUGATE), rows, columns, count, factor, written);
}
