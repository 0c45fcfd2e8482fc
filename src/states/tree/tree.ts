import { particlesOf, type Sector } from "../../symmetry/sector.js";
import type { Symmetry } from "../../symmetry/symmetry.js";
import type { Site, Space } from "../../tensor/space.js";
import type { Cut, Side, Topology } from "../../tensor/topology.js";
import { type Counts, hasAtMost, Network, withSite } from "../network.js";
import { SIDES } from "../site-tensor.js";
import { typicalBond } from "../typical-bond.js";

/** A network on any topology. A bond's number is the `id` of its cut. */
export class Tree extends Network {
  readonly cuts: Cut[] = [];
  /** By the end that a block starts from and the kinds of its sites, whose order does not matter. */
  private readonly known = new Map<string, Counts>();
  private readonly kinds: readonly number[];
  private readonly usable: (Record<Side, Counts> | undefined)[] = [];

  constructor(
    readonly topology: Topology,
    symmetry: Symmetry,
    sites: readonly Site[],
    target: Sector,
  ) {
    super(symmetry, sites, target);
    const names = sites.map(({ sectors }) => sectors.join());
    this.kinds = names.map((name) => names.indexOf(name));
    for (const node of topology.parents.keys()) {
      for (const leg of topology.legsOf(node))
        for (const cut of [topology.edge(node, leg), topology.behind(node, leg)]) this.cuts[cut.id] = cut;
    }
  }

  legsOf(node: number): number[] {
    return this.topology.legsOf(node);
  }

  neighbor(node: number, leg: number): number {
    return this.topology.neighbor(node, leg);
  }

  legTo(node: number, neighbor: number): number {
    return this.topology.legTo(node, neighbor);
  }

  edge(node: number, leg: number): number {
    return this.topology.edge(node, leg).id;
  }

  behind(node: number, leg: number): number {
    return this.topology.behind(node, leg).id;
  }

  isEnd(bond: number, side: Side): boolean {
    return this.cuts[bond][side].length === 0;
  }

  blockStates(bond: number, side: Side): Counts {
    if (this.usable[bond] === undefined) {
      const [left, right] = SIDES.map((each) => this.countsOf(each, this.cuts[bond][each]));
      const paired = (own: Counts, other: Counts): Counts =>
        new Map([...own].filter(([sector]) => other.has(this.symmetry.conjugate(sector))));
      this.usable[bond] = { left: paired(left, right), right: paired(right, left) };
    }
    return this.usable[bond][side];
  }

  /** A stand-in for a bond that no sweep has chosen yet, in one side's labels. */
  typical(cut: Cut, side: Side, bondDim: number): Space {
    const space = typicalBond(this, cut.id, bondDim);
    return side === "left" ? space : space.conjugate();
  }

  private countsOf(side: Side, orbitals: readonly number[]): Counts {
    if (orbitals.length === 0) return new Map([[this.end(side).sectors[0], 1]]);
    const kinds = orbitals.map((orbital) => this.kinds[orbital]).sort();
    const key = `${side} ${kinds.join()}`;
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
