import { keepToBudget } from "../kernel/index.js";
import { particlesOf, type Sector, VACUUM } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import type { Site } from "../tensor/space.js";
import type { Side } from "../tensor/topology.js";
import { type Counts, hasAtMost, Network, withSite } from "./network.js";
import { SIDES } from "./site-tensor.js";

/** The counts of a long chain take more memory and time than its state, so all chains that are alike share them. */
const counted = new Map<string, WeakRef<Record<Side, Counts[]>>>();

function countStates(symmetry: Symmetry, sites: readonly Site[], target: Sector): Record<Side, Counts[]> {
  const right: Counts[] = [new Map([[VACUUM, 1]])];
  for (const site of sites.toReversed()) {
    keepToBudget();
    right.unshift(withSite(symmetry, right[0], site, hasAtMost(symmetry, particlesOf(target))));
  }
  const left: Counts[] = [new Map(right[0].has(target) ? [[symmetry.conjugate(target), 1]] : [])];
  sites.forEach((site, i) => {
    keepToBudget();
    left.push(withSite(symmetry, left[i], site, (sector) => right[i + 1].has(symmetry.conjugate(sector))));
    right[i] = new Map([...right[i]].filter(([sector]) => left[i].has(symmetry.conjugate(sector))));
  });
  if (left[sites.length].size === 0) right[sites.length] = new Map();
  return { left, right };
}

/** The network without forks. Site i lies between the bonds i and i + 1. */
export class Chain extends Network {
  /** By side and bond: how many multiplets that block has in each sector that can lead to the target. */
  private readonly counts: Record<Side, Counts[]>;

  constructor(symmetry: Symmetry, sites: readonly Site[], target: Sector) {
    super(symmetry, sites, target);
    const key = [symmetry.name, symmetry.moduli, target, ...sites.map(({ sectors }) => sectors)].join(" ");
    this.counts = counted.get(key)?.deref() ?? countStates(symmetry, sites, target);
    for (const [other, counts] of counted) if (counts.deref() === undefined) counted.delete(other);
    counted.set(key, new WeakRef(this.counts));
  }

  /** How many counts it holds. */
  get sectorCount(): number {
    return [...this.counts.left, ...this.counts.right].reduce((sum, { size }) => sum + size, 0);
  }

  get length(): number {
    return this.sites.length;
  }

  /** The number of independent states in the target sector. */
  get states(): number {
    return this.counts.right[0].get(this.target) ?? 0;
  }

  legsOf(): number[] {
    return [0, 1];
  }

  neighbor(site: number, leg: number): number {
    return leg === 0 ? site - 1 : site + 1 < this.length ? site + 1 : -1;
  }

  legTo(site: number, neighbor: number): number {
    return neighbor < site ? 0 : 1;
  }

  edge(site: number, leg: number): number {
    return site + leg;
  }

  behind(site: number, leg: number): number {
    return site + 1 - leg;
  }

  isEnd(bond: number, side: Side): boolean {
    return bond === (side === "left" ? 0 : this.length);
  }

  blockStates(bond: number, side: Side): Counts {
    return this.counts[side][bond];
  }

  /** The bond dimension at which any states of the target sector are exact, so many at a time. */
  exactBondDim(roots = 1): number {
    const dims = SIDES.flatMap((side) =>
      this.counts[side].map((counts, bond) => {
        const capacity = this.capacity(bond, side, roots);
        return [...counts].reduce((sum, [sector, count]) => sum + Math.min(count, capacity(sector)), 0);
      }),
    );
    return Math.max(...dims);
  }
}
