import { type BlockMatrix, conjugated, overColumns, product } from "../../tensor/block-matrix.js";
import { type ForkTensor, type Grouped, legsOpenAt } from "../../tensor/regroup.js";
import { carriedOn, type LocalState, openWindow } from "../mps.js";
import { opposite, type SiteTensor, turnedTo } from "../site-tensor.js";
import { sideAt } from "../../tensor/topology.js";
import type { Tree } from "./tree.js";

/** Away from the centre, the site sits on the leg that leads there, and is an isometry onto that edge. */
export interface NodeTensors {
  readonly siteLeg: number;
  /** An isometry from the blocks on the other two legs, in ascending order, to the inner bond. */
  readonly fork: ForkTensor | undefined;
  readonly site: SiteTensor;
}

/** A tree tensor network state in canonical form. Several roots share the isometries and differ at the centre's site. */
export class TreeState {
  private readonly tensors: NodeTensors[];

  /** The `site` of the centre is not used. */
  constructor(
    readonly tree: Tree,
    tensors: readonly NodeTensors[],
    public center: number,
    public roots: readonly SiteTensor[],
  ) {
    this.tensors = [...tensors];
  }

  /** A state of its own. Tensors are never changed in place, so the two share them. */
  root(index: number): TreeState {
    return new TreeState(this.tree, this.tensors, this.center, [this.roots[index]]);
  }

  /** At the centre, the site is that of the first root, fused with the bond behind it like any other. */
  node(node: number): NodeTensors {
    const own = this.tensors[node];
    return node === this.center ? { ...own, site: turnedTo(opposite(sideAt(own.siteLeg)), this.roots[0]) } : own;
  }

  get siteLeg(): number {
    return this.tensors[this.center].siteLeg;
  }

  /** The largest of the edges. Inner bonds are larger. */
  get bondDim(): number {
    return Math.max(...this.tensors.map((_, node) => this.node(node).site.matrix.columns.dimension));
  }

  /** The whole tensor of a centre that is a fork, for each root. */
  merged({ pair, matrix }: ForkTensor): Grouped {
    const sites = this.roots.map((root) => turnedTo(sideAt(this.siteLeg), root));
    const matrices = sites.map((site) => product(overColumns(matrix), conjugated(overColumns(site.matrix))));
    return { legs: legsOpenAt(this.siteLeg), pair, far: sites[0].fused, matrices };
  }

  /** Turns the centre to a leg. A fork needs new tensors for that. */
  recouple(siteLeg: number, fork?: ForkTensor, roots = this.roots): void {
    this.tensors[this.center] = { siteLeg, fork, site: roots[0] };
    this.roots = roots;
  }

  /** The window from the centre's site along the leg that it sits on. */
  open(sites: 1 | 2): LocalState {
    const window = { side: opposite(sideAt(this.siteLeg)), site: this.center, sites };
    return openWindow(window, this.roots, this.tensors[this.tree.topology.neighbor(this.center, this.siteLeg)]?.site);
  }

  /** Makes `basis` the isometry of the centre's site and moves the centre on. Gives the weight that each root loses. */
  advance({ window, superblock, roots }: LocalState, basis: BlockMatrix): number[] {
    const next = this.tree.topology.neighbor(this.center, this.siteLeg);
    const moved = carriedOn(roots, basis, this.tensors[next].site, window.sites);
    this.tensors[this.center] = {
      ...this.tensors[this.center],
      site: { side: window.side, fused: superblock.rows, matrix: basis },
    };
    [this.center, this.roots] = [next, moved.roots];
    return moved.lost;
  }
}
