import { BlockMatrix } from "../tensor/block-matrix.js";
import { FusedSpace } from "../tensor/fused-space.js";
import { Space } from "../tensor/space.js";
import type { Chain } from "./chain.js";
import { bondOf, Mps, nextSite } from "./mps.js";
import { opposite, type SiteTensor } from "./site-tensor.js";
import type { Side } from "../tensor/topology.js";

/**
 * A state of zeros whose blocks keep all their multiplets, so that the window from its centre to the right spans the
 * whole sector. Undefined if this bond dimension is too small for that, or for an exact state.
 */
export function completeState(chain: Chain, bondDim: number): Mps | undefined {
  const { length } = chain;
  const count = (bond: number, side: Side): number =>
    [...chain.blockStates(Math.min(bond, length), side).values()].reduce((sum, states) => sum + states, 0);
  const widths = chain.sites.slice(0, length - 1 || 1).map((_, i) => Math.max(count(i, "left"), count(i + 2, "right")));
  const center = widths.indexOf(Math.min(...widths));
  if (Math.max(widths[center], chain.exactBondDim()) > bondDim) return undefined;

  const tensors: SiteTensor[] = [];
  const grow = (side: Side, from: number): Space => {
    let space = chain.end(side);
    for (let site = from; site !== center; site = nextSite(site, side)) {
      const fused = new FusedSpace(space, chain.sites[site]);
      const usable = chain.blockStates(bondOf(site, opposite(side)), side);
      const sectors = fused.space.sectors.filter((sector) => usable.has(sector));
      const dims = sectors.map((sector) => fused.space.dims[fused.space.indexOf(sector)]);
      const matrix = BlockMatrix.zeros(fused.space, (space = new Space(chain.symmetry, sectors, dims)));
      matrix.layout.widths.forEach((width, row) => {
        for (let i = 0; i < width; i++) matrix.data[matrix.layout.offsets[row] + i * (width + 1)] = 1;
      });
      tensors[site] = { side, fused, matrix };
    }
    return space;
  };
  const fused = new FusedSpace(grow("left", 0), chain.sites[center]);
  const matrix = BlockMatrix.zeros(fused.space, grow("right", length - 1).conjugate());
  return new Mps(chain, tensors, center, [{ side: "left", fused, matrix }]);
}
