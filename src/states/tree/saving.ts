import { BlockMatrix, MatrixLayout } from "../../tensor/block-matrix.js";
import { FusedSpace } from "../../tensor/fused-space.js";
import { PairSpace } from "../../tensor/pair-space.js";
import { legsOpenAt } from "../../tensor/regroup.js";
import type { Space } from "../../tensor/space.js";
import type { SavedState } from "../saved-state.js";
import { type ChainLabels, labelsOf, sitesOf, spaceOf, tableOf } from "../saving.js";
import { opposite, turnedTo } from "../site-tensor.js";
import { type NodeTensors, TreeState } from "./state.js";
import { type Side, sideAt, Topology } from "../../tensor/topology.js";
import { Tree } from "./tree.js";

export function orbitalTree(labels: ChainLabels, parents: readonly number[]): Tree {
  const { symmetry, sites, target } = sitesOf(labels);
  return new Tree(new Topology(parents, sites.length), symmetry, sites, target);
}

/** Between the labels of one side and those of the right, by which bonds are saved. */
const relabelled = (space: Space, side: Side): Space => (side === "left" ? space.conjugate() : space);

/** One saved state for each root. They share all arrays but the centre's. */
export function saveTree(state: TreeState): SavedState[] {
  const { tree, center, siteLeg } = state;
  const { parents } = tree.topology;
  const nodes = parents.map((_, node) => state.node(node));
  const forks = nodes.flatMap(({ fork, site }) => (fork ? [{ matrix: fork.matrix, side: site.side }] : []));
  const above = nodes.map(({ siteLeg: leg, site, fork }) =>
    leg === 0 ? site.matrix.columns : (fork?.pair.outer ?? site.fused.block).conjugate(),
  );
  const shared = {
    ...labelsOf(tree),
    order: [...tree.sites.keys()],
    center,
    bonds: [...above, ...forks.map(({ matrix, side }) => relabelled(matrix.columns, side))].map(tableOf),
    tree: { parents, seat: siteLeg },
  };
  const tensors = [...nodes.map(({ site }) => site), ...forks].map(({ matrix }) => matrix.data);
  return state.roots.map((root) => ({
    ...shared,
    tensors: tensors.with(center, turnedTo(nodes[center].site.side, root).matrix.data),
  }));
}

/** For states that differ only at the centre. */
export function restoreTree(saved: readonly SavedState[]): TreeState {
  const [first] = saved;
  if (first.tree === undefined) throw new Error("The state is a chain, and a tree is needed.");
  const tree = orbitalTree(first, first.tree.parents);
  const { topology } = tree;
  const bonds = first.bonds.map((table) => spaceOf(tree.symmetry, table));
  const beyond = (node: number, leg: number): Space =>
    leg === 0 ? bonds[node].conjugate() : (bonds[topology.neighbor(node, leg)] ?? tree.end("right"));
  const matrixOf = (index: number, rows: Space, columns: Space): BlockMatrix => {
    const [layout, data] = [new MatrixLayout(rows, columns), first.tensors[index]];
    if (layout.length !== data.length) throw new Error(`The saved tensor ${index} does not fit its bonds.`);
    return new BlockMatrix(layout, data);
  };
  const siteLegs = topology.parents.map(() => first.tree?.seat ?? 0);
  for (const { node, leg } of topology.around(first.center)) siteLegs[node] = leg;
  let place = topology.nodes;
  const nodes = siteLegs.map((siteLeg, node): NodeTensors => {
    const side = opposite(sideAt(siteLeg));
    let fork: NodeTensors["fork"];
    if (topology.isFork(node)) {
      const [outer, inner] = legsOpenAt(siteLeg).map((leg) => beyond(node, leg));
      const columns = relabelled(bonds[place], side);
      const pair = PairSpace.within(outer, inner, columns);
      fork = { pair, matrix: matrixOf(place++, pair.space, columns) };
    }
    const fused = new FusedSpace(fork?.matrix.columns ?? beyond(node, 1 - siteLeg), tree.siteOf(node));
    return {
      siteLeg,
      fork,
      site: { side, fused, matrix: matrixOf(node, fused.space, beyond(node, siteLeg).conjugate()) },
    };
  });
  const { site } = nodes[first.center];
  const roots = saved.map(({ tensors, center }) => ({
    ...site,
    matrix: new BlockMatrix(site.matrix.layout, tensors[center]),
  }));
  return new TreeState(tree, nodes, first.center, roots);
}
