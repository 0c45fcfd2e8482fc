import { type Plan, SCRATCH, View } from "../kernel/index.js";
import { VACUUM } from "../symmetry/sector.js";
import type { ProductFactor } from "../symmetry/symmetry.js";
import type { MatrixLayout } from "./block-matrix.js";
import type { FusedSpace } from "./fused-space.js";
import { OperatorLayouts } from "./operator-layout.js";
import type { EnlargedStack } from "./operator-stack.js";
import { Pieces } from "./pieces.js";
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

function couplingOf({ rows, columns }: Bundle, frame: Frame): ProductFactor {
  const { symmetry } = frame.layout.rows;
  if (frame.rowsFirst) return symmetry.productFactor(rows.charge, columns.charge, VACUUM);
  const factor = symmetry.productFactor(columns.charge, rows.charge, VACUUM);
  return (braRow, ketRow, braColumn, ketColumn) => factor(braColumn, ketColumn, braRow, ketRow, VACUUM, VACUUM);
}

const source = new View();

/** Plans σ = Σ_w L_w ψ R_wᵀ, from `Slot.ket` to `Slot.result`. */
export function planSandwich(bundles: readonly Bundle[], bra: Frame, ket: Frame): Plan {
  const { symmetry } = ket.layout.rows;
  const layouts = new OperatorLayouts(bra.rows.space, ket.rows.space);
  // The adjoint of a bundle is the transpose of its map on coefficients, since the basis is orthonormal.
  const passes = bundles.flatMap((bundle) => {
    const coupling = couplingOf(bundle, ket);
    const direct = { bundle, coupling, transposed: false, blocks: layouts.of(bundle.rows.charge) };
    if (!bundle.plusAdjoint) return [direct];
    return [direct, { bundle, coupling, transposed: true, blocks: layouts.of(symmetry.conjugate(bundle.rows.charge)) }];
  });
  const rowPieces = new Pieces(bra.rows, ket.rows);
  const columnPieces = new Pieces(bra.columns, ket.columns);

  for (let to = 0; to < bra.rows.space.size; to++) {
    const width = bra.layout.widths[to];
    if (width === 0) continue;
    const toRow = bra.rows.space.sectors[to];
    const toColumn = bra.columns.space.sectors[bra.layout.columnOf[to]];
    const rows = bra.rows.space.dims[to];
    const height = sliceHeight(rows);
    for (let rowFrom = 0; rowFrom < rows; rowFrom += height) {
      const rowTo = Math.min(rows, rowFrom + height);
      builder.beginGroup();
      const target = bra.layout.offsets[to];
      builder.zero(output.set(Slot.result, target + rowFrom * width, width, 1, 0), rowTo - rowFrom, width, 1);
      for (const { bundle, coupling, transposed, blocks } of passes) {
        for (let block = blocks.firstBlock[to]; block < blocks.firstBlock[to + 1]; block++) {
          const from = blocks.ketOf[block];
          const column = ket.layout.columnOf[from];
          if (column < 0 || !rowPieces.collect(bundle.rows, to, from, transposed)) continue;
          if (!columnPieces.collect(bundle.columns, bra.layout.columnOf[to], column, transposed)) continue;
          const fromRow = ket.rows.space.sectors[from];
          const fromColumn = ket.columns.space.sectors[column];
          const factor = transposed
            ? coupling(fromRow, toRow, fromColumn, toColumn, VACUUM, VACUUM)
            : coupling(toRow, fromRow, toColumn, fromColumn, VACUUM, VACUUM);
          source.set(Slot.ket, ket.layout.offsets[from] + columnPieces.firstColumn, ket.layout.widths[from], 1, 0);
          planBlock(rowPieces, columnPieces, bundle.rows.count, factor, rowFrom, rowTo, target, width);
        }
      }
    }
  }
  return builder.finish();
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
        right.set(piece.buffer, piece.offset + first * size, piece.columnStride, piece.rowStride, size);
        builder.multiply(output, left, right, rows, piece.rows, piece.columns, count, factor * piece.factor, true);
      }
    }
  }
}

/** Plans the diagonal of the same map, Σ_w diag(L_w) diag(R_w)ᵀ, into `Slot.result`. */
export function planDiagonal(bundles: readonly Bundle[], frame: Frame): Plan {
  const { layout } = frame;
  const layouts = new OperatorLayouts(layout.rows, layout.rows);
  const diagonalBundles = bundles
    .map((bundle) => ({ bundle, coupling: couplingOf(bundle, frame), blocks: layouts.of(bundle.rows.charge) }))
    .filter(({ bundle }) => layout.rows.symmetry.conjugate(bundle.rows.charge) === bundle.rows.charge);
  const rowPieces = new Pieces(frame.rows, frame.rows);
  const columnPieces = new Pieces(frame.columns, frame.columns);

  for (let row = 0; row < layout.rows.size; row++) {
    const [rows, width, column] = [layout.rows.dims[row], layout.widths[row], layout.columnOf[row]];
    if (width === 0) continue;
    const [rowSector, columnSector] = [layout.rows.sectors[row], frame.columns.space.sectors[column]];
    builder.beginGroup();
    builder.zero(output.set(Slot.result, layout.offsets[row], width, 1, 0), rows, width, 1);
    for (const { bundle, coupling, blocks } of diagonalBundles) {
      if (blocks.offsetOf(row, row) < 0 || !rowPieces.collect(bundle.rows, row, row, false)) continue;
      if (!columnPieces.collect(bundle.columns, column, column, false)) continue;
      const { count } = bundle.rows;
      planDiagonals(rowPieces, count, rows, 0);
      planDiagonals(columnPieces, count, width, count * rows);
      const factor = coupling(rowSector, rowSector, columnSector, columnSector, VACUUM, VACUUM);
      output.set(Slot.result, layout.offsets[row], width, 1, 0);
      left.set(SCRATCH, 0, 1, rows, 0);
      right.set(SCRATCH, count * rows, width, 1, 0);
      builder.multiply(output, left, right, rows, width, count, 1, bundle.plusAdjoint ? 2 * factor : factor, true);
    }
  }
  return builder.finish();
}

/** Gathers the diagonals of `count` operators into the scratch, one to a row. */
function planDiagonals(pieces: Pieces, count: number, dim: number, start: number): void {
  builder.zero(output.set(SCRATCH, start, dim, 1, 0), count, dim, 1);
  for (let p = 0; p < pieces.count; p++) {
    const { row, column, rows, buffer, offset, factor } = pieces.items[p];
    if (row !== column) continue;
    output.set(SCRATCH, start + row, dim, 1, 0);
    builder.add(output, left.set(buffer, offset, rows * rows, rows + 1, 0), count, rows, 1, factor, true);
  }
}
