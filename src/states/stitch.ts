/** Joins stretches of a sweep that were made side by side, each from the old state, into one new state. */
import { combine, dot } from "../kernel/index.js";
import { BlockMatrix, conjugated, overColumns, overRows, product } from "../tensor/block-matrix.js";
import type { Side } from "../tensor/topology.js";
import { type Factorisation, spanningBasis } from "../tensor/truncation.js";
import { Mps, nextSite } from "./mps.js";
import { opposite, type SiteTensor, turnedTo } from "./site-tensor.js";

export interface SweptStretch {
  readonly from: number;
  /** Centred where the next stretch begins, with new isometries from `from` up to there. */
  readonly swept: Mps;
}

/**
 * A stretch knows the block behind it in the old basis L, which the stretch before it has replaced by L′. The overlap
 * L′ᵀL joins the two. To first order that is the connection matrix of Stoudenmire and White (Phys. Rev. B 87, 155137),
 * but it divides by no small singular value, and serves any number of roots. `old` has the isometries L on `side`, at
 * least up to the last stretch.
 */
export function stitch(old: Mps, stretches: readonly SweptStretch[], side: Side, factorisation?: Factorisation): Mps {
  const tensors: SiteTensor[] = [];
  // From the labels of the stretch in hand to those of the new state.
  let carried: BlockMatrix | undefined;
  for (const [index, { from, swept }] of stretches.entries()) {
    const isLast = index === stretches.length - 1;
    let overlap: BlockMatrix | undefined;
    for (let site = from; site !== swept.center; site = nextSite(site, side)) {
      const own = swept.tensor(site);
      if (!isLast) overlap = projected(own.matrix, inBasis(overlap, old.tensor(site)).matrix);
      tensors[site] = own;
      if (carried === undefined) continue;
      const { fused, matrix } = inBasis(carried, own);
      tensors[site] = { side, fused, matrix: spanningBasis(matrix, factorisation) };
      carried = projected(tensors[site].matrix, matrix);
    }
    if (overlap) carried = carried ? product(overColumns(carried), overRows(overlap)) : overlap;
  }
  const { chain, center, roots } = stretches[stretches.length - 1].swept;
  const joined = roots.map((root) => normalised(inBasis(carried, turnedTo(side, root))));
  return new Mps(chain, tensors, center, joined);
}

/** basisᵀ × matrix */
function projected(basis: BlockMatrix, matrix: BlockMatrix): BlockMatrix {
  return product(overRows(basis), overRows(matrix));
}

/** The tensor with the block on its own side in another basis. `change` has a row for each new state. */
function inBasis(change: BlockMatrix | undefined, tensor: SiteTensor): SiteTensor {
  if (change === undefined) return tensor;
  const turned = turnedTo(opposite(tensor.side), tensor);
  const matrix = product(overColumns(turned.matrix), conjugated(overColumns(change)));
  return turnedTo(tensor.side, { ...turned, matrix });
}

function normalised(tensor: SiteTensor): SiteTensor {
  const { layout, data } = tensor.matrix;
  const [square, matrix] = [dot(data, data), new BlockMatrix(layout)];
  if (square > 0) combine(matrix.data, [data], [1 / Math.sqrt(square)], 0);
  return { ...tensor, matrix };
}
