import { CONJUGATE, SCRATCH, View } from "../kernel/index.js";
import type { MatrixLayout } from "./block-matrix.js";
import type { FusedSpace } from "./fused-space.js";
import type { EnlargedStack, Stack } from "./operator-stack.js";
import { type Routes, SubBlocks } from "./sub-blocks.js";
import { builder, left, output, paddedWidth, right, SCRATCH_ELEMENTS, Slot } from "./planning.js";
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
  /** A few operators that enter many: they are rotated first, and then added with their weights. */
  readonly shared: readonly {
    readonly operators: EnlargedStack;
    readonly first: number;
    readonly weights: CoefficientMatrix;
    readonly weightOffset: number;
  }[];
}

const source = new View();

/** Plans O′ = U_bra† O U_ket for every recipe, with the isometries in `Slot.bra` and `Slot.ket`. */
export class Renormalization {
  private readonly subBlocks: SubBlocks;
  private readonly braRows: Int32Array;
  private readonly ketRows: Int32Array;
  /** The block in hand, as fused sectors; −1 where a centre tensor has no rows for a sector of its bond. */
  private row = 0;
  private column = 0;

  constructor(
    private readonly bra: IsometryLayout,
    private readonly ket: IsometryLayout,
  ) {
    this.subBlocks = new SubBlocks(bra.fused, ket.fused);
    this.braRows = bra.layout.columns.sectors.map((sector) => bra.layout.rows.indexOf(sector));
    this.ketRows = ket.layout.columns.sectors.map((sector) => ket.layout.rows.indexOf(sector));
  }

  plan({ target, ranges, shared }: Recipe): void {
    const { layout } = target;
    const rangeRoutes = ranges.map((operators) => this.subBlocks.routesOf(operators, false));
    const sharedRoutes = shared.map(({ operators }) => this.subBlocks.routesOf(operators, false));
    for (let bra = 0; bra < layout.bra.size; bra++) {
      for (let block = layout.firstBlock[bra]; block < layout.firstBlock[bra + 1]; block++) {
        this.row = this.braRows[bra];
        this.column = this.ketRows[layout.ketOf[block]];
        const size = layout.bra.dims[bra] * layout.ket.dims[layout.ketOf[block]];
        const start = target.base + layout.offsets[block] * target.count;
        builder.beginGroup();
        for (let i = 0, offset = start; i < ranges.length; offset += ranges[i++].count * size) {
          if (this.rotate(rangeRoutes[i], ranges[i].count, Slot.result, offset)) continue;
          builder.zero(output.set(Slot.result, offset, size, 1, 0), ranges[i].count, size, 1);
        }
        for (let i = 0; i < shared.length; i++) this.addShared(shared[i], sharedRoutes[i], start, size);
      }
    }
  }

  private addShared(
    { first, weights, weightOffset }: Recipe["shared"][number],
    routes: Routes,
    start: number,
    size: number,
  ): void {
    const afterIntermediate = Math.min(weights.columns, this.batch()) * this.slab();
    if (!this.rotate(routes, weights.columns, SCRATCH, afterIntermediate)) return;
    output.set(Slot.result, start + first * size, size, 1, 0);
    left.set(Slot.weights, weightOffset, weights.rowStride, weights.columnStride, 0);
    right.set(SCRATCH, afterIntermediate, size, 1, 0);
    builder.multiply(output, left, right, weights.rows, size, weights.columns, 1, 1, true);
  }

  /** The size of one operator's intermediate O U_ket. */
  private slab(): number {
    return this.bra.layout.rows.dims[this.row] * paddedWidth(this.ket.layout.widths[this.column]);
  }

  private batch(): number {
    return Math.max(1, Math.floor(SCRATCH_ELEMENTS / this.slab()));
  }

  /** Says whether the block is nonzero; if it is not, nothing is written. */
  private rotate(routes: Routes, operators: number, buffer: number, target: number): boolean {
    const { subBlocks, row, column } = this;
    if (row < 0 || column < 0 || !subBlocks.collect(routes, row, column)) return false;
    const rows = this.bra.layout.widths[row];
    const columns = this.ket.layout.widths[column];
    const pitch = paddedWidth(columns);
    const batch = this.batch();
    source.set(Slot.ket, this.ket.layout.offsets[column], columns, 1, 0);
    for (let first = 0; first < operators; first += batch) {
      const count = Math.min(batch, operators - first);
      subBlocks.multiply(source, columns, pitch, 0, this.bra.layout.rows.dims[row], first, count);
      for (let run = 0; run < subBlocks.runCount; run++) {
        const from = subBlocks.runs[2 * run];
        output.set(buffer, target + first * rows * columns, columns, 1, rows * columns);
        left.set(Slot.bra, this.bra.layout.offsets[row] + from * rows, 1, rows, 0, CONJUGATE);
        right.set(SCRATCH, from * pitch, pitch, 1, this.slab());
        builder.multiply(output, left, right, rows, columns, subBlocks.runs[2 * run + 1] - from, count, 1, run > 0);
      }
    }
    return true;
  }
}
