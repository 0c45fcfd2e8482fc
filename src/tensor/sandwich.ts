import { SCRATCH, TIMES_I, View } from "../kernel/index.js";
import { VACUUM } from "../symmetry/sector.js";
import type { MatrixLayout } from "./block-matrix.js";
import { Couplings, type FactorTable } from "./couplings.js";
import type { FusedSpace } from "./fused-space.js";
import { type OperatorLayout, OperatorLayouts } from "./operator-layout.js";
import type { EnlargedStack } from "./operator-stack.js";
import { Pieces, type Routes } from "./pieces.js";
import { builder, left, output, paddedWidth, right, SCRATCH_ELEMENTS, sliceHeight } from "./planning.js";
import { Slot } from "./slots.js";

/** The space of a local wavefunction: two enlarged blocks coupled to the vacuum, as rows and columns. */
export interface Frame {
  readonly rows: FusedSpace;
  readonly columns: FusedSpace;
  readonly layout: MatrixLayout;
  /** Whether the rows are the left block. Fermion signs and spin phases depend on the order. */
  readonly rowsFirst: boolean;
}

/** Σ_w [rows_w ⊗ columns_w]_0, and with `plusAdjoint` its adjoint as well. */
export interface Bundle {
  readonly rows: EnlargedStack;
  readonly columns: EnlargedStack;
  readonly plusAdjoint: boolean;
}

/** A bundle or its adjoint, ready for planning. */
export class Passage {
  readonly count: number;
  /** Which row sectors it connects. */
  readonly blocks: OperatorLayout;
  readonly rowRoutes: Routes;
  readonly columnRoutes: Routes;
  readonly factors: FactorTable;

  /** The adjoint of a bundle is the transpose of its map on coefficients, since the basis is orthonormal. */
  constructor(
    { rows, columns }: Bundle,
    readonly transposed: boolean,
    { rowsFirst }: Frame,
    layouts: OperatorLayouts,
    pieces: readonly [rows: Pieces, columns: Pieces],
  ) {
    const { symmetry } = layouts.bra;
    const first = rowsFirst ? rows : columns;
    const second = rowsFirst ? columns : rows;
    this.count = rows.count;
    this.blocks = layouts.of(transposed ? symmetry.conjugate(rows.charge) : rows.charge);
    this.rowRoutes = pieces[0].routesOf(rows, transposed);
    this.columnRoutes = pieces[1].routesOf(columns, transposed);
    this.factors = Couplings.of(symmetry).table(first.charge, second.charge, VACUUM, false);
  }
}

/** By row sector: the vertex at which the two blocks couple to the vacuum. */
export function verticesOf({ layout: { rows }, rowsFirst }: Frame): Int32Array {
  const couplings = Couplings.of(rows.symmetry);
  return rows.sectors.map((sector) => {
    const other = rows.symmetry.conjugate(sector);
    return rowsFirst ? couplings.vertex(sector, other, VACUUM) : couplings.vertex(other, sector, VACUUM);
  });
}

const source = new View();

/** Plans σ = Σ_w L_w ψ R_wᵀ, from `Slot.ket` to `Slot.result`. */
export function planSandwich(bundles: readonly Bundle[], bra: Frame, ket: Frame): void {
  const layouts = new OperatorLayouts(bra.rows.space, ket.rows.space);
  const pieces = [new Pieces(bra.rows, ket.rows), new Pieces(bra.columns, ket.columns)] as const;
  const passages: Passage[] = [];
  for (const bundle of bundles) {
    passages.push(new Passage(bundle, false, ket, layouts, pieces));
    if (bundle.plusAdjoint) passages.push(new Passage(bundle, true, ket, layouts, pieces));
  }
  const sandwich = { bra, ket, passages, pieces, braVertices: verticesOf(bra), ketVertices: verticesOf(ket) };
  bra.layout.rows.dims.forEach((rows, to) => {
    if (bra.layout.widths[to] === 0) return;
    const height = sliceHeight(rows);
    for (let from = 0; from < rows; from += height) planSlice(sandwich, to, from, Math.min(rows, from + height));
  });
}

interface Sandwich {
  readonly bra: Frame;
  readonly ket: Frame;
  readonly passages: readonly Passage[];
  readonly pieces: readonly [rows: Pieces, columns: Pieces];
  readonly braVertices: Int32Array;
  readonly ketVertices: Int32Array;
}

/** The rows [rowFrom, rowTo) of σ's block `to`, as one group. */
function planSlice(sandwich: Sandwich, to: number, rowFrom: number, rowTo: number): void {
  const { bra, ket, passages, pieces, braVertices, ketVertices } = sandwich;
  const rowPieces = pieces[0];
  const columnPieces = pieces[1];
  const width = bra.layout.widths[to];
  const target = bra.layout.offsets[to];
  builder.beginGroup();
  builder.zero(output.set(Slot.result, target + rowFrom * width, width, 1, 0), rowTo - rowFrom, width, 1);
  for (let p = 0; p < passages.length; p++) {
    const { blocks, rowRoutes, columnRoutes, factors, transposed, count } = passages[p];
    for (let block = blocks.firstBlock[to]; block < blocks.firstBlock[to + 1]; block++) {
      const from = blocks.ketOf[block];
      const column = ket.layout.columnOf[from];
      if (column < 0 || !rowPieces.collect(rowRoutes, to, from)) continue;
      if (!columnPieces.collect(columnRoutes, bra.layout.columnOf[to], column)) continue;
      const factor = factors.between(
        transposed ? ketVertices[from] : braVertices[to],
        transposed ? braVertices[to] : ketVertices[from],
      );
      source.set(Slot.ket, ket.layout.offsets[from] + columnPieces.firstColumn, ket.layout.widths[from], 1, 0);
      planBlock(rowPieces, columnPieces, count, factor, rowFrom, rowTo, target, width);
    }
  }
}

/** T_w = L_w ψ for as many w as fit the cache, then σ += Σ_w T_w R_wᵀ. */
function planBlock(
  rowPieces: Pieces,
  columnPieces: Pieces,
  operators: number,
  factor: number,
  rowFrom: number,
  rowTo: number,
  target: number,
  width: number,
): void {
  const used = columnPieces.endColumn - columnPieces.firstColumn;
  const pitch = paddedWidth(used);
  const slab = (rowTo - rowFrom) * pitch;
  const batch = Math.max(1, Math.floor(SCRATCH_ELEMENTS / slab));
  for (let first = 0; first < operators; first += batch) {
    const count = Math.min(batch, operators - first);
    rowPieces.multiply(source, used, pitch, rowFrom, rowTo, first, count);
    for (let run = 0; run < rowPieces.runCount; run++) {
      const from = rowPieces.runs[2 * run];
      const rows = rowPieces.runs[2 * run + 1] - from;
      for (let p = 0; p < columnPieces.count; p++) {
        const piece = columnPieces.items[p];
        const size = piece.rows * piece.columns;
        output.set(Slot.result, target + from * width + piece.row, width, 1, 0);
        left.set(SCRATCH, (from - rowFrom) * pitch + piece.column - columnPieces.firstColumn, pitch, 1, slab);
        if (piece.isUnit) {
          left.twist = piece.twist & TIMES_I;
          builder.add(output, left, rows, piece.rows, 1, factor * piece.factor, true);
          continue;
        }
        right.set(piece.buffer, piece.offset + first * size, piece.columnStride, piece.rowStride, size, piece.twist);
        builder.multiply(output, left, right, rows, piece.rows, piece.columns, count, factor * piece.factor, true);
      }
    }
  }
}
