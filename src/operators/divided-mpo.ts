/**
 * Deals the channels of an MPO out to ranks. A rank stores and applies both operators of its channels, and
 * tensor/distributed-sums.ts brings it what they are made of. Any owners give the same operator, so they are chosen for
 * an even load on every bond, and so that an operator that is only carried over a site stays where it is.
 */
import type { Rank } from "../parallel/division.js";
import type { SiteOperator } from "../tensor/space.js";
import type { Mpo, MpoBlock, MpoSector } from "./mpo.js";

const NO_OWNER = -1;

export function dividedMpo(mpo: Mpo, rank: Rank): Mpo {
  if (rank.size === 1) return mpo;
  let before: Int32Array[] = [];
  const bonds = mpo.bonds.map((mpoSectors, bond) => {
    const owners = (before = ownersOf(mpoSectors, bond > 0 ? mpo.mpoBlocks[bond - 1] : [], before, rank.size));
    return mpoSectors.map((each, i): MpoSector => ({ ...each, division: { rank, owners: owners[i] } }));
  });
  return { ...mpo, bonds };
}

/** By MPO sector. `mpoBlocks` lead to this bond from one whose channels have the owners `before`. */
function ownersOf(
  mpoSectors: readonly MpoSector[],
  mpoBlocks: readonly MpoBlock[],
  before: readonly Int32Array[],
  ranks: number,
): Int32Array[] {
  const owners = mpoSectors.map(({ count }) => new Int32Array(count).fill(NO_OWNER));
  for (const { left, right, site, weights } of mpoBlocks) {
    if (weights !== undefined || !isUnit(site) || mpoSectors[right.mpoSector].local) continue;
    owners[right.mpoSector].set(before[left.mpoSector].subarray(left.first, left.first + left.count), right.first);
  }

  const stored = owners.filter((_, i) => mpoSectors[i].adjointOf === undefined);
  const loadsOf = (lists: readonly Int32Array[]): number[] => {
    const loads = new Array<number>(ranks).fill(0);
    for (const list of lists) for (const owner of list) if (owner !== NO_OWNER) loads[owner]++;
    return loads;
  };
  // The operators of one MPO sector cost the same, so each is evened out by itself, and ties go by the whole bond.
  const total = loadsOf(stored);
  for (const list of stored) {
    const loads = loadsOf([list]);
    for (let w = 0; w < list.length; w++) {
      if (list[w] !== NO_OWNER) continue;
      let least = 0;
      for (let other = 1; other < ranks; other++)
        if ((loads[other] - loads[least] || total[other] - total[least]) < 0) least = other;
      list[w] = least;
      loads[least]++;
      total[least]++;
    }
  }
  return mpoSectors.map(({ adjointOf }, i) => owners[adjointOf?.mpoSector ?? i]);
}

/** Whether it is a multiple of the unit. */
function isUnit({ elements, imaginary }: SiteOperator): boolean {
  if (imaginary) return false;
  const size = Math.sqrt(elements.length);
  return elements.every((element, i) => Math.abs(element - (i % (size + 1) === 0 ? elements[0] : 0)) < 1e-12);
}
