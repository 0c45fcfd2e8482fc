import { VACUUM } from "../symmetry/sector.js";
import { Couplings } from "./couplings.js";
import type { Stack } from "./operator-stack.js";
import { builder, left as a, output, right as b, sliceHeight, Slot } from "./planning.js";

/**
 * Plans ⟨[L_u ⊗ R_v]_0⟩ for all u and v, as rows v from `offset` in `Slot.result`. The two stacks lie on one bond, and
 * one of them has the wavefunctions in it, so that each value is a weighted sum over the products of their elements.
 * With `reversed`, the products are [R_v ⊗ L_u]_0.
 */
export function planTraces(left: Stack, right: Stack, offset: number, reversed = false): void {
  const { layout } = left;
  const { symmetry } = layout.bra;
  const couplings = Couplings.of(symmetry);
  const inOrder = (own: number): [number, number] =>
    reversed ? [symmetry.conjugate(own), own] : [own, symmetry.conjugate(own)];
  const factors = couplings.table(...inOrder(layout.charge), VACUUM, false);
  const vertexOf = (sector: number): number => couplings.vertex(...inOrder(sector), VACUUM);
  const height = sliceHeight(right.count);
  for (let first = 0; first < right.count; first += height) {
    const rows = Math.min(height, right.count - first);
    builder.beginGroup();
    builder.zero(output.set(Slot.result, offset + first * left.count, left.count, 1, 0), rows, left.count, 1);
    for (let bra = 0; bra < layout.bra.size; bra++) {
      for (let block = layout.firstBlock[bra]; block < layout.firstBlock[bra + 1]; block++) {
        const ket = layout.ketOf[block];
        const size = layout.bra.dims[bra] * layout.ket.dims[ket];
        const factor = factors.between(vertexOf(layout.bra.sectors[bra]), vertexOf(layout.ket.sectors[ket]));
        a.set(right.buffer, right.base + right.layout.offsetOf(bra, ket) * right.count + first * size, size, 1, 0);
        b.set(left.buffer, left.base + layout.offsets[block] * left.count, 1, size, 0);
        builder.multiply(output, a, b, rows, left.count, size, 1, factor, true);
      }
    }
  }
}
