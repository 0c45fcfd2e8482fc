/**
 * A state with a charge, as a scalar: one multiplet of the conjugate charge lies infinitely far to the left, and takes part
 * in nothing. The left blocks then hold [spectator ⊗ block], and all contractions are the usual ones.
 */
import { membersOf } from "../../operators/lattice/local-space.js";
import type { Sector } from "../../symmetry/sector.js";
import type { Symmetry } from "../../symmetry/symmetry.js";
import { BlockMatrix } from "../../tensor/block-matrix.js";
import { diagonalAt } from "../../tensor/bond-matrices.js";
import { FusedSpace } from "../../tensor/fused-space.js";
import type { Space } from "../../tensor/space.js";
import type { SiteTensor } from "../site-tensor.js";
import { UniformMps } from "./uniform.js";

/** What the environments of one side need of a uniform state. */
export type HalfChain = Pick<UniformMps, "complex" | "bond" | "isometry" | "path" | "density">;

/** Says where each sector of a bond lies in those of [spectator ⊗ bond]. */
export function withSpectator(bond: Space, spectator: Sector): FusedSpace {
  return new FusedSpace(bond, { sectors: [spectator] });
}

/** The segments of one sector of a fused space. */
export function segmentsOf({ firstSegment, blockIndex, siteIndex, start }: FusedSpace, sector: number) {
  return Array.from({ length: firstSegment[sector + 1] - firstSegment[sector] }, (_, i) => {
    const segment = firstSegment[sector] + i;
    return { block: blockIndex[segment], site: siteIndex[segment], start: start[segment] };
  });
}

/** The left isometries of a state with diagonal centres, each beside the spectator. */
export function besideSpectator(state: UniformMps, spectator: Sector): HalfChain {
  const bonds = state.centers.map(({ rows }) => withSpectator(rows, spectator));
  const left = bonds.map((near, site) =>
    recoupled(state.isometry(site, "left"), near, bonds[(site + 1) % bonds.length]),
  );
  const centers = bonds.map((fused, bond) => {
    const { space, block } = fused;
    const [center, size] = [BlockMatrix.zeros(space, space, state.complex), block.symmetry.multipletSize];
    space.sectors.forEach((sector, row) => {
      for (const { block: own, start } of segmentsOf(fused, row)) {
        // A multiplet's weight is shared among those that it couples to, by their sizes.
        const share = Math.sqrt(size(sector) / size(block.sectors[own]) / size(spectator));
        for (let i = 0; i < block.dims[own]; i++)
          center.block(row)[(start + i) * (space.dims[row] + 1)] =
            share * diagonalAt(state.center(bond), block.sectors[own], i);
      }
    });
    return center;
  });
  return new UniformMps({ left, right: [] }, centers);
}

/** ⟨[[q ⊗ a]_x ⊗ s]_y | [q ⊗ [a ⊗ s]_b]_y⟩ */
function recoupling(symmetry: Symmetry, [q, a, x, s, b, y]: readonly Sector[]): number {
  const [{ clebschGordan }, [my]] = [symmetry, membersOf(symmetry, y)];
  let sum = 0;
  for (const mq of membersOf(symmetry, q)) {
    for (const ms of membersOf(symmetry, s)) {
      const ma = my - mq - ms;
      const first = clebschGordan(q, mq, a, ma, x) * clebschGordan(x, mq + ma, s, ms, y);
      sum += first * clebschGordan(a, ma, s, ms, b) * clebschGordan(q, mq, b, ma + ms, y);
    }
  }
  return sum;
}

function recoupled({ fused: own, matrix: old }: SiteTensor, near: FusedSpace, far: FusedSpace): SiteTensor {
  const [fused, [spectator]] = [new FusedSpace(near.space, own.site), near.site.sectors];
  const matrix = BlockMatrix.zeros(fused.space, far.space, old.complex);
  const { columnOf, widths } = matrix.layout;
  fused.space.sectors.forEach((sector, row) => {
    for (const outer of widths[row] > 0 ? segmentsOf(fused, row) : []) {
      for (const from of segmentsOf(near, outer.block)) {
        for (const to of segmentsOf(far, columnOf[row])) {
          const [a, b] = [near.block.sectors[from.block], far.block.sectors[to.block]];
          const oldRow = own.space.indexOf(b);
          const segment = own.findSegment(oldRow, from.block, outer.site);
          if (segment < 0) continue;
          const sectors = [spectator, a, near.space.sectors[outer.block], own.site.sectors[outer.site], b, sector];
          const [factor, width] = [recoupling(near.block.symmetry, sectors), far.block.dims[to.block]];
          for (const part of old.complex ? [0, 1] : [0]) {
            const [source, target] = [old.block(oldRow, part), matrix.block(row, part)];
            for (let i = 0; i < near.block.dims[from.block]; i++) {
              const [read, write] = [
                (own.start[segment] + i) * width,
                (outer.start + from.start + i) * widths[row] + to.start,
              ];
              for (let j = 0; j < width; j++) target[write + j] = factor * source[read + j];
            }
          }
        }
      }
    }
  });
  return { side: "left", fused, matrix };
}
