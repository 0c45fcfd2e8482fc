/** Changes the order of a state's sites by exchanging neighbours. */
import { symmetricEigen } from "../kernel/index.js";
import { FusedSpace } from "../tensor/fused-space.js";
import { fuse, rearranged, TensorShape } from "../tensor/tensor.js";
import { leadingBasis, type Truncation } from "../tensor/truncation.js";
import { Chain } from "./chain.js";
import { Mps, nextSite } from "./mps.js";
import { carriedOn, densityOf, type LocalState, openWindow } from "./network-state.js";
import { opposite } from "./site-tensor.js";

/** `order[site]` is the orbital that a site holds. */
export interface Ordered {
  readonly state: Mps;
  readonly order: readonly number[];
}

/** The same state in another order, and the sum of the weights that its bonds have lost on the way. */
export function reordered(from: Ordered, order: readonly number[], truncation: Truncation): Ordered & { lost: number } {
  let [current, lost] = [from, 0];
  while (current.order.some((orbital, site) => orbital !== order[site])) {
    const swept = exchangeSweep(current, truncation, (_, [a, b]) => order.indexOf(a) > order.indexOf(b));
    [current, lost] = [swept, lost + swept.lost];
  }
  return { ...current, lost };
}

/**
 * Exchanges neighbours wherever the bond between them would then lose less at `bondDim` states, until a sweep finds none.
 * The state itself keeps those of `truncation`, which should be more.
 */
export function disentangled(from: Ordered, bondDim: number, truncation: Truncation): Ordered {
  const lowers = (local: LocalState): boolean => tailOf(exchanged(local), bondDim) < tailOf(local, bondDim) - ROUNDING;
  let current = from;
  for (let sweep = 0; sweep < from.order.length; sweep++) {
    const before = current.order.join();
    current = exchangeSweep(current, truncation, lowers);
    if (current.order.join() === before) break;
  }
  return current;
}

/** The rounding error of a density matrix. */
const ROUNDING = 1e-14;

/** `wanted` gets each window, and its two orbitals from left to right. */
function exchangeSweep(
  from: Ordered,
  truncation: Truncation,
  wanted: (local: LocalState, orbitals: readonly [number, number]) => boolean,
): Ordered & { lost: number } {
  const order = [...from.order];
  const swept = sweepWith(from.state, truncation, (local, first) => {
    if (!wanted(local, [order[first], order[first + 1]])) return local;
    [order[first], order[first + 1]] = [order[first + 1], order[first]];
    return exchanged(local);
  });
  return { ...swept, order };
}

/** Takes the centre to the far end. `change` gets each window and its left site, and may exchange the two sites. */
export function sweepWith(
  state: Mps,
  truncation: Truncation,
  change: (local: LocalState, first: number) => LocalState,
): { state: Mps; lost: number } {
  const { chain, startingSide: side } = state;
  const [sites, tensors] = [[...chain.sites], chain.sites.map((_, site) => state.tensor(site))];
  let { center, roots } = state;
  let lost = 0;
  for (const end = side === "left" ? chain.length - 1 : 0; center !== end; center = nextSite(center, side)) {
    const next = nextSite(center, side);
    const local = change(openWindow({ side, site: center, sites: 2 }, roots, tensors[next]), Math.min(center, next));
    const { rows, columns, layout } = local.superblock;
    const rank = (sector: number): number => roots.length * layout.widths[rows.space.indexOf(sector)];
    const matrix = leadingBasis(densityOf(local), truncation, rank);
    const moved = carriedOn(local.roots, matrix, { side: opposite(side), fused: columns, matrix }, 2);
    tensors[center] = { side, fused: rows, matrix };
    [sites[center], sites[next]] = [rows.site, columns.site];
    [roots, lost] = [moved.roots, lost + Math.max(...moved.lost)];
  }
  return { state: new Mps(new Chain(chain.symmetry, sites, chain.target), tensors, center, roots), lost };
}

/** The weight of all but the first `kept` multiplets. */
function tailOf(local: LocalState, kept: number): number {
  const shares = local.roots.map(() => 1 / local.roots.length);
  const density = densityOf(local, shares);
  const blocks = Array.from(density.rows.dims, (size, row) => ({ size, data: density.block(row) }));
  const weights = symmetricEigen(blocks).flatMap(({ values }) => [...values]);
  weights.sort((a, b) => b - a);
  return weights.slice(kept).reduce((sum, weight) => sum + weight, 0);
}

/** [[a ⊗ s] ⊗ [b ⊗ t]]_0 in terms of [[a ⊗ t] ⊗ [b ⊗ s]]_0, which takes a 9j symbol and the fermions' sign. */
export function exchanged({ window, superblock, roots }: LocalState): LocalState {
  const rows = new FusedSpace(superblock.rows.block, superblock.columns.site);
  const columns = new FusedSpace(superblock.columns.block, superblock.rows.site);
  const { rowsFirst } = superblock;
  // The legs from left to right are 0 to 3.
  const [a, s, t, b] = rowsFirst ? [0, 1, 2, 3] : [3, 2, 1, 0];
  const from = new TensorShape(fuse(superblock.rows, a, s), fuse(superblock.columns, b, t), rowsFirst);
  const to = new TensorShape(fuse(rows, a, t), fuse(columns, b, s), rowsFirst);
  return { window, superblock: { rows, columns, layout: to.layout, rowsFirst }, roots: rearranged(roots, from, to) };
}
