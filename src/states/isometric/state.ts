/**
 * An isometric tensor network in the diagonal form (Sappler, Kawano, Zaletel and Pollmann, 2025). The orthogonality
 * surface is a chain of tensors without sites, one on each bond between two columns. The tensors of all sites are
 * isometries that point to it, and its own tensors are isometries that point to its centre.
 */
import type { Complex } from "../../kernel/index.js";
import { type ColumnPlace, Columns, type ColumnSite } from "../../operators/lattice/columns.js";
import { contract, permuted } from "../../tensor/dense-contraction.js";
import { firstColumns, spanningColumns } from "../../tensor/dense-factors.js";
import { DenseTensor, sizeOf, withTemporaries } from "../../tensor/dense-tensor.js";

export interface SavedTensor {
  readonly shape: readonly number[];
  readonly data: Float64Array;
}

/** As plain arrays, with the surface after the first column and its centre at the top. */
export interface SavedIsometricState {
  readonly places: readonly ColumnPlace[];
  readonly bonds: readonly (readonly number[])[];
  readonly complex: boolean;
  readonly sites: readonly SavedTensor[];
  readonly surface: readonly SavedTensor[];
  /** Only a checkpoint has them. */
  readonly earlier?: readonly (SavedTensor | null)[];
}

export class IsometricState {
  /** The gap that the surface is in, and the bond of that gap which has the centre. */
  gap = 0;
  center = 0;

  /**
   * A site's legs are its two bonds away from the surface, its own state, and its two bonds towards the surface. Of each
   * two the upper comes first, and so does a single one. A missing bond has dimension 1. The legs of a tensor of the surface
   * are up, left, right and down. `earlier` has each site's tensor from when it last pointed the other way.
   */
  constructor(
    public lattice: Columns,
    public sites: DenseTensor[],
    public surface: DenseTensor[],
    public earlier: (DenseTensor | undefined)[] = sites.map(() => undefined),
  ) {}

  /** The surface never passes the outer columns, so the first bond of each of their sites holds all its states. */
  static product(lattice: Columns, amplitudes: readonly (readonly Complex[])[], complex: boolean): IsometricState {
    const vectors = amplitudes.map((own) => {
      const parts = (complex ? [0, 1] : [0]).flatMap((part) => own.map((amplitude) => amplitude[part]));
      return new DenseTensor([own.length], Float64Array.from(parts), complex);
    });
    const one = DenseTensor.identity(1, complex).reshaped(1);
    /** What a bond carries for the site at one of its ends. */
    const carried = ({ site, left, right }: ColumnSite, bond: number): DenseTensor =>
      Math.min(left.length, right.length) === 0 && [...left, ...right][0] === bond ? vectors[site] : one;
    const sites: DenseTensor[] = [];
    lattice.columns.forEach((column, gap) => {
      for (const { site, left, right } of column) {
        const { size } = vectors[site];
        if (left.length === 0 || right.length === 0) {
          sites[site] = DenseTensor.identity(size, complex).reshaped(1, 1, size, size, 1);
          continue;
        }
        const [upper, lower = one] = right.map((bond) => carried(lattice.gaps[gap][bond][1], bond));
        const tensor = contract("ab,s->abs", contract("a,b->ab", upper, lower), vectors[site]);
        sites[site] = tensor.reshaped(...tensor.shape, 1, 1);
      }
    });
    const surface = lattice.gaps[0].map(([a, b], bond) => {
      const tensor = contract("l,r->lr", carried(a, bond), carried(b, bond));
      return tensor.reshaped(1, ...tensor.shape, 1);
    });
    return new IsometricState(lattice, sites, surface);
  }

  static restore({ places, bonds, complex, sites, surface, earlier }: SavedIsometricState): IsometricState {
    const tensor = ({ shape, data }: SavedTensor): DenseTensor => new DenseTensor(shape, data, complex);
    const guesses = earlier?.map((each) => (each ? tensor(each) : undefined));
    return new IsometricState(new Columns(places, bonds), sites.map(tensor), surface.map(tensor), guesses);
  }

  get complex(): boolean {
    return this.surface[0].complex;
  }

  /** The largest of the bonds between sites. Those that the outer columns keep their states on do not count. */
  get bondDim(): number {
    const inner = this.lattice.columns.slice(1, -1).flat();
    return Math.max(1, ...inner.flatMap(({ site }) => this.sites[site].shape.slice(3)));
  }

  save(withEarlier = false): SavedIsometricState {
    const plain = ({ shape, data }: DenseTensor): SavedTensor => ({ shape, data });
    const [{ places, bonds }, { complex, sites, surface }] = [this.lattice, this];
    const earlier = withEarlier && { earlier: this.earlier.map((each) => (each ? plain(each) : null)) };
    return { places, bonds, complex, sites: sites.map(plain), surface: surface.map(plain), ...earlier };
  }

  /** Tensors are never changed in place, so copies share them. */
  copy(): IsometricState {
    const copy = new IsometricState(this.lattice, [...this.sites], [...this.surface], [...this.earlier]);
    return Object.assign(copy, { gap: this.gap, center: this.center });
  }

  /** The state times a matrix on one site. That site is then no isometry, until the surface has passed it. */
  withOperator(site: number, operator: DenseTensor): IsometricState {
    const copy = this.copy();
    copy.sites[site] = contract("ts,abscd->abtcd", operator, this.sites[site]);
    return copy;
  }

  /** The surface after the first column, with that column's sites taken in: a site's state is the left leg of one of its bonds. */
  withFirstColumn(): DenseTensor[] {
    return this.surface.map((tensor, bond) => {
      const [[{ site }], [, size]] = [this.lattice.gaps[0][bond], tensor.shape];
      return size > 1 ? contract("sl,ulrd->usrd", this.sites[site].reshaped(size, size), tensor) : tensor;
    });
  }

  /** Makes the first column's sites isometries again, after operators were applied to them. The state is normalised. */
  absorbFirstColumn(): void {
    this.surface = this.withFirstColumn();
    for (const { site } of this.lattice.columns[0]) {
      const { shape } = this.sites[site];
      this.sites[site] = DenseTensor.identity(shape[2], this.complex).reshaped(...shape);
    }
    this.center = 0;
    this.moveCenter(this.surface.length - 1);
    this.moveCenter(0);
    this.surface[0] = this.surface[0].scaled(this.surface[0].squaredNorm ** -0.5);
  }

  asComplex(): IsometricState {
    const copy = this.copy();
    [copy.sites, copy.surface] = [this.sites, this.surface].map((all) => all.map((each) => each.asComplex()));
    copy.earlier = this.earlier.map((each) => each?.asComplex());
    return copy;
  }

  /** Moves the centre along the surface, which loses nothing. */
  moveCenter(bond: number): void {
    moveAlong(this.surface, this.center, bond);
    this.center = bond;
  }

  /** Gives each bond along the surface `bondDim` states, or all that its shorter side has. The new ones have no weight yet. */
  widenSurface(bondDim: number): void {
    const { length } = this.surface;
    const statesOf = (from: number, to: number): number =>
      sizeOf(this.surface.slice(from, to).flatMap(({ shape }) => shape.slice(1, 3)));
    const present = [1, ...this.surface.map(({ shape }) => shape[3])];
    const wanted = present.map((own, bond) =>
      Math.max(own, Math.min(bondDim, statesOf(0, bond), statesOf(bond, length))),
    );
    if (wanted.every((size, bond) => size === present[bond])) return;
    this.surface = this.surface.map((tensor, bond) => {
      const [up, left, right, down] = tensor.shape;
      const wider = permuted("ux->xu", firstColumns(tensor.reshaped(-1, down), wanted[bond + 1]).reshaped(up, -1));
      return permuted("xu->ux", firstColumns(wider, wanted[bond])).reshaped(wanted[bond], left, right, -1);
    });
    moveAlong(this.surface, 0, length - 1);
    moveAlong(this.surface, length - 1, this.center);
  }

  /** Turns the network by 180°, so that a sweep to the right and its mirror image are one piece of code. */
  rotate(): void {
    const turned = (tensor: DenseTensor, outer: ColumnSite["left"], inner: ColumnSite["left"]): DenseTensor => {
      const [first, second] = [outer.length > 1 ? "ba" : "ab", inner.length > 1 ? "dc" : "cd"];
      return permuted(`abscd->${first}s${second}`, tensor);
    };
    this.lattice.columns.forEach((column, index) => {
      for (const { site, left, right } of column) {
        const [outer, inner] = index <= this.gap ? [left, right] : [right, left];
        const earlier = this.earlier[site];
        this.sites[site] = turned(this.sites[site], outer, inner);
        this.earlier[site] = earlier && turned(earlier, inner, outer);
      }
    });
    this.surface = this.surface.map((tensor) => permuted("ulrd->drlu", tensor)).reverse();
    this.center = this.surface.length - 1 - this.center;
    this.gap = this.lattice.gaps.length - 1 - this.gap;
    this.lattice = this.lattice.rotated;
  }
}

/** Moves the centre of a chain of tensors [up, left, right, down] by QR decompositions. */
export function moveAlong(chain: DenseTensor[], start: number, end: number): void {
  for (let from = start, to; from !== end; from = to) {
    const [up, left, right, down] = chain[from].shape;
    const [tensor, next] = [chain[from], chain[(to = from + Math.sign(end - from))]];
    [chain[from], chain[to]] = withTemporaries(() => {
      const matrix = end > start ? tensor.reshaped(-1, down) : permuted("ux->xu", tensor.reshaped(up, -1));
      const basis = spanningColumns(matrix);
      const rest = contract("ab*,ac->bc", basis, matrix);
      const pair =
        end > start
          ? [basis.reshaped(up, left, right, -1), contract("bu,ulrd->blrd", rest, next)]
          : [permuted("xu->ux", basis).reshaped(-1, left, right, down), contract("ulrd,bd->ulrb", next, rest)];
      return pair.map((each) => each.kept());
    });
  }
}
