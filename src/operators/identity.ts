import { type Sector, VACUUM } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import type { Site } from "../tensor/site.js";
import type { MpoSector, MpoBlock, Mpo } from "./mpo.js";

export function identityMpo(symmetry: Symmetry, sites: readonly Site[]): Mpo {
  return diagonalMpo(symmetry, sites, () => 1);
}

/** The product over the sites of a number for each of their multiplets. */
export function diagonalMpo(
  symmetry: Symmetry,
  sites: readonly Site[],
  factor: (site: number, sector: Sector) => number,
): Mpo {
  const mpoSector: MpoSector = { charge: VACUUM, count: 1, adjointOf: undefined, local: true };
  const whole = { mpoSector: 0, first: 0, count: 1 };
  const mpoBlockOn = ({ sectors }: Site, site: number): MpoBlock[] => {
    const elements = new Float64Array(sectors.length ** 2);
    sectors.forEach((sector, i) => (elements[i * (sectors.length + 1)] = factor(site, sector)));
    return [{ left: whole, right: whole, site: { charge: VACUUM, elements }, scale: 1, weights: undefined }];
  };
  return { symmetry, bonds: [[mpoSector], ...sites.map(() => [mpoSector])], mpoBlocks: sites.map(mpoBlockOn) };
}
