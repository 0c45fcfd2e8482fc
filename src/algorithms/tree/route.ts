import type { TreeState } from "../../states/tree/state.js";

/**
 * The nodes that a depth-first sweep goes to in turn. It ends at the farthest, so on a path it is a chain's sweep. A branch
 * whose edge holds all its states has nothing to gain, and is left out if `bondDim` can keep them.
 */
export function sweepRoute(state: TreeState, bondDim: number): number[] {
  const { tree } = state;
  const { topology } = tree;
  const isWhole = (node: number): boolean => {
    const { siteLeg, site } = state.node(node);
    return tree.isComplete(site.matrix.columns, topology.edge(node, siteLeg), site.side, bondDim);
  };
  const walk = (node: number, from: number): { tour: number[]; depth: number } => {
    const branches = topology
      .legsOf(node)
      .map((leg) => topology.neighbor(node, leg))
      .filter((next) => next >= 0 && next !== from && !isWhole(next))
      .map((next) => ({ next, ...walk(next, node) }))
      .sort((a, b) => a.depth - b.depth);
    return {
      tour: branches.flatMap(({ next, tour }) => [next, ...tour, node]),
      depth: 1 + (branches.at(-1)?.depth ?? -1),
    };
  };
  const { tour, depth } = walk(state.center, -1);
  return tour.slice(0, tour.length - depth);
}
