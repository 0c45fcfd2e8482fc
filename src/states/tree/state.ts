import type { ForkTensor } from "../../tensor/fork-tensor.js";
import { type Side, sideAt } from "../../tensor/topology.js";
import { NetworkState, type SweepPosition } from "../network-state.js";
import { opposite, type SiteTensor, turnedTo } from "../site-tensor.js";
import type { Tree } from "./tree.js";

/** Away from the centre, the site sits on the leg that leads there, and is an isometry onto that edge. */
export interface NodeTensors {
  readonly siteLeg: number;
  readonly fork: ForkTensor | undefined;
  readonly site: SiteTensor;
}

/** A tree tensor network state. */
export class TreeState extends NetworkState {
  /** The `site` of the centre is not used. */
  constructor(
    readonly tree: Tree,
    nodes: readonly NodeTensors[],
    center: number,
    roots: readonly SiteTensor[],
  ) {
    const sites = nodes.map(({ site }) => site);
    const forks = nodes.map(({ fork, siteLeg }) => fork && { ...fork, leg: siteLeg });
    super(tree, sites, forks, center, roots);
  }

  /** At the centre, the site is that of the first root, fused with the bond behind it like any other. */
  node(node: number): NodeTensors {
    const siteLeg = this.siteLeg(node);
    return { siteLeg, fork: this.fork(node), site: turnedTo(opposite(sideAt(siteLeg)), this.tensor(node)) };
  }

  get startingSide(): Side {
    return opposite(sideAt(this.siteLeg()));
  }

  /**
   * Depth first from the centre, whatever the side. It ends at the farthest node, so on a path it is a chain's sweep. A
   * branch whose edge holds all its states has nothing to gain, and is left out if `bondDim` can keep them.
   */
  route(_side?: Side, bondDim = 0): SweepPosition {
    const { tree } = this;
    const isWhole = (node: number): boolean => {
      const { side, matrix } = this.tensor(node);
      return tree.isComplete(matrix.columns, tree.edge(node, this.siteLeg(node)), side, bondDim);
    };
    const walk = (node: number, from: number): { tour: number[]; depth: number } => {
      const branches = tree
        .legsOf(node)
        .map((leg) => tree.neighbor(node, leg))
        .filter((next) => next >= 0 && next !== from && !isWhole(next))
        .map((next) => ({ next, ...walk(next, node) }))
        .sort((a, b) => a.depth - b.depth);
      return {
        tour: branches.flatMap(({ next, tour }) => [next, ...tour, node]),
        depth: 1 + (branches.at(-1)?.depth ?? -1),
      };
    };
    const { tour, depth } = walk(this.center, -1);
    return { route: tour.slice(0, tour.length - depth), reached: 0 };
  }
}
