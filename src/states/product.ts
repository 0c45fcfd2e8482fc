/** Makes the matrix product state of a product of site states. */
import type { Complex } from "../kernel/index.js";
import type { Lattice, LocalSpace } from "../operators/lattice/local-space.js";
import { type Sector, VACUUM } from "../symmetry/sector.js";
import { BlockMatrix } from "../tensor/block-matrix.js";
import { FusedSpace } from "../tensor/fused-space.js";
import { Space } from "../tensor/space.js";
import { Chain } from "./chain.js";
import { Mps } from "./mps.js";
import type { SiteTensor } from "./site-tensor.js";

/** By the input's site: the amplitudes of its basis states. */
export type ProductState = readonly (readonly Complex[])[];

/** What a product needs of a lattice. */
type Sites = Pick<Lattice, "symmetry" | "sites" | "order"> & {
  readonly spaces: readonly Pick<LocalSpace, "site" | "multiplets">[];
};

/** The sector of each place's state, or undefined if one has no single sector, or has spin under SU(2). */
export function productSectors({ spaces, order }: Sites, state: ProductState): Sector[] | undefined {
  const sectors = spaces.map(({ site, multiplets }, place) => {
    const used = [...multiplets.keys()].filter((each) =>
      multiplets[each].some((member) => Math.hypot(...state[order[place]][member]) > 0),
    );
    return used.every((each) => multiplets[each].length === 1 && site.sectors[each] === site.sectors[used[0]])
      ? site.sectors[used[0]]
      : undefined;
  });
  return sectors.every((sector) => sector !== undefined) ? sectors : undefined;
}

export function productMps(lattice: Sites, state: ProductState): Mps {
  const { symmetry, sites, spaces, order } = lattice;
  const sectors = productSectors(lattice, state);
  if (sectors === undefined) throw new Error("The product state breaks the symmetry.");
  const complex = state.some((amplitudes) => amplitudes.some(([, imaginary]) => imaginary !== 0));
  const tensors: SiteTensor[] = [];
  let bond = new Space(symmetry, [VACUUM], [1]);
  for (let place = sites.length - 1; place >= 0; place--) {
    const fused = new FusedSpace(bond, sites[place]);
    bond = new Space(symmetry, symmetry.fuse(bond.sectors[0], sectors[place]), [1]);
    const [matrix, row] = [BlockMatrix.zeros(fused.space, bond, complex), fused.space.indexOf(bond.sectors[0])];
    for (let segment = fused.firstSegment[row]; segment < fused.firstSegment[row + 1]; segment++) {
      const amplitude = state[order[place]][spaces[place].multiplets[fused.siteIndex[segment]][0]];
      for (const part of complex ? [0, 1] : [0]) matrix.block(row, part)[fused.start[segment]] = amplitude[part];
    }
    tensors[place] = { side: "right", fused, matrix };
  }
  return new Mps(new Chain(symmetry, sites, bond.sectors[0]), tensors, 0, [tensors[0]]);
}
