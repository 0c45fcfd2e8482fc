/** A state on a chain or a tree, and the moves of its centre that every sweep is made of. */
import { combine, dot } from "../kernel/index.js";
import {
  addProduct,
  BlockMatrix,
  conjugated,
  type Factor,
  MatrixLayout,
  overColumns,
  overRows,
  product,
  starred,
} from "../tensor/block-matrix.js";
import type { Superblock } from "../tensor/superblock.js";
import { FusedSpace } from "../tensor/fused-space.js";
import type { ForkTensor } from "../tensor/fork-tensor.js";
import { NO_SITE, type Space } from "../tensor/space.js";
import { type Side, sideAt } from "../tensor/topology.js";
import { type Capacity, leadingBasis, type Truncation } from "../tensor/truncation.js";
import { legOf, type Network, type Window } from "./network.js";
import { opposite, type SiteTensor, turnedTo } from "./site-tensor.js";

/** The wavefunction in a window. Its rows are the growing block with the centre site. */
export interface LocalState {
  readonly window: Window;
  readonly superblock: Superblock;
  readonly roots: readonly BlockMatrix[];
}

/** An isometry from the blocks on two legs, in ascending order, to the inner bond. The node's site sits on the third. */
export interface Fork extends ForkTensor {
  readonly leg: number;
}

/** How far a sweep has come. */
export interface SweepPosition {
  /** The nodes that the centre goes to in turn, and how many of them it has reached. */
  readonly route: readonly number[];
  readonly reached: number;
  /** Whether the fork that it has reached is solved, so that a resumed run does not solve it twice. */
  readonly turned?: boolean;
  /** Whether a window that has been solved contains all that are still to come. */
  readonly restIsSolved?: boolean;
}

/**
 * A state in mixed canonical form: every tensor but the centre's is an isometry onto the bond that leads to the centre.
 * Several roots share the isometries and differ at the centre. Tensors are never changed in place, so copies share them.
 */
export abstract class NetworkState {
  protected readonly isometries: SiteTensor[];
  private readonly forks: (Fork | undefined)[];

  /** Both lists are by node. The entry of `isometries` at the centre is not used. */
  constructor(
    readonly network: Network,
    isometries: readonly SiteTensor[],
    forks: readonly (Fork | undefined)[],
    public center: number,
    public roots: readonly SiteTensor[],
  ) {
    this.isometries = [...isometries];
    this.forks = [...forks];
  }

  /** The side whose block grows first in the next sweep. */
  abstract get startingSide(): Side;

  /** The way of a sweep that starts from `side`. It may leave out branches that `bondDim` states hold exactly. */
  abstract route(side: Side, bondDim?: number): SweepPosition;

  /** The isometry of a site, or the first root at the centre. */
  tensor(site: number): SiteTensor {
    return site === this.center ? this.roots[0] : this.isometries[site];
  }

  fork(node: number): Fork | undefined {
    return this.forks[node];
  }

  /** The leg that a node's site faces. Away from the centre it leads to the centre. */
  siteLeg(node = this.center): number {
    return legOf({ side: this.tensor(node).side, leg: this.forks[node]?.leg });
  }

  get complex(): boolean {
    return this.roots[0].matrix.complex;
  }

  /** The largest of the edges. The inner bonds of forks are larger. */
  get bondDim(): number {
    const atCenter = this.bondAhead(opposite(sideAt(this.siteLeg()))).dimension;
    return this.isometries.reduce(
      (most, _, node) => (node === this.center ? most : Math.max(most, this.tensor(node).matrix.columns.dimension)),
      atCenter,
    );
  }

  /** The centre's bond away from `side`, in that side's labels. */
  bondAhead(side: Side): Space {
    const [{ side: own, fused, matrix }] = this.roots;
    return own === side ? matrix.columns : fused.block.conjugate();
  }

  /** The wavefunction of a window at the centre, for the caller to change. At a fork it reaches along the site's leg. */
  open(side: Side, sites: 1 | 2): LocalState {
    const window = { side, site: this.center, sites, leg: this.forks[this.center]?.leg };
    return openWindow(window, this.roots, this.isometries[this.network.neighbor(this.center, legOf(window))]);
  }

  /** Takes a one-site wavefunction back, with the centre where it is. */
  close({ window: { side }, superblock: { rows, columns }, roots }: LocalState): void {
    const layout = new MatrixLayout(rows.space, columns.block.conjugate());
    this.roots = roots.map(({ data, complex }) => ({
      side,
      fused: rows,
      matrix: new BlockMatrix(layout, data, complex),
    }));
  }

  /** The most states of each sector that the bond inside a window can use. */
  capacityIn({ window, roots }: LocalState): Capacity {
    return this.network.capacity(this.network.bondInside(window), window.side, roots.length);
  }

  /**
   * Truncates a window to the leading eigenvectors of its density matrix, to which `perturb` may add noise, and moves the
   * centre on. Gives the weight that each root loses.
   */
  split(
    local: LocalState,
    truncation: Truncation,
    weights?: readonly number[],
    perturb?: (density: BlockMatrix) => void,
  ) {
    const density = densityOf(local, weights);
    perturb?.(density);
    return this.advance(local, leadingBasis(density, truncation, this.capacityIn(local)));
  }

  /** Makes `basis` the centre site's isometry and moves the centre on. Gives the weight that each root loses. */
  advance({ window, superblock, roots }: LocalState, basis: BlockMatrix): number[] {
    this.center = this.network.after(window).site;
    const moved = carriedOn(roots, basis, this.isometries[this.center], window.sites);
    this.isometries[window.site] = { side: window.side, fused: superblock.rows, matrix: basis };
    this.roots = moved.roots;
    return moved.lost;
  }

  /** Gives a centre that is a fork new tensors, with its site on the leg of `fork`. */
  turn(fork: Fork, roots: readonly SiteTensor[]): void {
    this.forks[this.center] = fork;
    this.roots = roots;
  }
}

/** The layout of a window's wavefunction, from the blocks behind and ahead of it, each in its own side's labels. */
export function superblockBetween(network: Network, window: Window, behind: Space, ahead: Space): Superblock {
  const rows = new FusedSpace(behind, network.siteOf(window.site));
  const columns = new FusedSpace(ahead, window.sites === 2 ? network.siteOf(network.after(window).site) : NO_SITE);
  return superblockOf(window.side, rows, columns);
}

function superblockOf(side: Side, rows: FusedSpace, columns: FusedSpace): Superblock {
  return { rows, columns, layout: new MatrixLayout(rows.space, columns.space.conjugate()), rowsFirst: side === "left" };
}

/** `next` is the isometry of the window's second site, if it has one. */
export function openWindow(window: Window, tensors: readonly SiteTensor[], next: SiteTensor): LocalState {
  const { side, sites } = window;
  const centers = tensors.map((root) => turnedTo(side, root));
  const [{ fused: rows, matrix }] = centers;
  const columns = sites === 2 ? next.fused : new FusedSpace(matrix.columns.conjugate(), NO_SITE);
  const superblock = superblockOf(side, rows, columns);
  const roots = centers.map((center) => {
    const merged = sites === 2 && product(overColumns(center.matrix), conjugated(overColumns(next.matrix)));
    return new BlockMatrix(superblock.layout, merged ? merged.data : center.matrix.data.slice(), matrix.complex);
  });
  return { window, superblock, roots };
}

/** The normalised centre tensors on the site of `next` once the rows have this basis, and the weight that each loses. */
export function carriedOn(wavefunctions: readonly BlockMatrix[], basis: BlockMatrix, next: SiteTensor, sites: 1 | 2) {
  const lost: number[] = [];
  const roots = wavefunctions.map((root): SiteTensor => {
    const projected = product(conjugated(overRows(root)), starred(conjugated(overRows(basis))));
    const kept = dot(projected.data, projected.data);
    lost.push(Math.max(0, dot(root.data, root.data) - kept));
    if (kept > 0) combine(projected.data, [], [], 1 / Math.sqrt(kept));
    return { ...next, matrix: sites === 2 ? projected : product(overColumns(next.matrix), overRows(projected)) };
  });
  return { roots, lost };
}

/** ρ = Σ weight ψ ψ†, on the growing block. With no weights, each root has weight 1. */
export function densityOf({ superblock, roots }: LocalState, weights?: readonly number[]): BlockMatrix {
  const density = BlockMatrix.zeros(superblock.rows.space, superblock.rows.space, roots[0].complex);
  roots.forEach((root, i) => addProduct(density, overColumns(root), starred(overColumns(root)), weights?.[i]));
  return density;
}

/** The leading states of the outer index of some real matrices. A sector keeps no more than their rank in it. */
export function leadingStates(
  factors: readonly Factor[],
  truncation: Truncation,
  weights?: readonly number[],
): BlockMatrix {
  const [{ outer, inner }] = factors;
  const density = BlockMatrix.zeros(outer, outer);
  factors.forEach((factor, i) => addProduct(density, factor, factor, weights?.[i]));
  return leadingBasis(density, truncation, (sector) => factors.length * (inner.dims[inner.indexOf(sector)] ?? 0));
}
