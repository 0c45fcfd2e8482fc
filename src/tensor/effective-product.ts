/** The product of a window's effective operator with a wavefunction, where most of a sweep's time goes. */
import {
  allocateAs,
  type HostArray,
  type Plan,
  precisionOf,
  release,
  SCRATCH,
  TIMES_I,
  View,
} from "../kernel/index.js";
import { VACUUM } from "../symmetry/sector.js";
import type { MatrixLayout } from "./block-matrix.js";
import { Couplings, type FactorTable } from "./couplings.js";
import type { FusedSpace } from "./fused-space.js";
import { type EnlargedStack, type OperatorLayout, OperatorLayouts } from "./operator-stack.js";
import { type Routes, SubBlocks } from "./sub-blocks.js";
import {
  buffersOf,
  builder,
  left,
  output,
  paddedWidth,
  right,
  runAndKeep,
  SCRATCH_ELEMENTS,
  sliceHeight,
  Slot,
  type SlotContents,
} from "./planning.js";

/** The space of a local wavefunction: two enlarged blocks coupled to the vacuum, as rows and columns. */
export interface Superblock {
  readonly rows: FusedSpace;
  readonly columns: FusedSpace;
  readonly layout: MatrixLayout;
  /** Whether the rows are the left block. Fermion signs and spin phases depend on the order. */
  readonly rowsFirst: boolean;
}

/** Σ_w [rows_w ⊗ columns_w]_0, and with `plusAdjoint` its adjoint as well. */
export interface PairTerm {
  readonly rows: EnlargedStack;
  readonly columns: EnlargedStack;
  readonly plusAdjoint: boolean;
}

/** A pair term or its adjoint, ready for planning. */
export class RoutedTerm {
  readonly count: number;
  /** Which row sectors it connects. */
  readonly blocks: OperatorLayout;
  readonly rowRoutes: Routes;
  readonly columnRoutes: Routes;
  readonly factors: FactorTable;

  /** The adjoint of a pair term is the transpose of its map on coefficients, since the basis is orthonormal. */
  constructor(
    { rows, columns }: PairTerm,
    readonly transposed: boolean,
    { rowsFirst }: Superblock,
    layouts: OperatorLayouts,
    subBlocks: readonly [rows: SubBlocks, columns: SubBlocks],
  ) {
    const { symmetry } = layouts.bra;
    const first = rowsFirst ? rows : columns;
    const second = rowsFirst ? columns : rows;
    this.count = rows.count;
    this.blocks = layouts.of(transposed ? symmetry.conjugate(rows.charge) : rows.charge);
    this.rowRoutes = subBlocks[0].routesOf(rows, transposed);
    this.columnRoutes = subBlocks[1].routesOf(columns, transposed);
    this.factors = Couplings.of(symmetry).table(first.charge, second.charge, VACUUM, false);
  }
}

/** By row sector: the vertex at which the two blocks couple to the vacuum. */
export function verticesOf({ layout: { rows }, rowsFirst }: Superblock): Int32Array {
  const couplings = Couplings.of(rows.symmetry);
  return rows.sectors.map((sector) => {
    const other = rows.symmetry.conjugate(sector);
    return rowsFirst ? couplings.vertex(sector, other, VACUUM) : couplings.vertex(other, sector, VACUUM);
  });
}

const source = new View();

/**
 * The flops for each element of ψ are about the width of its block times the number of operators. Choosing the order of
 * the two products saves a sixth of them, which from this many on is several times the cost of transposing the element.
 */
const LEAST_WORK_TO_TRANSPOSE = 2000;
/** With narrower blocks, planning takes most of the time, so fewer flops would gain nothing. */
const LEAST_WIDTH_TO_TRANSPOSE = 12;

/**
 * σ = Σ_w L_w ψ R_wᵀ. A block of ψ with k × c elements enters one of σ with m × n at a cost of mc(k + n) as (L ψ) Rᵀ, and
 * of kn(m + c) as L (ψ Rᵀ). An operator that moves particles connects tall blocks with wide ones, so the two differ
 * severalfold. Each pair of blocks takes the cheaper order. The second is computed as σᵀ = Σ_w (R_w ψᵀ) L_wᵀ, by the
 * same code with the two sides exchanged.
 *
 * The plans are written during the first run, and must be released.
 */
export class EffectiveProduct {
  private readonly plans: Plan[] = [];
  private readonly transposes: boolean;

  constructor(
    private readonly pairTerms: readonly PairTerm[],
    private readonly bra: Superblock,
    private readonly ket: Superblock,
    private readonly complex: boolean,
  ) {
    const width = ket.layout.length / ket.layout.rows.dimension;
    const multiplied = pairTerms.filter(({ rows }) => rows.terms.some(({ block }) => !block.stack.isUnit));
    const operators = multiplied.reduce((sum, { rows, plusAdjoint }) => sum + (plusAdjoint ? 2 : 1) * rows.count, 0);
    this.transposes = width >= LEAST_WIDTH_TO_TRANSPOSE && operators * width >= LEAST_WORK_TO_TRANSPOSE;
  }

  run(operands: SlotContents & { ket: HostArray; result: HostArray }): void {
    const { bra, ket, plans, transposes } = this;
    const [transposedKet, transposedResult] = [operands.ket, operands.result].map((array) =>
      allocateAs(precisionOf(array), transposes ? array.length : 0),
    );
    const buffers = buffersOf({ ...operands, transposedKet, transposedResult });
    const product = (): void => planProduct(this.pairTerms, bra, ket, transposes);
    const before = (): void => planTransposes(ket, Slot.ket, Slot.transposedKet, false);
    const after = (): void => planTransposes(bra, Slot.result, Slot.transposedResult, true);
    const steps = transposes ? [before, product, after] : [product];
    try {
      steps.forEach((write, i) => {
        if (i < plans.length) plans[i].run(buffers);
        else plans.push(runAndKeep(buffers, write, this.complex));
      });
    } finally {
      [transposedKet, transposedResult].forEach(release);
    }
  }

  release(): void {
    for (const plan of this.plans) plan.release();
  }
}

/** Writes the transpose of each block into another slot, or with `back` adds the transposes to the blocks. */
function planTransposes({ layout }: Superblock, plain: number, transposed: number, back: boolean): void {
  const [from, to] = back ? [transposed, plain] : [plain, transposed];
  layout.rows.dims.forEach((height, row) => {
    const [offset, width] = [layout.offsets[row], layout.widths[row]];
    const [m, n] = back ? [height, width] : [width, height];
    builder.beginGroup();
    builder.add(output.set(to, offset, n, 1, 0), left.set(from, offset, 1, m, 0), m, n, 1, 1, back);
  });
}

/**
 * By row sector: how tall its block is, as 1/width − 1/height. The columns' operator goes first where σ's block is the
 * taller. The site's multiplets divide a side's length, since most operators are diagonal in them.
 */
function tallnessOf({ rows, columns, layout }: Superblock, transposes: boolean): Float64Array {
  const [down, across] = [rows, columns].map(({ site }) => (transposes ? site.sectors.length : 0));
  return Float64Array.from(layout.widths, (width, row) => across / width - down / layout.rows.dims[row]);
}

interface RoutedProduct {
  readonly bra: Superblock;
  readonly ket: Superblock;
  readonly routedTerms: readonly RoutedTerm[];
  readonly subBlocks: readonly [rows: SubBlocks, columns: SubBlocks];
  readonly braVertices: Int32Array;
  readonly ketVertices: Int32Array;
  readonly braTallness: Float64Array;
  readonly ketTallness: Float64Array;
}

function planProduct(pairTerms: readonly PairTerm[], bra: Superblock, ket: Superblock, transposes: boolean): void {
  const layouts = new OperatorLayouts(bra.rows.space, ket.rows.space);
  const subBlocks = [new SubBlocks(bra.rows, ket.rows), new SubBlocks(bra.columns, ket.columns)] as const;
  const routedTerms: RoutedTerm[] = [];
  for (const pairTerm of pairTerms) {
    routedTerms.push(new RoutedTerm(pairTerm, false, ket, layouts, subBlocks));
    if (pairTerm.plusAdjoint) routedTerms.push(new RoutedTerm(pairTerm, true, ket, layouts, subBlocks));
  }
  const [braVertices, ketVertices] = [verticesOf(bra), verticesOf(ket)];
  const [braTallness, ketTallness] = [tallnessOf(bra, transposes), tallnessOf(ket, transposes)];
  const product = { bra, ket, routedTerms, subBlocks, braVertices, ketVertices, braTallness, ketTallness };
  const planSlices = (to: number, rows: number, columnsFirst: boolean): void => {
    for (let from = 0, height = sliceHeight(rows); from < rows; from += height)
      planSlice(product, to, from, Math.min(rows, from + height), columnsFirst);
  };
  bra.layout.widths.forEach((width, to) => {
    if (width === 0) return;
    planSlices(to, bra.layout.rows.dims[to], false);
    if (transposes) planSlices(to, width, true);
  });
}

/** The rows [rowFrom, rowTo) of block `to` as one group: of σ, or with `columnsFirst` of σᵀ. */
function planSlice(product: RoutedProduct, to: number, rowFrom: number, rowTo: number, columnsFirst: boolean): void {
  const { bra, ket, routedTerms, subBlocks, braVertices, ketVertices, braTallness, ketTallness } = product;
  const rowSubBlocks = subBlocks[0];
  const columnSubBlocks = subBlocks[1];
  const first = columnsFirst ? columnSubBlocks : rowSubBlocks;
  const second = columnsFirst ? rowSubBlocks : columnSubBlocks;
  const ketSlot = columnsFirst ? Slot.transposedKet : Slot.ket;
  const resultSlot = columnsFirst ? Slot.transposedResult : Slot.result;
  const ketWidths = columnsFirst ? ket.layout.rows.dims : ket.layout.widths;
  const width = columnsFirst ? bra.layout.rows.dims[to] : bra.layout.widths[to];
  const target = bra.layout.offsets[to];
  builder.beginGroup();
  builder.zero(output.set(resultSlot, target + rowFrom * width, width, 1, 0), rowTo - rowFrom, width, 1);
  for (let p = 0; p < routedTerms.length; p++) {
    const { blocks, rowRoutes, columnRoutes, factors, transposed, count } = routedTerms[p];
    for (let block = blocks.firstBlock[to]; block < blocks.firstBlock[to + 1]; block++) {
      const from = blocks.ketOf[block];
      const column = ket.layout.columnOf[from];
      if (column < 0 || braTallness[to] > ketTallness[from] !== columnsFirst) continue;
      if (!rowSubBlocks.collect(rowRoutes, to, from)) continue;
      if (!columnSubBlocks.collect(columnRoutes, bra.layout.columnOf[to], column)) continue;
      const factor = factors.between(
        transposed ? ketVertices[from] : braVertices[to],
        transposed ? braVertices[to] : ketVertices[from],
      );
      source.set(ketSlot, ket.layout.offsets[from] + second.firstColumn, ketWidths[from], 1, 0);
      planBlock(first, second, count, factor, rowFrom, rowTo, resultSlot, target, width);
    }
  }
}

/** T_w = L_w ψ for as many w as fit the cache, then σ += Σ_w T_w R_wᵀ. Rows and columns are those of `source`. */
function planBlock(
  rowSubBlocks: SubBlocks,
  columnSubBlocks: SubBlocks,
  operators: number,
  factor: number,
  rowFrom: number,
  rowTo: number,
  resultSlot: number,
  target: number,
  width: number,
): void {
  const used = columnSubBlocks.endColumn - columnSubBlocks.firstColumn;
  const pitch = paddedWidth(used);
  const slab = (rowTo - rowFrom) * pitch;
  const batch = Math.max(1, Math.floor(SCRATCH_ELEMENTS / slab));
  for (let first = 0; first < operators; first += batch) {
    const count = Math.min(batch, operators - first);
    rowSubBlocks.multiply(source, used, pitch, rowFrom, rowTo, first, count);
    for (let run = 0; run < rowSubBlocks.runCount; run++) {
      const from = rowSubBlocks.runs[2 * run];
      const rows = rowSubBlocks.runs[2 * run + 1] - from;
      for (let p = 0; p < columnSubBlocks.count; p++) {
        const subBlock = columnSubBlocks.items[p];
        const size = subBlock.rows * subBlock.columns;
        output.set(resultSlot, target + from * width + subBlock.row, width, 1, 0);
        left.set(SCRATCH, (from - rowFrom) * pitch + subBlock.column - columnSubBlocks.firstColumn, pitch, 1, slab);
        if (subBlock.isUnit) {
          left.conjugation = subBlock.conjugation & TIMES_I;
          builder.add(output, left, rows, subBlock.rows, 1, factor * subBlock.factor, true);
          continue;
        }
        right.set(
          subBlock.buffer,
          subBlock.offset + first * size,
          subBlock.columnStride,
          subBlock.rowStride,
          size,
          subBlock.conjugation,
        );
        builder.multiply(
          output,
          left,
          right,
          rows,
          subBlock.rows,
          subBlock.columns,
          count,
          factor * subBlock.factor,
          true,
        );
      }
    }
  }
}
