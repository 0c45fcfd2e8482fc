import {
  CONJUGATE,
  KernelBuffer,
  type Operand,
  type Precision,
  precisionOf,
  release,
  SCRATCH,
  timed,
} from "../kernel/index.js";
import type { Division } from "../parallel/division.js";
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

/** The numbers of elements in the sums, in the arrays that it takes to form them, and in what goes to other ranks. */
export interface SumsSize {
  readonly elements: number;
  readonly weights: number;
  readonly sent: number;
}

/**
 * The operators that a step needs beside the stored ones. They are asked for while it is planned, and have their numbers
 * after `run`. A `division` says which rank needs each of them.
 */
export interface Sums {
  /** Ends the requests. */
  finish(): SumsSize;
  /** So many stored operators. */
  fetch(source: StackView, count: number, division: Division | undefined): StackView;
  /** A sum whose terms have one charge and as many rows. */
  request(summands: readonly Summand[], division: Division | undefined): StackView;
  /** Gives the buffer for `Slot.mixed`, which the caller releases. */
  run(precision: Precision, sources: SlotContents, allocate?: (length: number) => KernelBuffer): KernelBuffer;
}

/** Sums lie as stacks do, or for sending as one whole operator after another. */
type Order = "by block" | "by operator";

interface OperatorSum {
  readonly stack: Stack;
  readonly adjoint: boolean;
  readonly summands: readonly Summand[];
  readonly weightOffsets: readonly number[];
  readonly accumulate: boolean;
  readonly order: Order;
}

/** Forms weighted sums of stored operators, such as P_ij = Σ v_ijkl A_kl, as products with the weights. */
export class OperatorSums implements Sums {
  private readonly sumsByLayout = new Map<OperatorLayout, OperatorSum[]>();
  private readonly table = new WeightTable();
  private length = 0;

  constructor(
    private readonly complex = false,
    private readonly order: Order = "by block",
  ) {}

  finish(): SumsSize {
    return { elements: this.length, weights: this.table.length, sent: 0 };
  }

  fetch(source: StackView): StackView {
    return source;
  }

  request(summands: readonly Summand[]): StackView {
    const target = this.reserveFor(summands, summands[0].weights.rows);
    this.form(target, summands, false);
    return target;
  }

  /** The same in the layout of the sum's own charge, even if all its terms are adjoints. */
  requestPlain(summands: readonly Summand[], layout: OperatorLayout): Stack {
    const stack = this.reserve(layout, summands[0].weights.rows);
    this.form({ stack, first: 0, adjoint: false, scale: 1 }, summands, false);
    return stack;
  }

  reserve(layout: OperatorLayout, count: number): Stack {
    const stack: Stack = { layout, count, buffer: Slot.mixed, base: this.length, isUnit: false };
    this.length += layout.length * count;
    return stack;
  }

  /** A sum of adjoints is held as an adjoint too. */
  reserveFor(summands: readonly Summand[], count: number): StackView {
    const { stack, adjoint } = (summands.find(({ source }) => !source.adjoint) ?? summands[0]).source;
    return { stack: this.reserve(stack.layout, count), first: 0, adjoint, scale: 1 };
  }

  /** Has a sum written to its place, or added to what is there. */
  form({ stack, adjoint }: StackView, summands: readonly Summand[], accumulate: boolean): void {
    const weightOffsets = summands.map((item) => this.table.place(item.weights));
    const list = this.sumsByLayout.get(stack.layout) ?? [];
    list.push({ stack, adjoint, summands, weightOffsets, accumulate, order: this.order });
    this.sumsByLayout.set(stack.layout, list);
  }

  run(
    precision: Precision,
    sources: SlotContents,
    allocate = (length: number) => KernelBuffer.allocate(precision, length),
  ): KernelBuffer {
    const mixed = allocate((this.complex ? 2 : 1) * this.length);
    this.runInto(mixed, sources);
    return mixed;
  }

  runInto(mixed: Operand, sources: SlotContents): void {
    if (this.sumsByLayout.size === 0) return;
    const weights = this.table.fill(precisionOf(mixed));
    const buffers = buffersOf({ mixed, weights, ...sources });
    timed("operator sums", () => runOnce(buffers, () => this.plan(), this.complex, this.table.complex));
    release(weights);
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

/** Where a block of a sum's first operator lies. */
function startOf({ stack: { base, layout, count }, order }: OperatorSum, block: number): number {
  return base + layout.offsets[block] * (order === "by block" ? count : 1);
}

/** How far it is from there to that block of the next operator. */
function strideOf({ stack, order }: OperatorSum, blockSize: number): number {
  return order === "by block" ? blockSize : stack.layout.length;
}

/** Σ w A† = (Σ w* A)†, so the weights of operators that are stored as their adjoints are conjugated. */
function conjugationFor({ adjoint }: StackView): number {
  return adjoint ? CONJUGATE : 0;
}

/** So many rows of one block of a sum, from `row` on. */
function planSlice(operatorSum: OperatorSum, bra: number, block: number, row: number, height: number): void {
  const { stack, adjoint, summands, weightOffsets } = operatorSum;
  const { layout, count } = stack;
  const columns = layout.ket.dims[layout.ketOf[block]];
  const size = layout.bra.dims[bra] * columns;
  const stride = strideOf(operatorSum, size);
  let written = operatorSum.accumulate;
  let hasAdjoints = false;
  for (let i = 0; i < summands.length; i++) {
    const { source, weights } = summands[i];
    if (source.adjoint !== adjoint) {
      hasAdjoints = true;
      continue;
    }
    const start = source.stack.base + layout.offsets[block] * source.stack.count + source.first * size;
    output.set(Slot.mixed, startOf(operatorSum, block) + row * columns, stride, 1, 0);
    left.set(Slot.weights, weightOffsets[i], weights.rowStride, weights.columnStride, 0, conjugationFor(source));
    right.set(source.stack.buffer, start + row * columns, size, 1, 0);
    builder.multiply(output, left, right, count, height * columns, weights.columns, 1, source.scale, written);
    written = true;
  }
  if (hasAdjoints) planAdjoints(operatorSum, bra, block, row, height, written);
}

/** The summands that are stored as adjoints are summed in the scratch, a few columns at a time, and transposed from there. */
function planAdjoints(
  operatorSum: OperatorSum,
  bra: number,
  block: number,
  row: number,
  height: number,
  accumulate: boolean,
): void {
  const { stack, adjoint, summands, weightOffsets } = operatorSum;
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
      left.set(Slot.weights, weightOffsets[i], weights.rowStride, weights.columnStride, 0, conjugationFor(source));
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
    output.set(
      Slot.mixed,
      startOf(operatorSum, block) + row * columns + column,
      columns,
      1,
      strideOf(operatorSum, size),
    );
    left.set(SCRATCH, 0, 1, height, width * height, CONJUGATE);
    builder.add(output, left, height, width, count, factor, accumulate);
  }
}
