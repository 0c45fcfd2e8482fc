/** Turns a matrix product state into a tree. Going from the chain's right end, each subtree is folded off the chain into a branch. */
import { BlockMatrix, conjugated, identityOn, overColumns, overRows, product } from "../../tensor/block-matrix.js";
import { FusedSpace } from "../../tensor/fused-space.js";
import { PairSpace } from "../../tensor/pair-space.js";
import { type ForkTensor, legsOpenAt, regrouped, turnedFork } from "../../tensor/fork-tensor.js";
import { NO_SITE, type Site, type Space } from "../../tensor/space.js";
import type { Topology } from "../../tensor/topology.js";
import { moveCenter, type Mps } from "../mps.js";
import { carriedOn, leadingStates } from "../network-state.js";
import { type SiteTensor, turnedTo } from "../site-tensor.js";
import { type NodeTensors, TreeState } from "./state.js";
import type { Tree } from "./tree.js";

/** The order in which a chain must hold the orbitals: the root first, and each subtree in one stretch. */
export function chainOrderFor(topology: Topology): number[] {
  return topology.edge(topology.root, 0).right.toReversed();
}

/** The legs of the tensor that a branch hangs on: 0 is the chain to its left, 1 the branch, and 2 the chain to its right. */
const [TO_LEFT, TO_BRANCH, TO_RIGHT] = [0, 1, 2].map(legsOpenAt);

/** Edges keep `bondDim` states, and inner bonds `innerDim`. */
export function treeFromChain(tree: Tree, original: Mps, bondDim: number, innerDim: number): TreeState {
  const { topology } = tree;
  const chain = original.copy();
  moveCenter(chain, chain.chain.length - 1, original.bondDim);
  const tensors: NodeTensors[] = [];
  /** The roots on the next site to be taken, fused with the bond to its left. */
  let centers = chain.roots.map((root) => turnedTo("left", root));
  let place = chain.center;

  /** The roots as a matrix from the chain's two sides to the branch with the site. */
  const across = (branch: ForkTensor, sites: readonly SiteTensor[]) => {
    const matrices = sites.map(({ matrix }) => product(overColumns(branch.matrix), conjugated(overColumns(matrix))));
    return regrouped({ legs: TO_LEFT, pair: branch.pair, far: sites[0].fused, matrices }, TO_BRANCH);
  };

  /** Moves a site into the branch to its right. Gives the branch's new isometry, and the roots on the tensor that it hangs on. */
  const absorb = (branch: ForkTensor, sites: readonly SiteTensor[], kept: number) => {
    const { pair, far, matrices } = across(branch, sites);
    const byColumns = matrices.map((matrix) => conjugated(overRows(matrix)));
    const basis = leadingStates(byColumns, { bondDim: kept, discardedWeight: 0 });
    const forks = matrices.map((matrix) => ({
      pair,
      matrix: product(overColumns(matrix), conjugated(overRows(basis))),
    }));
    return { site: { side: "right", fused: far, matrix: basis } as const, forks };
  };

  /** Leaves an isometry under the branch, and takes the roots on to the next site. */
  const leave = (forks: readonly ForkTensor[]): ForkTensor => {
    const turned = forks.map((fork) => turnedFork(fork, TO_BRANCH, TO_LEFT));
    const matrices = turned.map(({ matrix }) => matrix);
    const basis = leadingStates(matrices.map(overColumns), { bondDim: original.bondDim, discardedWeight: 0 });
    centers = carriedOn(matrices, basis, chain.tensor(--place), 1).roots;
    return { pair: turned[0].pair, matrix: basis };
  };

  /** The two branches of a fork become one: the nearer is taken for a site with many states, and moved into the other. */
  const join = (first: ForkTensor, second: readonly ForkTensor[], kept: number) => {
    const turned = second.map((fork) => turnedFork(fork, TO_BRANCH, TO_RIGHT));
    const [{ pair: beside }] = turned;
    const site = asSite(beside.inner);
    const fused = new FusedSpace(beside.outer, site);
    const sites = turned.map(
      ({ matrix }) => ({ side: "left", fused, matrix: relaid(matrix, beside, fused, false) }) as const,
    );
    const { site: isometry, forks } = absorb(first, sites, kept);
    const pair = PairSpace.within(isometry.fused.block, beside.inner, isometry.matrix.columns);
    return { fork: { pair, matrix: relaid(isometry.matrix, pair, isometry.fused, true) }, forks };
  };

  /** The branch to the right of a node's site, which holds its subtrees. */
  const below = (node: number): Pick<NodeTensors, "fork"> & { forks?: readonly ForkTensor[] } => {
    const [first, second] = topology.children[node];
    if (first === undefined) return { fork: undefined };
    if (second === undefined) return { fork: undefined, forks: fold(first) };
    const branch = leave(fold(first));
    return join(branch, fold(second), node < topology.orbitals ? innerDim : bondDim);
  };

  const emptyBranch = (): ForkTensor => {
    const bond = centers[0].matrix.columns.conjugate();
    const pair = PairSpace.within(tree.end("right"), bond, bond);
    return { pair, matrix: identityOn(pair.space) };
  };

  function fold(node: number): readonly ForkTensor[] {
    const { fork, forks } = below(node);
    if (fork && forks && node >= topology.orbitals) {
      const fused = new FusedSpace(fork.matrix.columns, NO_SITE);
      tensors[node] = { siteLeg: 0, fork, site: { side: "right", fused, matrix: identityOn(fused.space) } };
      return forks;
    }
    const absorbed = absorb(forks ? leave(forks) : emptyBranch(), centers, bondDim);
    tensors[node] = { siteLeg: 0, fork, site: absorbed.site };
    return absorbed.forks;
  }

  const { forks } = below(topology.root);
  const { pair, far, matrices } = across(forks ? leave(forks) : emptyBranch(), centers);
  const unit = identityOn(pair.space);
  const { roots } = carriedOn(matrices, unit, { side: "right", fused: far, matrix: unit }, 2);
  tensors[topology.root] = { siteLeg: 0, fork: undefined, site: roots[0] };
  return new TreeState(tree, tensors, topology.root, roots);
}

function asSite({ sectors, dims }: Space): Site {
  return { sectors: [...sectors].flatMap((sector, i) => new Array<number>(dims[i]).fill(sector)) };
}

/** A matrix whose rows are a pair of blocks, with the inner block as a site instead; or with `toPair`, the reverse. */
function relaid(matrix: BlockMatrix, pair: PairSpace, fused: FusedSpace, toPair: boolean): BlockMatrix {
  const result = BlockMatrix.zeros(toPair ? pair.space : fused.space, matrix.columns);
  const [paired, single] = toPair ? [result, matrix] : [matrix, result];
  pair.segments.forEach((segments, row) => {
    const [c, width] = [fused.space.indexOf(pair.space.sectors[row]), paired.layout.widths[row]];
    const blocks = [paired.block(row), single.block(c)];
    for (const { outer, inner, start } of segments) {
      const [count, first] = [pair.inner.dims[inner], fused.site.sectors.indexOf(pair.inner.sectors[inner])];
      for (let j = 0; j < count; j++) {
        const from = fused.start[fused.findSegment(c, outer, first + j)];
        for (let i = 0; i < pair.outer.dims[outer]; i++) {
          const [a, b] = [start + i * count + j, from + i].map((at, k) =>
            blocks[k].subarray(at * width, (at + 1) * width),
          );
          if (toPair) a.set(b);
          else b.set(a);
        }
      }
    }
  });
  return result;
}
