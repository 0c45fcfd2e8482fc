import { addProduct, BlockMatrix, overColumns } from "../tensor/block-matrix.js";
import { leadingBasis } from "../tensor/truncation.js";
import type { Mps } from "./mps.js";

/** States of one chain as the roots of one, whose bonds keep the leading states of the sum of their density matrices. */
export function joinStates(states: readonly Mps[], bondDim: number): Mps {
  const copies = states.map((state) => state.rootCenteredAt(0, 0));
  const [joined] = copies;
  for (let bond = 1; bond < joined.chain.length; bond++) {
    const locals = copies.map((copy) => copy.open("left", 1));
    const { space } = locals[0].superblock.rows;
    const density = BlockMatrix.zeros(space, space);
    for (const { roots } of locals) addProduct(density, overColumns(roots[0]), overColumns(roots[0]));
    const capacity = joined.chain.capacity(bond, "left", states.length);
    const basis = leadingBasis(density, { bondDim, discardedWeight: 0 }, capacity);
    copies.forEach((copy, i) => copy.advance(locals[i], basis));
  }
  joined.roots = copies.map(({ roots }) => roots[0]);
  return joined;
}
