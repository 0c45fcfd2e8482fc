import { allocate, copy, release, timed } from "../../kernel/index.js";
import type { LocalState } from "../../states/mps.js";
import type { Gate } from "../../operators/lattice/gates.js";
import { VACUUM } from "../../symmetry/sector.js";
import type { FusedSpace } from "../../tensor/fused-space.js";
import { OperatorLayout } from "../../tensor/operator-layout.js";
import type { EnlargedStack } from "../../tensor/operator-stack.js";
import { runOnce } from "../../tensor/planning.js";
import { planEffectiveProduct } from "../../tensor/effective-product.js";
import type { SiteOperator } from "../../tensor/site.js";
import { buffersOf } from "../../tensor/slots.js";

/** Applies an operator on the window's two sites to each root. The blocks get the unit, so it takes only sums. */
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
    timed("gates", () =>
      runOnce(buffersOf({ result: data, ket }), () => planEffectiveProduct(pairTerms, superblock, superblock), complex),
    );
    release(ket);
  }
}
