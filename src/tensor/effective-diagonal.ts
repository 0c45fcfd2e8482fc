/** The diagonal of a window's effective operator, which preconditions Davidson's method. */
import { SCRATCH } from "../kernel/index.js";
import { irrepOf } from "../symmetry/sector.js";
import { type PairTerm, RoutedOperator, type Superblock } from "./superblock.js";
import { builder, left, output, right, Slot } from "./planning.js";
import type { SubBlocks } from "./sub-blocks.js";

/** Plans the diagonal of ψ ↦ Σ_w L_w ψ R_wᵀ, which is Σ_w diag(L_w) diag(R_w)ᵀ, into `Slot.result`. */
export function planDiagonal(pairTerms: readonly PairTerm[], superblock: Superblock): void {
  const { layout } = superblock;
  const keepsSectors = ({ rows: { charge } }: PairTerm): boolean =>
    layout.rows.symmetry.conjugate(charge) === charge && irrepOf(charge) === 0;
  const operator = new RoutedOperator(pairTerms.filter(keepsSectors), superblock, superblock);
  const { rowSubBlocks, columnSubBlocks } = operator;

  for (let row = 0; row < layout.rows.size; row++) {
    const [rows, width] = [layout.rows.dims[row], layout.widths[row]];
    if (width === 0) continue;
    builder.beginGroup();
    builder.zero(output.set(Slot.result, layout.offsets[row], width, 1, 0), rows, width, 1);
    for (const term of operator.terms) {
      const { blocks, count, transposed, isPaired } = term;
      if (transposed || blocks.offsetOf(row, row) < 0 || !operator.collect(term, row, row)) continue;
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
        (isPaired ? 2 : 1) * operator.factor(term, row, row),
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
