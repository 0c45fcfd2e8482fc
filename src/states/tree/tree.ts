import { particlesOf, type Sector, VACUUM } from "../../symmetry/sector.js";
import type { Symmetry } from "../../symmetry/symmetry.js";
import { NO_SITE, type Site } from "../../tensor/site.js";
import { Space } from "../../tensor/space.js";
import type { Capacity } from "../../tensor/truncation.js";
import { capacityAgainst, type Counts, hasAtMost, holdsAll, withSite } from "../counts.js";
import { opposite } from "../site-tensor.js";
import { typicalBond } from "../typical-bond.js";
import type { Cut, Side, Topology } from "../../tensor/topology.js";

/** The sites on a topology, and the target sector. As on a `Chain`, the left end carries its conjugate. */
export class Tree {
  /** By the end that a block starts from and the kinds of its sites, whose order does not matter. */
  private readonly known = new Map<string, Counts>();
  private readonly kinds: readonly number[];
  private readonly usable = new Map<Cut, Record<Side, Counts>>();

  constructor(
    readonly topology: Topology,
    readonly symmetry: Symmetry,
    readonly sites: readonly Site[],
    readonly target: Sector,
  ) {
    const names = sites.map(({ sectors }) => sectors.join());
    this.kinds = names.map((name) => names.indexOf(name));
  }

  siteOf(node: number): Site {
    return this.sites.at(node) ?? NO_SITE;
  }

  end(side: Side): Space {
    return new Space(this.symmetry, [side === "left" ? this.symmetry.conjugate(this.target) : VACUUM], [1]);
  }

  /** The multiplets of the block on one side of a bond that can lead to the target, by sector. */
  blockStates(cut: Cut, side: Side): Counts {
    let both = this.usable.get(cut);
    if (both === undefined) {
      const [left, right] = [this.countsOf("left", cut.left), this.countsOf("right", cut.right)];
      const paired = (own: Counts, other: Counts): Counts =>
        new Map([...own].filter(([sector]) => other.has(this.symmetry.conjugate(sector))));
      this.usable.set(cut, (both = { left: paired(left, right), right: paired(right, left) }));
    }
    return both[side];
  }

  capacity(cut: Cut, side: Side, roots = 1): Capacity {
    return capacityAgainst(this.symmetry, this.blockStates(cut, opposite(side)), roots);
  }

  isComplete(space: Space, cut: Cut, side: Side, bondDim: number): boolean {
    return holdsAll(space, this.blockStates(cut, side), this.capacity(cut, side), bondDim);
  }

  /** A stand-in for a bond that no sweep has chosen yet, in one side's labels. */
  typical(cut: Cut, side: Side, bondDim: number): Space {
    const space = typicalBond(this, cut, bondDim);
    return side === "left" ? space : space.conjugate();
  }

  private countsOf(side: Side, orbitals: readonly number[]): Counts {
    if (orbitals.length === 0) return new Map([[this.end(side).sectors[0], 1]]);
    const key = `${side} ${orbitals
      .map((orbital) => this.kinds[orbital])
      .sort()
      .join()}`;
    const most = side === "left" ? 0 : particlesOf(this.target);
    const counts =
      this.known.get(key) ??
      withSite(
        this.symmetry,
        this.countsOf(side, orbitals.slice(0, -1)),
        this.sites[orbitals[orbitals.length - 1]],
        hasAtMost(this.symmetry, most),
      );
    this.known.set(key, counts);
    return counts;
  }
}
