import { allocate, copy, release, timed } from "../kernel/index.js";
import type { Gate } from "../operators/lattice/gates.js";
import { VACUUM } from "../symmetry/sector.js";
import { EffectiveProduct } from "../tensor/effective-product.js";
import type { FusedSpace } from "../tensor/fused-space.js";
import { type EnlargedStack, OperatorLayout } from "../tensor/operator-stack.js";
import type { SiteOperator } from "../tensor/space.js";
import type { LocalState } from "./network-state.js";

/** Applies an operator on the window's two sites to each root. It is the identity on both blocks, so it takes only sums. */
export function applyGate(gate: Gate, { superblock, roots }: LocalState): void {
  const beside = ({ block }: FusedSpace): ((site: SiteOperator) => EnlargedStack) => {
    const stack = { layout: new OperatorLayout(block, block, VACUUM), count: 1, buffer: 0, base: 0, isUnit: true };
    return (site) => ({
      charge: site.charge,
      count: 1,
      terms: [{ block: { stack, first: 0, adjoint: false, scale: 1 }, site }],
    });
  };
  const [onRows, onColumns] = [beside(superblock.rows), beside(superblock.columns)];
  const pairTerms = gate.map(([first, second]) => ({
    rows: onRows(superblock.rowsFirst ? first : second),
    columns: onColumns(superblock.rowsFirst ? second : first),
    plusAdjoint: false,
  }));
  for (const { data, complex } of roots) {
    const ket = allocate(data.length);
    copy(ket, data);
    const product = new EffectiveProduct(pairTerms, superblock, superblock, { complex });
    timed("gates", () => product.run({ result: data, ket }));
    product.release();
    release(ket);
  }
}
