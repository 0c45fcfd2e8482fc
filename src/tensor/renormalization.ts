import { CONJUGATE, type KernelBuffer, SCRATCH, View } from "../kernel/index.js";
import type { MatrixLayout } from "./block-matrix.js";
import type { FusedSpace } from "./fused-space.js";
import type { EnlargedStack, Stack } from "./operator-stack.js";
import { type Routes, SubBlocks } from "./sub-blocks.js";
import {
  buffersOf,
  builder,
  grain,
  LazyPlan,
  left,
  output,
  paddedWidth,
  panelWidth,
  right,
  runOnce,
  sliceHeight,
  Slot,
  type SlotContents,
  STREAMING_COST,
} from "./planning.js";
import type { CoefficientMatrix } from "./weights.js";

/** An isometry from block ⊗ site to the next bond. */
export interface IsometryLayout {
  readonly fused: FusedSpace;
  readonly layout: MatrixLayout;
}

/** How one stack of the next bond comes from the enlarged block. */
export interface Recipe {
  readonly target: Stack;
  /** Consecutive ranges that cover the target. */
  readonly ranges: readonly EnlargedStack[];
  readonly shared: readonly SharedOperators[];
}

/** A few operators that enter many: they are rotated first, and then added with their weights. */
export interface SharedOperators {
  readonly operators: EnlargedStack;
  readonly first: number;
  readonly weights: CoefficientMatrix;
  readonly weightOffset: number;
}

/** One block of shared operators, rotated, and the block of the stack that they go to. */
interface SharedBlock {
  readonly shared: SharedOperators;
  readonly buffer: number;
  readonly offset: number;
  readonly target: number;
  readonly size: number;
}

/**
 * Whether a block of a stack has too many elements for a thread's cache. Several threads then make it, and its shared
 * operators wait in `Slot.parts` for a second plan.
 */
const isLarge = (elements: number): boolean => elements > 4 * grain.elements;

const source = new View();

/** Makes O′ = U_bra† O U_ket for every recipe, with the isometries in `Slot.bra` and `Slot.ket`. */
export class Renormalization {
  private readonly subBlocks: SubBlocks;
  private readonly braRows: Int32Array;
  private readonly ketRows: Int32Array;
  /** The block in hand, as fused sectors; −1 where a centre tensor has no rows for a sector of its bond. */
  private row = 0;
  private column = 0;
  /** After so many flops the block's next operators may go to another thread. */
  private groupFlops = Infinity;

  constructor(
    private readonly bra: IsometryLayout,
    private readonly ket: IsometryLayout,
  ) {
    this.subBlocks = new SubBlocks(bra.fused, ket.fused);
    this.braRows = bra.layout.columns.sectors.map((sector) => bra.layout.rows.indexOf(sector));
    this.ketRows = ket.layout.columns.sectors.map((sector) => ket.layout.rows.indexOf(sector));
  }

  /** `allocate` gives a buffer for operators that last one step. */
  run(
    recipes: readonly Recipe[],
    contents: SlotContents,
    complex: boolean,
    allocate: (length: number) => KernelBuffer,
  ): void {
    const parts = allocate((complex ? 2 : 1) * recipes.reduce((sum, recipe) => sum + waitingLength(recipe), 0));
    const [buffers, waiting] = [buffersOf({ ...contents, parts }), new Array<SharedBlock>()];
    const complexWeights = recipes.some(({ shared }) => shared.some(({ weights }) => weights.complex));
    try {
      runOnce(buffers, () => recipes.forEach((recipe) => this.plan(recipe, waiting)), complex, complexWeights);
      if (waiting.length > 0) runOnce(buffers, () => waiting.forEach(planLargeSum), complex, complexWeights);
    } finally {
      parts.release();
    }
  }

  /** The plan of one stack, for many runs on the same shapes. */
  planned(target: Stack, operators: EnlargedStack, complex: boolean): LazyPlan {
    return new LazyPlan(() => this.plan({ target, ranges: [operators], shared: [] }, []), complex);
  }

  private plan({ target, ranges, shared }: Recipe, waiting: SharedBlock[]): void {
    const { layout } = target;
    const rangeRoutes = ranges.map((operators) => this.subBlocks.routesOf(operators, false));
    const sharedRoutes = shared.map(({ operators }) => this.subBlocks.routesOf(operators, false));
    for (let bra = 0; bra < layout.bra.size; bra++) {
      for (let block = layout.firstBlock[bra]; block < layout.firstBlock[bra + 1]; block++) {
        this.row = this.braRows[bra];
        this.column = this.ketRows[layout.ketOf[block]];
        const size = layout.bra.dims[bra] * layout.ket.dims[layout.ketOf[block]];
        const start = target.base + layout.offsets[block] * target.count;
        const waits = isLarge(target.count * size);
        this.groupFlops = waits || shared.length === 0 ? grain.flops : Infinity;
        builder.beginGroup();
        for (let i = 0, offset = start; i < ranges.length; offset += ranges[i++].count * size) {
          if (this.rotate(rangeRoutes[i], ranges[i].count, Slot.result, offset)) continue;
          builder.zero(output.set(Slot.result, offset, size, 1, 0), ranges[i].count, size, 1);
        }
        for (let i = 0; i < shared.length; i++) {
          const last = waiting.at(-1);
          const buffer = waits ? Slot.parts : SCRATCH;
          const count = shared[i].weights.columns;
          const afterWaiting = last ? last.offset + last.shared.weights.columns * last.size : 0;
          const offset = waits ? afterWaiting : Math.max(grain.elements, this.slab());
          if (!this.rotate(sharedRoutes[i], count, buffer, offset)) continue;
          const rotated = { shared: shared[i], buffer, offset, target: start, size };
          if (waits) waiting.push(rotated);
          else planSum(rotated, 0, size);
        }
      }
    }
  }

  /** The columns of U_ket that are taken at a time. */
  private panel(): number {
    return panelWidth(this.bra.layout.rows.dims[this.row], this.ket.layout.widths[this.column]);
  }

  /** The size of one operator's intermediate O U_ket. */
  private slab(): number {
    return this.bra.layout.rows.dims[this.row] * paddedWidth(this.panel());
  }

  /** Says whether the block is nonzero; if it is not, nothing is written. */
  private rotate(routes: Routes, operators: number, buffer: number, target: number): boolean {
    const { subBlocks, row, column } = this;
    if (row < 0 || column < 0 || !subBlocks.collect(routes, row, column)) return false;
    const height = this.bra.layout.rows.dims[row];
    const rows = this.bra.layout.widths[row];
    const columns = this.ket.layout.widths[column];
    const panel = this.panel();
    const pitch = paddedWidth(panel);
    const batch = Math.max(1, Math.floor(grain.elements / (height * pitch)));
    for (let first = 0; first < operators; first += batch) {
      const count = Math.min(batch, operators - first);
      for (let firstColumn = 0; firstColumn < columns; firstColumn += panel) {
        const width = Math.min(panel, columns - firstColumn);
        builder.beginGroupAfter(this.groupFlops);
        source.set(Slot.ket, this.ket.layout.offsets[column] + firstColumn, columns, 1, 0);
        subBlocks.multiply(source, width, pitch, 0, height, first, count);
        for (let run = 0; run < subBlocks.runCount; run++) {
          const from = subBlocks.runs[2 * run];
          output.set(buffer, target + first * rows * columns + firstColumn, columns, 1, rows * columns);
          left.set(Slot.bra, this.bra.layout.offsets[row] + from * rows, 1, rows, 0, CONJUGATE);
          right.set(SCRATCH, from * pitch, pitch, 1, height * pitch);
          builder.multiply(output, left, right, rows, width, subBlocks.runs[2 * run + 1] - from, count, 1, run > 0);
        }
      }
    }
    return true;
  }
}

/** The elements of a recipe's shared operators in its large blocks. */
function waitingLength({ target: { layout, count }, shared }: Recipe): number {
  if (shared.length === 0 || !isLarge(count * layout.length)) return 0;
  const sizes = layout.offsets.map((offset, block) => (layout.offsets.at(block + 1) ?? layout.length) - offset);
  const large = sizes.reduce((sum, size) => sum + (isLarge(count * size) ? size : 0), 0);
  return large * shared.reduce((sum, { weights }) => sum + weights.columns, 0);
}

/** Adds so many elements of each operator, from `from` on. */
function planSum({ shared, buffer, offset, target, size }: SharedBlock, from: number, length: number): void {
  const { first, weights, weightOffset } = shared;
  output.set(Slot.result, target + first * size + from, size, 1, 0);
  left.set(Slot.weights, weightOffset, weights.rowStride, weights.columnStride, 0);
  right.set(buffer, offset + from, size, 1, 0);
  builder.multiply(output, left, right, weights.rows, length, weights.columns, 1, 1, true);
}

/** Plans all sums into one block, when it is given the first of them. They overlap, so the groups divide the elements. */
function planLargeSum({ target, size }: SharedBlock, index: number, all: readonly SharedBlock[]): void {
  if (index > 0 && all[index - 1].target === target) return;
  let end = index;
  while (end < all.length && all[end].target === target) end++;
  const sums = all.slice(index, end);
  const flops = sums.reduce((sum, { shared: { weights } }) => sum + 2 * weights.rows * weights.columns, 0);
  // Runs of memory that are shorter than a page are slow to stream.
  const step = sliceHeight(size, Math.max(grain.elements / grain.rows, grain.flops / STREAMING_COST / flops));
  for (let from = 0; from < size; from += step) {
    builder.beginGroup();
    for (const sum of sums) planSum(sum, from, Math.min(step, size - from));
  }
}
