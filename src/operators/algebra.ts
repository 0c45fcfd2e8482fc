/** Simple MPOs and sums of MPOs, and the sizes of an MPO's operators. */
import { type Sector, VACUUM } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import type { Site } from "../tensor/space.js";
import { type Mpo, type MpoBlock, type MpoSector, type Range, singleBlock, singleChannel } from "./mpo.js";

export function identityMpo(symmetry: Symmetry, sites: readonly Site[]): Mpo {
  return diagonalMpo(symmetry, sites, () => 1);
}

/** The product over the sites of a number for each of their multiplets. */
export function diagonalMpo(
  symmetry: Symmetry,
  sites: readonly Site[],
  factor: (site: number, sector: Sector) => number,
): Mpo {
  const bond = [singleChannel(VACUUM, true)];
  const mpoBlockOn = ({ sectors }: Site, site: number): MpoBlock[] => {
    const elements = new Float64Array(sectors.length ** 2);
    sectors.forEach((sector, i) => (elements[i * (sectors.length + 1)] = factor(site, sector)));
    return [singleBlock(0, { charge: VACUUM, elements }, 0)];
  };
  return { symmetry, bonds: [bond, ...sites.map(() => bond)], mpoBlocks: sites.map(mpoBlockOn) };
}

/** The two MPOs share their end bonds, and have their own channels on all others. */
export function sumOfMpos(first: Mpo, second: Mpo): Mpo {
  const isEnd = (bond: number): boolean => bond === 0 || bond === first.mpoBlocks.length;
  const offsetAt = (bond: number): number => (isEnd(bond) ? 0 : first.bonds[bond].length);
  const moved = (range: Range, bond: number): Range => ({ ...range, mpoSector: range.mpoSector + offsetAt(bond) });
  const mpoSectorsAt = (bond: number): MpoSector[] =>
    second.bonds[bond].map(({ adjointOf, ...mpoSector }) => ({
      ...mpoSector,
      adjointOf: adjointOf && { ...adjointOf, mpoSector: adjointOf.mpoSector + offsetAt(bond) },
    }));
  const mpoBlocksAt = (site: number): MpoBlock[] =>
    second.mpoBlocks[site].map((mpoBlock) => ({
      ...mpoBlock,
      left: moved(mpoBlock.left, site),
      right: moved(mpoBlock.right, site + 1),
    }));
  return {
    symmetry: first.symmetry,
    bonds: first.bonds.map((mpoSectors, bond) => (isEnd(bond) ? mpoSectors : [...mpoSectors, ...mpoSectorsAt(bond)])),
    mpoBlocks: first.mpoBlocks.map((mpoBlocks, site) => [...mpoBlocks, ...mpoBlocksAt(site)]),
  };
}

/** By bond, MPO sector and channel: the root sum of squares of the coefficients in its operator on one side. */
export function channelSizes({ bonds, mpoBlocks }: Mpo, side: "left" | "right"): Float64Array[][] {
  const squares = bonds.map((mpoSectors) => mpoSectors.map(({ count }) => new Float64Array(count)));
  const onLeft = side === "left";
  squares[onLeft ? 0 : mpoBlocks.length].forEach((mpoSector) => mpoSector.fill(1));
  for (const site of onLeft ? mpoBlocks.keys() : [...mpoBlocks.keys()].reverse()) {
    for (const { left, right, scale, weights } of mpoBlocks[site]) {
      const [before, after] = [squares[site][left.mpoSector], squares[site + 1][right.mpoSector]];
      const carry = (u: number, v: number, weight: number): void => {
        if (onLeft) after[right.first + v] += (scale * weight) ** 2 * before[left.first + u];
        else before[left.first + u] += (scale * weight) ** 2 * after[right.first + v];
      };
      if (weights === undefined) for (let u = 0; u < left.count; u++) carry(u, u, 1);
      else weights()?.forEach((weight, i) => carry(i % left.count, Math.floor(i / left.count) % right.count, weight));
    }
  }
  return squares.map((mpoSectors) => mpoSectors.map((mpoSector) => mpoSector.map(Math.sqrt)));
}
