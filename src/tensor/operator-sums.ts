import { CONJUGATE, KernelBuffer, type Precision, release, SCRATCH, timed } from "../kernel/index.js";
import type { OperatorLayout, Stack, StackView } from "./operator-stack.js";
import {
  buffersOf,
  builder,
  grain,
  left,
  output,
  right,
  runOnce,
  sliceHeight,
  Slot,
  type SlotContents,
  STREAMING_COST,
} from "./planning.js";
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

  /** Sums over one slice of a block share a group, so that it is read from memory once. */
  private plan(): void {
    for (const [layout, sumsByLayout] of this.sumsByLayout) {
      for (let bra = 0; bra < layout.bra.size; bra++) {
        for (let block = layout.firstBlock[bra]; block < layout.firstBlock[bra + 1]; block++) {
          const rows = layout.bra.dims[bra];
          // A slice is a column of an adjoint too, so it has enough rows to fill a few cache lines.
          const most = Math.max(grain.rows, grain.elements / layout.ket.dims[layout.ketOf[block]]) / 3;
          for (let row = 0, height = sliceHeight(rows, most); row < rows; row += height) {
            builder.beginGroup();
            for (const operatorSum of sumsByLayout) {
              builder.beginGroupAfter(grain.flops / STREAMING_COST);
              planSlice(operatorSum, bra, block, row, Math.min(height, rows - row));
            }
          }
        }
      }
    }
  }
}

/** So many rows of one block of a sum, from `row` on. */
function planSlice(operatorSum: OperatorSum, bra: number, block: number, row: number, height: number): void {
  const { stack, adjoint, summands, weightOffsets } = operatorSum;
  const { layout, count } = stack;
  const columns = layout.ket.dims[layout.ketOf[block]];
  const size = layout.bra.dims[bra] * columns;
  let written = false;
  let hasAdjoints = false;
  for (let i = 0; i < summands.length; i++) {
    const { source, weights } = summands[i];
    if (source.adjoint !== adjoint) {
      hasAdjoints = true;
      continue;
    }
    const start = source.stack.base + layout.offsets[block] * source.stack.count + source.first * size;
    output.set(Slot.mixed, stack.base + layout.offsets[block] * count + row * columns, size, 1, 0);
    left.set(Slot.weights, weightOffsets[i], weights.rowStride, weights.columnStride, 0);
    right.set(source.stack.buffer, start + row * columns, size, 1, 0);
    builder.multiply(output, left, right, count, height * columns, weights.columns, 1, source.scale, written);
    written = true;
  }
  if (hasAdjoints) planAdjoints(operatorSum, bra, block, row, height, written);
}

/** The summands that are stored as adjoints are summed in the scratch, a few columns at a time, and transposed from there. */
function planAdjoints(
  { stack, adjoint, summands, weightOffsets }: OperatorSum,
  bra: number,
  block: number,
  row: number,
  height: number,
  accumulate: boolean,
): void {
  const { layout, count } = stack;
  const ket = layout.ketOf[block];
  const rows = layout.bra.dims[bra];
  const columns = layout.ket.dims[ket];
  const size = rows * columns;
  const factor = layout.bra.symmetry.adjointFactor(layout.bra.sectors[bra], layout.ket.sectors[ket], layout.charge);
  const step = sliceHeight(columns, Math.max(grain.rows / 12, grain.elements / (count * height)));
  for (let column = 0; column < columns; column += step) {
    const width = Math.min(step, columns - column);
    // The stored rows are contiguous only if they are whole.
    const pieces = height === rows ? 1 : width;
    let written = false;
    for (let i = 0; i < summands.length; i++) {
      const { source, weights } = summands[i];
      if (source.adjoint === adjoint) continue;
      const start =
        source.stack.base + source.stack.layout.offsetOf(ket, bra) * source.stack.count + source.first * size;
      output.set(SCRATCH, 0, width * height, 1, height);
      left.set(Slot.weights, weightOffsets[i], weights.rowStride, weights.columnStride, 0);
      right.set(source.stack.buffer, start + column * rows + row, size, 1, rows);
      builder.multiply(
        output,
        left,
        right,
        count,
        (width * height) / pieces,
        weights.columns,
        pieces,
        source.scale,
        written,
      );
      written = true;
    }
    output.set(Slot.mixed, stack.base + layout.offsets[block] * count + row * columns + column, columns, 1, size);
    left.set(SCRATCH, 0, 1, height, width * height, CONJUGATE);
    builder.add(output, left, height, width, count, factor, accumulate);
  }
}
