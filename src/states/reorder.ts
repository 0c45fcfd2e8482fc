/** Changes the order of a state's sites by exchanging neighbours. */
import { symmetricEigen } from "../kernel/index.js";
import { BlockMatrix, MatrixLayout } from "../tensor/block-matrix.js";
import { FusedSpace } from "../tensor/fused-space.js";
import { builder, left, output, runOnce } from "../tensor/planning.js";
import { recoupling } from "../tensor/regroup.js";
import type { Superblock } from "../tensor/effective-product.js";
import { leadingBasis, type Truncation } from "../tensor/truncation.js";
import { Chain } from "./chain.js";
import { carriedOn, densityOf, type LocalState, Mps, nextSite, openWindow } from "./mps.js";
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

/** Of a density matrix. */
const ROUNDING = 1e-14;

/** Takes the centre to the far end. `wanted` gets each window, and its two orbitals from left to right. */
function exchangeSweep(
  { state, order: given }: Ordered,
  truncation: Truncation,
  wanted: (local: LocalState, orbitals: readonly [number, number]) => boolean,
): Ordered & { lost: number } {
  const { chain, startingSide: side } = state;
  const [order, tensors] = [[...given], chain.sites.map((_, site) => state.tensor(site))];
  let { center, roots } = state;
  let lost = 0;
  for (const end = side === "left" ? chain.length - 1 : 0; center !== end; center = nextSite(center, side)) {
    const next = nextSite(center, side);
    const first = Math.min(center, next);
    let local = openWindow({ side, site: center, sites: 2 }, roots, tensors[next]);
    if (wanted(local, [order[first], order[first + 1]])) {
      local = exchanged(local);
      [order[center], order[next]] = [order[next], order[center]];
    }
    const { rows, columns, layout } = local.superblock;
    const rank = (sector: number): number => roots.length * layout.widths[rows.space.indexOf(sector)];
    const matrix = leadingBasis(
      densityOf(
        local,
        local.roots.map(() => 1),
      ),
      truncation,
      rank,
    );
    const moved = carriedOn(local.roots, matrix, { side: opposite(side), fused: columns, matrix }, 2);
    tensors[center] = { side, fused: rows, matrix };
    [roots, lost] = [moved.roots, lost + Math.max(...moved.lost)];
  }
  const sites = order.map((orbital) => chain.sites[given.indexOf(orbital)]);
  return { state: new Mps(new Chain(chain.symmetry, sites, chain.target), tensors, center, roots), order, lost };
}

/** The weight of all but the first `kept` multiplets. */
function tailOf(local: LocalState, kept: number): number {
  const density = densityOf(
    local,
    local.roots.map(() => 1 / local.roots.length),
  );
  const blocks = Array.from(density.rows.dims, (size, row) => ({ size, data: density.block(row) }));
  const weights = symmetricEigen(blocks).flatMap(({ values }) => [...values]);
  return weights
    .sort((a, b) => b - a)
    .slice(kept)
    .reduce((sum, weight) => sum + weight, 0);
}

/** [[a ⊗ s] ⊗ [b ⊗ t]]_0 in terms of [[a ⊗ t] ⊗ [b ⊗ s]]_0, which takes a 9j symbol and the fermions' sign. */
function exchanged({ window, superblock, roots }: LocalState): LocalState {
  const rows = new FusedSpace(superblock.rows.block, superblock.columns.site);
  const columns = new FusedSpace(superblock.columns.block, superblock.rows.site);
  const target = { ...superblock, rows, columns, layout: new MatrixLayout(rows.space, columns.space.conjugate()) };
  const results = roots.map(({ data }) => {
    const result = new BlockMatrix(target.layout);
    runOnce([result.data, data], () => planExchange(superblock, target));
    return result;
  });
  return { window, superblock: target, roots: results };
}

function planExchange(from: Superblock, { rows, columns, layout, rowsFirst }: Superblock): void {
  const { symmetry } = rows.space;
  layout.columnOf.forEach((column, row) => {
    if (column < 0) return;
    builder.beginGroup();
    const [fused, width] = [rows.space.sectors[row], layout.widths[row]];
    for (let i = rows.firstSegment[row]; i < rows.firstSegment[row + 1]; i++) {
      for (let j = columns.firstSegment[column]; j < columns.firstSegment[column + 1]; j++) {
        const [a, t, b, s] = [rows.blockIndex[i], rows.siteIndex[i], columns.blockIndex[j], columns.siteIndex[j]];
        const near = [rows.block.sectors[a], columns.site.sectors[s]];
        const far = [columns.block.sectors[b], rows.site.sectors[t]];
        for (const old of symmetry.fuse(near[0], near[1])) {
          const oldRow = from.rows.space.indexOf(old);
          const oldColumn = from.layout.columnOf[oldRow];
          const beside = oldColumn < 0 ? -1 : from.columns.findSegment(oldColumn, b, t);
          if (beside < 0) continue;
          const factor = recoupling(
            symmetry,
            rowsFirst ? [...near, ...far] : [...far, ...near],
            [[0, 1, 2], rowsFirst ? old : symmetry.conjugate(old)],
            [[2, 1, 0], rowsFirst ? symmetry.conjugate(fused) : fused],
          );
          const pitch = from.layout.widths[oldRow];
          const start = from.rows.start[from.rows.findSegment(oldRow, a, s)] * pitch + from.columns.start[beside];
          output.set(0, layout.offsets[row] + rows.start[i] * width + columns.start[j], width, 1, 0);
          left.set(1, from.layout.offsets[oldRow] + start, pitch, 1, 0);
          builder.add(output, left, rows.block.dims[a], columns.block.dims[b], 1, factor, true);
        }
      }
    }
  });
}
