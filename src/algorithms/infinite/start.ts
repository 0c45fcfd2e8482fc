/** First states of a unit cell: random ones, and products. */
import { modulo, type UnitCell } from "../../operators/lattice/periodic.js";
import { fillRandom, type Random } from "../../solvers/random.js";
import type { UniformMps } from "../../states/infinite/uniform.js";
import { productMps, type ProductState } from "../../states/product.js";
import { particlesOf, type Sector, twiceSpinOf } from "../../symmetry/sector.js";
import { BlockMatrix } from "../../tensor/block-matrix.js";
import { FusedSpace } from "../../tensor/fused-space.js";
import { Space } from "../../tensor/space.js";
import { canonicalFromRight } from "./canonical.js";

const distance = (a: Sector, b: Sector): number =>
  Math.max(Math.abs(particlesOf(a) - particlesOf(b)), Math.abs(twiceSpinOf(a) - twiceSpinOf(b)));

/** By bond: the sectors near `edge` that lead from there and back. With `isAlone`, bond 0 has no other. */
function sectorsAround({ symmetry, sites, length }: UnitCell, edge: Sector, isAlone: boolean): Sector[][] {
  const spreads = sites.flatMap(({ sectors }) =>
    sectors.flatMap((sector) => [distance(sector, sectors[0]), Math.abs(twiceSpinOf(sector))]),
  );
  const reach = Math.max(2, ...spreads);
  const [forwards, backwards] = [1, -1].map((step) => {
    const found = sites.map(() => new Set<Sector>());
    const queue: [bond: number, sector: Sector][] = [];
    const leave = (bond: number, sector: Sector): void => {
      for (const own of sites[modulo(bond - Number(step < 0), length)].sectors)
        for (const next of symmetry.fuse(sector, step > 0 ? own : symmetry.conjugate(own)))
          queue.push([modulo(bond + step, length), next]);
    };
    leave(0, edge);
    for (const [bond, sector] of queue) {
      if (found[bond].has(sector) || distance(sector, edge) > (isAlone && bond === 0 ? 0 : reach)) continue;
      found[bond].add(sector);
      leave(bond, sector);
    }
    return found;
  });
  return forwards.map((found, bond) =>
    [...found].filter((sector) => backwards[bond].has(sector)).sort((a, b) => a - b),
  );
}

/**
 * It has one state in each sector near `edge`. Under SU(2) the bonds of one place have only whole spins or only half ones, and no
 * sweep changes which, so `edge` decides that. There it stands alone on its bond if it can: a larger spin at the end of
 * a growing chain acts as a field, and stays in every bond without doing anything else.
 */
export function randomState(cell: UnitCell, edge: Sector, random: Random): UniformMps {
  const { symmetry, sites, length } = cell;
  const narrow = sectorsAround(cell, edge, symmetry.name === "su2");
  const bonds = (narrow[0].length > 0 ? narrow : sectorsAround(cell, edge, false)).map((sectors) =>
    new Space(symmetry, sectors, new Array<number>(sectors.length).fill(1)).conjugate(),
  );
  const tensors = sites.map((site, index) => {
    const fused = new FusedSpace(bonds[(index + 1) % length], site);
    const matrix = BlockMatrix.zeros(fused.space, bonds[index], cell.model.sample.complex);
    // Sectors far from the edge get little weight, and no element is next to 0.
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
