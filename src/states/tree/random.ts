/** Makes random states on trees, and on chains as trees without forks. */
import { normalize } from "../../solvers/exponential.js";
import { fillRandom, type Random } from "../../solvers/random.js";
import { particlesOf, type Sector, twiceSpinOf } from "../../symmetry/sector.js";
import { BlockMatrix } from "../../tensor/block-matrix.js";
import { FusedSpace } from "../../tensor/fused-space.js";
import { PairSpace } from "../../tensor/pair-space.js";
import { Space } from "../../tensor/space.js";
import { type Cut, pathTopology } from "../../tensor/topology.js";
import { spanningBasis } from "../../tensor/truncation.js";
import type { Chain } from "../chain.js";
import { Mps } from "../mps.js";
import { type SiteTensor, turnedTo } from "../site-tensor.js";
import { type NodeTensors, TreeState } from "./state.js";
import { Tree } from "./tree.js";

export interface RandomStateSettings {
  readonly bondDim: number;
  readonly roots: number;
  readonly random: Random;
}

/**
 * A random state whose charges are spread evenly over the sites, with small fluctuations. Those of a typical state grow
 * as the root of a block's size, and sweeps bring them down only a little at a time.
 */
export function randomTree(tree: Tree, { bondDim, roots, random }: RandomStateSettings): TreeState {
  const { topology, symmetry, target } = tree;
  const usable = (cut: Cut, sectors: Iterable<Sector>): Sector[] =>
    [...sectors].filter((sector) => tree.blockStates(cut.id, "right").has(sector));
  const squaredDistance = (sector: Sector, from: Sector, share = 1): number =>
    (symmetry.moduli?.[0] ? 0 : particlesOf(sector) - share * particlesOf(from)) ** 2 +
    (symmetry.moduli?.[1] ? 0 : (twiceSpinOf(sector) - share * twiceSpinOf(from)) / 2) ** 2;
  /** The sector that is nearest to the block's share of the target. */
  const mostEven = (cut: Cut, sectors: Iterable<Sector>): Sector => {
    const distance = (sector: Sector): number => squaredDistance(sector, target, cut.right.length / topology.orbitals);
    return usable(cut, sectors).reduce((best, each) => (distance(each) < distance(best) ? each : best));
  };
  const rests = (whole: Sector, part: Sector): Sector[] => symmetry.fuse(whole, symmetry.conjugate(part));

  /** The `anchor` always gets a state, and one way leads through all anchors to the target. */
  const isometry = (rows: Space, cut: Cut, anchor: Sector): BlockMatrix => {
    const capacity = tree.capacity(cut.id, "right", roots);
    const shares = Array.from(rows.sectors, (sector) => Math.exp(-squaredDistance(sector, anchor)));
    const total = shares.reduce((sum, share) => sum + share);
    const widths = shares.map((share, i) =>
      Math.min(
        capacity(rows.sectors[i]),
        Math.max(Math.round((bondDim * share) / total), Number(rows.sectors[i] === anchor)),
      ),
    );
    const matrix = BlockMatrix.zeros(rows, new Space(symmetry, rows.sectors, widths));
    fillRandom(matrix.data, random);
    return spanningBasis(matrix);
  };

  const tensors: NodeTensors[] = [];
  const enlarge = (node: number, anchor: Sector): Pick<NodeTensors, "fork"> & { fused: FusedSpace } => {
    const [site, cut, children] = [tree.siteOf(node), topology.behind(node, 0), topology.children[node]];
    const options = site.sectors.flatMap((sector) => rests(anchor, sector));
    const inner = mostEven(cut, options);
    if (children.length < 2) {
      const block = children.length > 0 ? fill(children[0], inner) : tree.end("right");
      return { fork: undefined, fused: new FusedSpace(block, site) };
    }
    const edges = children.map((child) => topology.edge(child, 0));
    const leavesRest = (sector: Sector): boolean => usable(edges[1], rests(inner, sector)).length > 0;
    const first = mostEven(edges[0], [...tree.blockStates(edges[0].id, "right").keys()].filter(leavesRest));
    const branches = [fill(children[0], first), fill(children[1], mostEven(edges[1], rests(inner, first)))] as const;
    const pair = new PairSpace(...branches, (sector) => tree.blockStates(cut.id, "right").has(sector));
    const matrix = isometry(pair.space, cut, inner);
    return { fork: { pair, matrix }, fused: new FusedSpace(matrix.columns, site) };
  };
  const fill = (node: number, anchor: Sector): Space => {
    const { fork, fused } = enlarge(node, anchor);
    const matrix = isometry(fused.space, topology.edge(node, 0), anchor);
    tensors[node] = { siteLeg: 0, fork, site: { side: "right", fused, matrix } };
    return matrix.columns;
  };

  const { fused } = enlarge(topology.root, target);
  const centers = randomCenters(tree, fused, roots, random);
  tensors[topology.root] = { siteLeg: 0, fork: undefined, site: centers[0] };
  return new TreeState(tree, tensors, topology.root, centers);
}

/**
 * Random states of another sector, on the subtrees of one whose centre is the root: their bases do not depend on the
 * target. Undefined if they cannot form that sector.
 */
export function withTarget(state: TreeState, target: Sector, roots: number, random: Random): TreeState | undefined {
  const { topology, symmetry, sites } = state.tree;
  const { fused } = turnedTo("right", state.roots[0]);
  if (fused.space.indexOf(target) < 0) return undefined;
  const tree = new Tree(topology, symmetry, sites, target);
  const tensors = topology.parents.map((_, node) => state.node(node));
  return new TreeState(tree, tensors, topology.root, randomCenters(tree, fused, roots, random));
}

function randomCenters(tree: Tree, fused: FusedSpace, roots: number, random: Random): SiteTensor[] {
  return Array.from({ length: roots }, () => {
    const matrix = BlockMatrix.zeros(fused.space, tree.end("left").conjugate());
    normalize(fillRandom(matrix.data, random));
    return { side: "right", fused, matrix } as const;
  });
}

export function randomChain(chain: Chain, settings: RandomStateSettings): Mps {
  const { symmetry, sites, target } = chain;
  const state = randomTree(new Tree(pathTopology(chain.length), symmetry, sites, target), settings);
  const isometries = sites.map((_, site) => state.tensor(site));
  return new Mps(chain, isometries, 0, state.roots);
}
