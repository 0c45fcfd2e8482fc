import { keepToBudget } from "../kernel/index.js";
import { particlesOf, type Sector, VACUUM } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import type { Site } from "../tensor/site.js";
import { Space } from "../tensor/space.js";
import type { Capacity } from "../tensor/truncation.js";
import { capacityAgainst, type Counts, hasAtMost, holdsAll, withSite } from "./counts.js";
import { opposite } from "./site-tensor.js";
import type { Side } from "../tensor/topology.js";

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

/**
 * The sites and the target sector. The left end carries one multiplet of the conjugate charge, so that every state
 * is a scalar: this is singlet embedding (Sharma and Chan, J. Chem. Phys. 136, 124121).
 */
export class Chain {
  /** By side and bond: how many multiplets that block has in each sector that can lead to the target. */
  private readonly counts: Record<Side, Counts[]>;

  constructor(
    readonly symmetry: Symmetry,
    readonly sites: readonly Site[],
    readonly target: Sector,
  ) {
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

  /** The bond at an end of the chain, in that side's labels. */
  end(side: Side): Space {
    return new Space(this.symmetry, [side === "left" ? this.symmetry.conjugate(this.target) : VACUUM], [1]);
  }

  /** All multiplets of the block on one side of a bond, by sector. */
  blockStates(bond: number, side: Side): Counts {
    return this.counts[side][bond];
  }

  capacity(bond: number, side: Side, roots = 1): Capacity {
    return capacityAgainst(this.symmetry, this.counts[opposite(side)][bond], roots);
  }

  isComplete(space: Space, bond: number, side: Side, bondDim: number): boolean {
    return holdsAll(space, this.counts[side][bond], this.capacity(bond, side), bondDim);
  }

  /** The bond dimension at which any states of the target sector are exact, so many at a time. */
  exactBondDim(roots = 1): number {
    const dims = (["left", "right"] as const).flatMap((side) =>
      this.counts[side].map((counts, bond) => {
        const capacity = this.capacity(bond, side, roots);
        return [...counts].reduce((sum, [sector, count]) => sum + Math.min(count, capacity(sector)), 0);
      }),
    );
    return Math.max(...dims);
  }
}
