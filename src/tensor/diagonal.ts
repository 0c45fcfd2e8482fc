import { SCRATCH } from "../kernel/index.js";
import { irrepOf } from "../symmetry/sector.js";
import { OperatorLayouts } from "./operator-layout.js";
import { Pieces } from "./pieces.js";
import { builder, left, output, right } from "./planning.js";
import { type Bundle, type Frame, Passage, verticesOf } from "./sandwich.js";
import { Slot } from "./slots.js";

/** Plans the diagonal of ψ ↦ Σ_w L_w ψ R_wᵀ, which is Σ_w diag(L_w) diag(R_w)ᵀ, into `Slot.result`. */
export function planDiagonal(bundles: readonly Bundle[], frame: Frame): void {
  const { layout } = frame;
  const layouts = new OperatorLayouts(layout.rows, layout.rows);
  const [rowPieces, columnPieces] = [new Pieces(frame.rows, frame.rows), new Pieces(frame.columns, frame.columns)];
  const passages = bundles
    .filter(({ rows: { charge } }) => layout.rows.symmetry.conjugate(charge) === charge && irrepOf(charge) === 0)
    .map((bundle) => ({
      passage: new Passage(bundle, false, frame, layouts, [rowPieces, columnPieces]),
      copies: bundle.plusAdjoint ? 2 : 1,
    }));
  const vertices = verticesOf(frame);

  for (let row = 0; row < layout.rows.size; row++) {
    const [rows, width, column] = [layout.rows.dims[row], layout.widths[row], layout.columnOf[row]];
    if (width === 0) continue;
    builder.beginGroup();
    builder.zero(output.set(Slot.result, layout.offsets[row], width, 1, 0), rows, width, 1);
    for (const { passage, copies } of passages) {
      const { blocks, rowRoutes, columnRoutes, factors, count } = passage;
      if (blocks.offsetOf(row, row) < 0 || !rowPieces.collect(rowRoutes, row, row)) continue;
      if (!columnPieces.collect(columnRoutes, column, column)) continue;
      if (!planDiagonals(rowPieces, count, rows, 0) || !planDiagonals(columnPieces, count, width, count * rows))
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
function planDiagonals(pieces: Pieces, count: number, dim: number, start: number): boolean {
  let found = false;
  for (let p = 0; p < pieces.count; p++) {
    const { row, column, rows, buffer, offset, factor } = pieces.items[p];
    if (row !== column) continue;
    if (!found) builder.zero(output.set(SCRATCH, start, dim, 1, 0), count, dim, 1);
    found = true;
    output.set(SCRATCH, start + row, dim, 1, 0);
    builder.add(output, left.set(buffer, offset, rows * rows, rows + 1, 0), count, rows, 1, factor, true);
  }
  return found;
}
