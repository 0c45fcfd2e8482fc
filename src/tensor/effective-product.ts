import { SCRATCH, TIMES_I, View } from "../kernel/index.js";
import { irrepOf, VACUUM } from "../symmetry/sector.js";
import type { MatrixLayout } from "./block-matrix.js";
import { Couplings, type FactorTable } from "./couplings.js";
import type { FusedSpace } from "./fused-space.js";
import { type EnlargedStack, type OperatorLayout, OperatorLayouts } from "./operator-stack.js";
import { type Routes, SubBlocks } from "./sub-blocks.js";
import { builder, left, output, paddedWidth, right, SCRATCH_ELEMENTS, sliceHeight, Slot } from "./planning.js";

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

/** Plans σ = Σ_w L_w ψ R_wᵀ, from `Slot.ket` to `Slot.result`. */
export function planEffectiveProduct(pairTerms: readonly PairTerm[], bra: Superblock, ket: Superblock): void {
  const layouts = new OperatorLayouts(bra.rows.space, ket.rows.space);
  const subBlocks = [new SubBlocks(bra.rows, ket.rows), new SubBlocks(bra.columns, ket.columns)] as const;
  const routedTerms: RoutedTerm[] = [];
  for (const pairTerm of pairTerms) {
    routedTerms.push(new RoutedTerm(pairTerm, false, ket, layouts, subBlocks));
    if (pairTerm.plusAdjoint) routedTerms.push(new RoutedTerm(pairTerm, true, ket, layouts, subBlocks));
  }
  const effectiveProduct = {
    bra,
    ket,
    routedTerms,
    subBlocks,
    braVertices: verticesOf(bra),
    ketVertices: verticesOf(ket),
  };
  bra.layout.rows.dims.forEach((rows, to) => {
    if (bra.layout.widths[to] === 0) return;
    const height = sliceHeight(rows);
    for (let from = 0; from < rows; from += height)
      planSlice(effectiveProduct, to, from, Math.min(rows, from + height));
  });
}

interface EffectiveProduct {
  readonly bra: Superblock;
  readonly ket: Superblock;
  readonly routedTerms: readonly RoutedTerm[];
  readonly subBlocks: readonly [rows: SubBlocks, columns: SubBlocks];
  readonly braVertices: Int32Array;
  readonly ketVertices: Int32Array;
}

/** The rows [rowFrom, rowTo) of σ's block `to`, as one group. */
function planSlice(effectiveProduct: EffectiveProduct, to: number, rowFrom: number, rowTo: number): void {
  const { bra, ket, routedTerms, subBlocks, braVertices, ketVertices } = effectiveProduct;
  const rowSubBlocks = subBlocks[0];
  const columnSubBlocks = subBlocks[1];
  const width = bra.layout.widths[to];
  const target = bra.layout.offsets[to];
  builder.beginGroup();
  builder.zero(output.set(Slot.result, target + rowFrom * width, width, 1, 0), rowTo - rowFrom, width, 1);
  for (let p = 0; p < routedTerms.length; p++) {
    const { blocks, rowRoutes, columnRoutes, factors, transposed, count } = routedTerms[p];
    for (let block = blocks.firstBlock[to]; block < blocks.firstBlock[to + 1]; block++) {
      const from = blocks.ketOf[block];
      const column = ket.layout.columnOf[from];
      if (column < 0 || !rowSubBlocks.collect(rowRoutes, to, from)) continue;
      if (!columnSubBlocks.collect(columnRoutes, bra.layout.columnOf[to], column)) continue;
      const factor = factors.between(
        transposed ? ketVertices[from] : braVertices[to],
        transposed ? braVertices[to] : ketVertices[from],
      );
      source.set(Slot.ket, ket.layout.offsets[from] + columnSubBlocks.firstColumn, ket.layout.widths[from], 1, 0);
      planBlock(rowSubBlocks, columnSubBlocks, count, factor, rowFrom, rowTo, target, width);
    }
  }
}

/** T_w = L_w ψ for as many w as fit the cache, then σ += Σ_w T_w R_wᵀ. */
function planBlock(
  rowSubBlocks: SubBlocks,
  columnSubBlocks: SubBlocks,
  operators: number,
  factor: number,
  rowFrom: number,
  rowTo: number,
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
        output.set(Slot.result, target + from * width + subBlock.row, width, 1, 0);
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

/** Plans the diagonal of ψ ↦ Σ_w L_w ψ R_wᵀ, which is Σ_w diag(L_w) diag(R_w)ᵀ, into `Slot.result`. */
export function planDiagonal(pairTerms: readonly PairTerm[], superblock: Superblock): void {
  const { layout } = superblock;
  const layouts = new OperatorLayouts(layout.rows, layout.rows);
  const [rowSubBlocks, columnSubBlocks] = [
    new SubBlocks(superblock.rows, superblock.rows),
    new SubBlocks(superblock.columns, superblock.columns),
  ];
  const routedTerms = pairTerms
    .filter(({ rows: { charge } }) => layout.rows.symmetry.conjugate(charge) === charge && irrepOf(charge) === 0)
    .map((pairTerm) => ({
      routed: new RoutedTerm(pairTerm, false, superblock, layouts, [rowSubBlocks, columnSubBlocks]),
      copies: pairTerm.plusAdjoint ? 2 : 1,
    }));
  const vertices = verticesOf(superblock);

  for (let row = 0; row < layout.rows.size; row++) {
    const [rows, width, column] = [layout.rows.dims[row], layout.widths[row], layout.columnOf[row]];
    if (width === 0) continue;
    builder.beginGroup();
    builder.zero(output.set(Slot.result, layout.offsets[row], width, 1, 0), rows, width, 1);
    for (const { routed, copies } of routedTerms) {
      const { blocks, rowRoutes, columnRoutes, factors, count } = routed;
      if (blocks.offsetOf(row, row) < 0 || !rowSubBlocks.collect(rowRoutes, row, row)) continue;
      if (!columnSubBlocks.collect(columnRoutes, column, column)) continue;
      if (!planDiagonals(rowSubBlocks, count, rows, 0) || !planDiagonals(columnSubBlocks, count, width, count * rows))
        continue;
      output.set(Slot.result, layout.offsets[row], width, 1, 0);
      left.set(SCRATCH, 0, 1, rows, 0);
      right.set(SCRATCH, count * rows, width, 1, 0);
      builder.multiply(
        output,
        left,
        right,
        rows,
        width,
        count,
        1,
        copies * factors.between(vertices[row], vertices[row]),
        true,
      );
    }
  }
}

/** Gathers the diagonals of `count` operators into the scratch, one to a row, and says whether there are any. */
function planDiagonals(subBlocks: SubBlocks, count: number, dim: number, start: number): boolean {
  let found = false;
  for (let p = 0; p < subBlocks.count; p++) {
    const { row, column, rows, buffer, offset, factor } = subBlocks.items[p];
    if (row !== column) continue;
    if (!found) builder.zero(output.set(SCRATCH, start, dim, 1, 0), count, dim, 1);
    found = true;
    output.set(SCRATCH, start + row, dim, 1, 0);
    builder.add(output, left.set(buffer, offset, rows * rows, rows + 1, 0), count, rows, 1, factor, true);
  }
  return found;
}
