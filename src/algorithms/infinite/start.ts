/** First states of a unit cell: random ones, and products. */
import type { UnitCell } from "../../operators/lattice/periodic.js";
import { fillRandom, type Random } from "../../solvers/random.js";
import type { UniformMps } from "../../states/infinite/uniform.js";
import { productMps, type ProductState } from "../../states/product.js";
import { particlesOf, type Sector, twiceSpinOf } from "../../symmetry/sector.js";
import { BlockMatrix } from "../../tensor/block-matrix.js";
import { FusedSpace } from "../../tensor/fused-space.js";
import { Space } from "../../tensor/space.js";
import { canonicalFromRight } from "./canonical.js";

/**
 * It has one state in each sector near `edge` that leads from there and back. Under SU(2) the bonds of one place have only whole
 * spins or only half ones, and no sweep changes which, so `edge` decides that.
 */
export function randomState(cell: UnitCell, edge: Sector, random: Random): UniformMps {
  const { symmetry, sites, length } = cell;
  const distance = (a: Sector, b: Sector): number =>
    Math.max(Math.abs(particlesOf(a) - particlesOf(b)), Math.abs(twiceSpinOf(a) - twiceSpinOf(b)));
  const spreads = sites.flatMap(({ sectors }) =>
    sectors.flatMap((sector) => [distance(sector, sectors[0]), Math.abs(twiceSpinOf(sector))]),
  );
  const reach = Math.max(2, ...spreads);
  const reached = (step: 1 | -1): Set<Sector>[] => {
    const found = sites.map(() => new Set<Sector>());
    const queue: [bond: number, sector: Sector][] = [[0, edge]];
    for (const [bond, sector] of queue) {
      if (found[bond].has(sector) || distance(sector, edge) > reach) continue;
      found[bond].add(sector);
      const next = (bond + length + step) % length;
      for (const own of sites[step > 0 ? bond : next].sectors)
        for (const fused of symmetry.fuse(sector, step > 0 ? own : symmetry.conjugate(own))) queue.push([next, fused]);
    }
    return found;
  };
  const backwards = reached(-1);
  const bonds = reached(1).map((found, bond) => {
    const sectors = [...found].filter((sector) => backwards[bond].has(sector)).sort((a, b) => a - b);
    return new Space(symmetry, sectors, new Array<number>(sectors.length).fill(1)).conjugate();
  });
  const tensors = sites.map((site, index) => {
    const fused = new FusedSpace(bonds[(index + 1) % length], site);
    const matrix = BlockMatrix.zeros(fused.space, bonds[index], cell.model.sample.complex);
    // The state must stay near the edge, or it may carry a spin along that does nothing. So other sectors get little weight, and none gets next to none.
    fused.space.sectors.forEach((sector, row) => {
      const weight = 4 ** -distance(symmetry.conjugate(sector), edge);
      for (const part of matrix.complex ? [0, 1] : [0]) {
        const block = fillRandom(matrix.block(row, part), random);
        block.set(block.map((value) => weight * (value + Math.sign(value) / 2)));
      }
    });
    return { side: "right", fused, matrix } as const;
  });
  return canonicalFromRight(tensors);
}

/** The cell's filling is the charge of the product. */
export function productState(cell: UnitCell, product: ProductState): UniformMps {
  const { symmetry, spaces, order } = cell.model.lattice(cell.length);
  const shifted = {
    symmetry,
    order,
    sites: cell.sites,
    spaces: spaces.map(({ multiplets }, place) => ({ multiplets, site: cell.sites[place] })),
  };
  const finite = productMps(shifted, product);
  return canonicalFromRight(cell.sites.map((_, site) => finite.tensor(site)));
}
