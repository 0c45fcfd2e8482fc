import type { MpoSector, MpoBlock, Mpo, Range } from "./mpo.js";

/** The two share their end bonds, and have their own channels on all others. */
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
      else weights()?.forEach((weight, i) => carry(i % left.count, Math.floor(i / left.count), weight));
    }
  }
  return squares.map((mpoSectors) => mpoSectors.map((mpoSector) => mpoSector.map(Math.sqrt)));
}
