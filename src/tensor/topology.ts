/** An end of the chain. Each side labels a bond by the charge of its own block, so the two labels are conjugate. */
export type Side = "left" | "right";

/** A bond of a tree. The left side holds the root. Each side lists its orbitals as they joined it. */
export interface Cut extends Readonly<Record<Side, readonly number[]>> {
  readonly id: number;
}

/** The side that lies beyond a node's leg. */
export function sideAt(leg: number): Side {
  return leg === 0 ? "left" : "right";
}

/**
 * A tree of degree 3 at most, rooted at a leaf, which is a chain's left end. Node p holds orbital p, and further nodes
 * hold none. A node's leg 0 leads to its parent and the others to its children; a leaf's leg 1 is a right end.
 * A node with three legs is a fork and a site, which sits on one of the legs. An inner bond lies between the two.
 */
export class Topology {
  readonly root: number;
  readonly children: readonly (readonly number[])[];
  /** By node and leg. */
  private readonly edges: Cut[][] = [];
  private readonly inners: Cut[][] = [];

  /** The root's parent is −1. */
  constructor(
    readonly parents: readonly number[],
    readonly orbitals: number,
  ) {
    this.root = parents.indexOf(-1);
    this.children = parents.map((_, node) => [...parents.keys()].filter((other) => parents[other] === node));
    let count = 0;
    const own = (node: number): number[] => (node < orbitals ? [node] : []);
    const subtrees: number[][] = [];
    const subtree = (node: number): number[] =>
      (subtrees[node] ??= [...this.children[node].flatMap(subtree), ...own(node)]);
    const cut = (left: readonly number[], right: readonly number[]): Cut => ({ id: count++, left, right });
    const descend = (node: number, up: Cut): void => {
      const below = this.children[node].map(subtree);
      const branches = (below.length === 0 ? [[]] : below).map((right, i) => ({
        left: [...up.left, ...(below[1 - i] ?? [])],
        right,
      }));
      const down = branches.map(({ left, right }) => cut([...left, ...own(node)], right));
      this.edges[node] = [up, ...down];
      this.inners[node] = this.isFork(node)
        ? [
            cut([...up.left, ...own(node)], below.flat()),
            ...branches.map(({ left, right }) => cut(left, [...right, ...own(node)])),
          ]
        : [down[0], up];
      this.children[node].forEach((child, i) => descend(child, down[i]));
    };
    descend(this.root, cut([], subtree(this.root)));
  }

  get nodes(): number {
    return this.parents.length;
  }

  isFork(node: number): boolean {
    return this.children[node].length === 2;
  }

  legsOf(node: number): number[] {
    return this.isFork(node) ? [0, 1, 2] : [0, 1];
  }

  /** −1 at an end. */
  neighbor(node: number, leg: number): number {
    return leg === 0 ? this.parents[node] : (this.children[node].at(leg - 1) ?? -1);
  }

  legTo(node: number, neighbor: number): number {
    return 1 + this.children[node].indexOf(neighbor);
  }

  edge(node: number, leg: number): Cut {
    return this.edges[node][leg];
  }

  /** The bond behind the site when that sits on a leg: a fork's inner bond, or else the other edge. */
  behind(node: number, siteLeg: number): Cut {
    return this.inners[node][siteLeg];
  }

  /** The bonds on the two sides of the site. */
  siteCuts(node: number, siteLeg: number): Record<Side, Cut> {
    const [edge, behind] = [this.edge(node, siteLeg), this.behind(node, siteLeg)];
    return siteLeg === 0 ? { left: edge, right: behind } : { left: behind, right: edge };
  }

  /** The bonds of a fork, by leg. */
  forkCuts(node: number, siteLeg: number): Cut[] {
    return [0, 1, 2].map((leg) => (leg === siteLeg ? this.behind(node, leg) : this.edge(node, leg)));
  }
}

/** A chain as a tree. */
export function pathTopology(length: number): Topology {
  return new Topology(
    Array.from({ length }, (_, site) => site - 1),
    length,
  );
}

/** The parents in a connected tree of any degree, after nodes above degree 3 have been split with nodes of no orbital. */
export function parentsOf(orbitals: number, edges: readonly (readonly [number, number])[]): number[] {
  const neighbors = Array.from({ length: orbitals }, (): number[] => []);
  for (const [a, b] of edges) {
    neighbors[a].push(b);
    neighbors[b].push(a);
  }
  const sizeBeyond = (node: number, from: number): number =>
    neighbors[node].reduce((sum, next) => sum + (next === from ? 0 : sizeBeyond(next, node)), 1);
  for (let node = 0; node < orbitals; node++) {
    while (neighbors[node].length > 3) {
      // The two smallest branches are joined first, which keeps the new bonds light.
      const [a, b, ...rest] = neighbors[node].toSorted((x, y) => sizeBeyond(x, node) - sizeBeyond(y, node));
      const fork = neighbors.push([node, a, b]) - 1;
      for (const end of [a, b]) neighbors[end][neighbors[end].indexOf(node)] = fork;
      neighbors[node] = [...rest, fork];
    }
  }
  const parents = neighbors.map(() => -1);
  const queue = [neighbors.findIndex(({ length }) => length < 2)];
  for (const node of queue) {
    for (const next of neighbors[node].filter((each) => each !== parents[node])) {
      parents[next] = node;
      queue.push(next);
    }
  }
  return parents;
}
