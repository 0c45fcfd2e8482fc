/** The diagonal of a window's effective operator, which preconditions Davidson's method. */
import { SCRATCH } from "../kernel/index.js";
import { irrepOf } from "../symmetry/sector.js";
import { type PairTerm, RoutedOperator, type Superblock } from "./superblock.js";
import { builder, grain, left, output, right, sliceHeight, Slot } from "./planning.js";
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
      const factor = (isPaired ? 2 : 1) * operator.factor(term, row, row);
      // With few operators at a time, passing over the result would take longer than the products.
      const batch = sliceHeight(count, Math.max(grain.rows / 3, grain.elements / (rows + width)));
      for (let first = 0; first < count; first += batch) {
        const some = Math.min(batch, count - first);
        if (!planDiagonals(rowSubBlocks, first, some, rows, 0)) break;
        if (!planDiagonals(columnSubBlocks, first, some, width, some * rows)) break;
        output.set(Slot.result, layout.offsets[row], width, 1, 0);
        left.set(SCRATCH, 0, 1, rows, 0);
        right.set(SCRATCH, some * rows, width, 1, 0);
        builder.multiply(output, left, right, rows, width, some, 1, factor, true);
      }
    }
  }
}

/** Gathers the diagonals of `count` operators into the scratch, one to a row, and says whether there are any. */
function planDiagonals(subBlocks: SubBlocks, first: number, count: number, dim: number, start: number): boolean {
  let found = false;
  for (let p = 0; p < subBlocks.count; p++) {
    const { row, column, rows, buffer, offset, factor, conjugation } = subBlocks.items[p];
    if (row !== column) continue;
    if (!found) builder.zero(output.set(SCRATCH, start, dim, 1, 0), count, dim, 1);
    found = true;
    output.set(SCRATCH, start + row, dim, 1, 0);
    builder.add(
      output,
      left.set(buffer, offset + first * rows * rows, rows * rows, rows + 1, 0, conjugation),
      count,
      rows,
      1,
      factor,
      true,
    );
  }
  return found;
}
