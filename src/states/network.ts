/**
 * The shape of a tensor network, and how many states each of its blocks has. A network is a tree of degree 3 at most, and
 * a chain is the tree without forks. Leg 0 of a node leads towards the left end. Nodes and bonds are numbered from 0.
 */
import { particlesOf, type Sector, VACUUM } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import { NO_SITE, type Site, Space } from "../tensor/space.js";
import { type Side, sideAt } from "../tensor/topology.js";
import type { Capacity } from "../tensor/truncation.js";
import { opposite } from "./site-tensor.js";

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

/** A node's site. At a fork it sits on one of the three legs, and an inner bond lies between it and the fork's tensor. */
export interface SiteOnLeg {
  readonly site: number;
  readonly leg?: number | undefined;
}

/** One or two sites, starting at the centre and reaching away from `side`, whose block is the one that grows. */
export interface Window extends SiteOnLeg {
  readonly side: Side;
  readonly sites: 1 | 2;
}

/** The window that reaches from a site along a leg. */
export function windowAlong(site: number, leg: number, sites: 1 | 2 = 1): Window {
  return { side: opposite(sideAt(leg)), site, sites, leg };
}

/** The leg that a window reaches along. Away from forks its side tells. */
export function legOf({ side, leg }: Pick<Window, "side" | "leg">): number {
  return leg ?? (side === "left" ? 1 : 0);
}

/**
 * The sites and the target sector. The left end carries one multiplet of the conjugate charge, so that every state
 * is a scalar: this is singlet embedding (Sharma and Chan, J. Chem. Phys. 136, 124121).
 */
export abstract class Network {
  constructor(
    readonly symmetry: Symmetry,
    readonly sites: readonly Site[],
    readonly target: Sector,
  ) {}

  abstract legsOf(node: number): number[];
  /** The node that a leg leads to, or −1 at an end. */
  abstract neighbor(node: number, leg: number): number;
  abstract legTo(node: number, neighbor: number): number;
  /** The bond on a leg. */
  abstract edge(node: number, leg: number): number;
  /** The bond behind a site that sits on a leg: a fork's inner bond, or else the other edge. */
  abstract behind(node: number, leg: number): number;
  /** Whether the block on this side of a bond has no sites. */
  abstract isEnd(bond: number, side: Side): boolean;
  /** The multiplets of the block on one side of a bond that can lead to the target, by sector. */
  abstract blockStates(bond: number, side: Side): Counts;

  /** The nodes after the last site are forks that hold none. */
  siteOf(node: number): Site {
    return this.sites.at(node) ?? NO_SITE;
  }

  /** The bonds on the two sides of a site. */
  bondsOf({ site, leg = 0 }: SiteOnLeg): Record<Side, number> {
    const [edge, behind] = [this.edge(site, leg), this.behind(site, leg)];
    return leg === 0 ? { left: edge, right: behind } : { left: behind, right: edge };
  }

  /** The bond ahead of a window's first site, which a step truncates. */
  bondInside(window: Window): number {
    return this.edge(window.site, legOf(window));
  }

  /** The site after a window's first, on the leg that leads back. */
  after(window: Window): SiteOnLeg {
    const site = this.neighbor(window.site, legOf(window));
    return { site, leg: this.legTo(site, window.site) };
  }

  /** For each node beyond a leg, the nearest first, the window that reaches back from it. */
  beyond(node: number, leg: number): Window[] {
    const found: Window[] = [];
    const cross = (from: number, by: number): void => {
      const next = this.neighbor(from, by);
      if (next >= 0) found.push(windowAlong(next, this.legTo(next, from)));
    };
    cross(node, leg);
    for (const back of found) for (const each of this.legsOf(back.site)) if (each !== back.leg) cross(back.site, each);
    return found;
  }

  /** The bond at an end, in that side's labels. */
  end(side: Side): Space {
    return new Space(this.symmetry, [side === "left" ? this.symmetry.conjugate(this.target) : VACUUM], [1]);
  }

  /** A block can use no more states of a sector than the other side has to pair with them, for each root. */
  capacity(bond: number, side: Side, roots = 1): Capacity {
    const [{ symmetry }, others] = [this, this.blockStates(bond, opposite(side))];
    return (sector) => Math.min(2 ** 30, roots * (others.get(symmetry.conjugate(sector)) ?? 0));
  }

  /** Whether a space holds every usable state of its block, and a bond of this dimension can keep them all. */
  isComplete(space: Space, bond: number, side: Side, bondDim: number): boolean {
    const capacity = this.capacity(bond, side);
    let total = 0;
    for (const [sector, count] of this.blockStates(bond, side)) {
      total += count;
      if (total > bondDim || count > capacity(sector) || space.dims[space.indexOf(sector)] !== count) return false;
    }
    return true;
  }
}
