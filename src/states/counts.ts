import { particlesOf, type Sector } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import type { Site } from "../tensor/site.js";
import type { Space } from "../tensor/space.js";
import type { Capacity } from "../tensor/truncation.js";

/** How many multiplets a block has in each sector. */
export type Counts = ReadonlyMap<Sector, number>;

export function withSite(symmetry: Symmetry, counts: Counts, site: Site, allowed: (sector: Sector) => boolean): Counts {
  const grown = new Map<Sector, number>();
  for (const [block, count] of counts) {
    for (const state of site.sectors) {
      for (const sector of symmetry.fuse(block, state)) {
        if (allowed(sector)) grown.set(sector, (grown.get(sector) ?? 0) + count);
      }
    }
  }
  return grown;
}

/** Whether a block has no more particles than this. One that counts them by a modulus may have any. */
export function hasAtMost({ moduli }: Symmetry, particles: number): (sector: Sector) => boolean {
  return moduli?.[0] ? () => true : (sector) => particlesOf(sector) <= particles;
}

/** A block can use no more states of a sector than the other side has to pair with them, for each root. */
export function capacityAgainst(symmetry: Symmetry, others: Counts, roots: number): Capacity {
  return (sector) => Math.min(2 ** 30, roots * (others.get(symmetry.conjugate(sector)) ?? 0));
}

/** Whether a space holds every usable state of its block, and a bond of this dimension can keep them all. */
export function holdsAll(space: Space, counts: Counts, capacity: Capacity, bondDim: number): boolean {
  let total = 0;
  for (const [sector, count] of counts) {
    total += count;
    if (total > bondDim || count > capacity(sector) || space.dims[space.indexOf(sector)] !== count) return false;
  }
  return true;
}
