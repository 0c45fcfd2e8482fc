import { combine, dot } from "../kernel/index.js";
import {
  addProduct,
  BlockMatrix,
  conjugated,
  MatrixLayout,
  overColumns,
  overRows,
  product,
  starred,
} from "../tensor/block-matrix.js";
import { FusedSpace } from "../tensor/fused-space.js";
import type { Superblock } from "../tensor/effective-product.js";
import { NO_SITE } from "../tensor/site.js";
import type { Space } from "../tensor/space.js";
import { leadingBasis, spanningBasis } from "../tensor/truncation.js";
import type { Chain } from "./chain.js";
import { opposite, type SiteTensor, turnedTo } from "./site-tensor.js";
import type { Side } from "../tensor/topology.js";

/** One or two sites, starting at the centre and reaching away from `side`, whose block is the one that grows. */
export interface Window {
  readonly side: Side;
  readonly site: number;
  readonly sites: 1 | 2;
}

/** The wavefunction in a window. Its rows are the growing block with the centre site. */
export interface LocalState {
  readonly window: Window;
  readonly superblock: Superblock;
  readonly roots: readonly BlockMatrix[];
}

/** The site next to this one, going away from `side`. */
export function nextSite(site: number, side: Side): number {
  return side === "left" ? site + 1 : site - 1;
}

/** The bond on one side of a site. */
export function bondOf(site: number, side: Side): number {
  return side === "left" ? site : site + 1;
}

/** The layout of a window's wavefunction, from the blocks behind and ahead of it, each in its own side's labels. */
export function superblockBetween({ sites }: Chain, window: Window, behind: Space, ahead: Space): Superblock {
  const rows = new FusedSpace(behind, sites[window.site]);
  const columns = new FusedSpace(ahead, window.sites === 2 ? sites[nextSite(window.site, window.side)] : NO_SITE);
  return superblockOf(window.side, rows, columns);
}

function superblockOf(side: Side, rows: FusedSpace, columns: FusedSpace): Superblock {
  return { rows, columns, layout: new MatrixLayout(rows.space, columns.space.conjugate()), rowsFirst: side === "left" };
}

/** A matrix product state in mixed canonical form. Several roots share the isometries and differ at the centre. */
export class Mps {
  private readonly isometries: SiteTensor[];

  /** The entry of `isometries` at the centre is not used. */
  constructor(
    readonly chain: Chain,
    isometries: readonly SiteTensor[],
    public center: number,
    public roots: readonly SiteTensor[],
  ) {
    this.isometries = [...isometries];
  }

  /** A state with no tensors yet. It takes its isometries by `append`, and then its roots. */
  static unbuilt(chain: Chain): Mps {
    return new Mps(chain, [], 0, []);
  }

  append(isometry: SiteTensor): void {
    this.isometries[this.center++] = isometry;
  }

  /** A state of its own. Tensors are never changed in place, so the two share them. */
  root(index: number): Mps {
    return new Mps(this.chain, this.isometries, this.center, [this.roots[index]]);
  }

  copy(): Mps {
    return new Mps(this.chain, this.isometries, this.center, this.roots);
  }

  get complex(): boolean {
    return this.roots[0].matrix.complex;
  }

  asComplex(): Mps {
    const convert = (tensor: SiteTensor): SiteTensor => ({ ...tensor, matrix: tensor.matrix.asComplex() });
    return new Mps(this.chain, this.isometries.map(convert), this.center, this.roots.map(convert));
  }

  become({ isometries, center, roots }: Mps): void {
    isometries.forEach((isometry, site) => (this.isometries[site] = isometry));
    [this.center, this.roots] = [center, roots];
  }

  /** Takes on another state's isometry at the centre, and moves on. The roots keep their place, and lose their meaning. */
  mirror(isometry: SiteTensor): void {
    this.isometries[this.center] = isometry;
    this.center = nextSite(this.center, isometry.side);
    const [side, { fused }] = [opposite(isometry.side), this.isometries[this.center]];
    const zeros = { side, fused, matrix: BlockMatrix.zeros(fused.space, isometry.matrix.columns.conjugate()) };
    this.roots = this.roots.map(() => zeros);
  }

  /** The centre's bond away from `side`, in that side's labels. */
  bondAhead(side: Side): Space {
    const [{ side: own, fused, matrix }] = this.roots;
    return own === side ? matrix.columns : fused.block.conjugate();
  }

  rootCenteredAt(index: number, site: number): Mps {
    const state = this.root(index);
    while (state.center !== site) state.shift(state.center < site ? "left" : "right");
    return state;
  }

  /** Moves the centre of a single root one site away from `side`, with no truncation. */
  shift(side: Side): void {
    const local = this.open(side, 1);
    this.advance(local, spanningBasis(local.roots[0]));
  }

  /** The isometry of a site, or the first root at the centre. */
  tensor(site: number): SiteTensor {
    return site === this.center ? this.roots[0] : this.isometries[site];
  }

  get bondDim(): number {
    return Math.max(...this.chain.sites.map((_, site) => this.tensor(site).matrix.columns.dimension));
  }

  /** The side whose block grows in the next sweep: the one that the centre is nearer to. */
  get startingSide(): Side {
    return 2 * this.center < this.chain.length ? "left" : "right";
  }

  /** The result is the caller's to change. */
  open(side: Side, sites: 1 | 2): LocalState {
    return openWindow({ side, site: this.center, sites }, this.roots, this.isometries[nextSite(this.center, side)]);
  }

  /** Takes a one-site wavefunction back, with the centre where it is. */
  close(local: LocalState): void {
    this.roots = closedWindow(local);
  }

  /** Makes `basis` the centre site's isometry and moves the centre on. Gives the weight that each root loses. */
  advance({ window, superblock, roots }: LocalState, basis: BlockMatrix): number[] {
    const { side, site, sites } = window;
    this.center = nextSite(site, side);
    const moved = carriedOn(roots, basis, this.isometries[this.center], sites);
    this.isometries[site] = { side, fused: superblock.rows, matrix: basis };
    this.roots = moved.roots;
    return moved.lost;
  }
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

/** The centre tensors of a one-site wavefunction. */
export function closedWindow({ window, superblock, roots }: LocalState): SiteTensor[] {
  const layout = new MatrixLayout(superblock.rows.space, superblock.columns.block.conjugate());
  return roots.map(({ data, complex }) => ({
    side: window.side,
    fused: superblock.rows,
    matrix: new BlockMatrix(layout, data, complex),
  }));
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

/** Solves nothing. Several roots need more states on a bond than they had before it, and get at most `bondDim`. */
export function moveCenter(state: Mps, site: number, bondDim: number): void {
  const weights = state.roots.map(() => 1);
  while (state.center !== site) {
    const side = state.center < site ? "left" : "right";
    if (weights.length === 1) {
      state.shift(side);
      continue;
    }
    const local = state.open(side, 1);
    const capacity = state.chain.capacity(bondOf(state.center, opposite(side)), side, weights.length);
    state.advance(local, leadingBasis(densityOf(local, weights), { bondDim, discardedWeight: 0 }, capacity));
  }
}

/** ρ = Σ weight ψ ψ†, on the growing block. */
export function densityOf({ superblock, roots }: LocalState, weights: readonly number[]): BlockMatrix {
  const density = BlockMatrix.zeros(superblock.rows.space, superblock.rows.space, roots[0].complex);
  roots.forEach((root, i) => addProduct(density, overColumns(root), starred(overColumns(root)), weights[i]));
  return density;
}
