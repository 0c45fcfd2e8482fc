/** A matrix product state that repeats a unit cell for ever, in mixed canonical form: A C = C B on every site. */
import { modulo, repeated } from "../../operators/lattice/periodic.js";
import { BlockMatrix, MatrixLayout } from "../../tensor/block-matrix.js";
import { times, timesAdjoint } from "../../tensor/block-functions.js";
import { diagonalMatrix, mirrored, positiveQr } from "../../tensor/bond-matrices.js";
import { FusedSpace } from "../../tensor/fused-space.js";
import type { Space } from "../../tensor/space.js";
import type { Side } from "../../tensor/topology.js";
import { bondOf } from "../mps.js";
import { opposite, type SiteTensor, turnedTo } from "../site-tensor.js";

/** The sites of a cell, in the order in which the block on a side takes them in. Both orders start and end on bond 0. */
export function pathOf(side: Side, length: number): number[] {
  return Array.from({ length }, (_, step) => (side === "left" ? step : length - 1 - step));
}

/** A bond, given in the labels of the left side, in those of `side`. */
export const seenFrom = (side: Side, bond: Space): Space => (side === "left" ? bond : bond.conjugate());

/** The same numbers between bonds that differ from the tensor's at most in the order of their sectors. */
export function between({ side, fused: own, matrix }: SiteTensor, near: Space, far: Space): SiteTensor {
  const fused = own.block === near ? own : new FusedSpace(near, own.site);
  return { side, fused, matrix: new BlockMatrix(new MatrixLayout(fused.space, far), matrix.data, matrix.complex) };
}

/** The tensor times a matrix on its far bond, which is that of its columns. */
export function absorbing(tensor: SiteTensor, matrix: BlockMatrix): SiteTensor {
  return { ...tensor, matrix: times(tensor.matrix, matrix) };
}

/** A matrix times the tensor, on the bond that is fused with the site. */
export function preceded(matrix: BlockMatrix, tensor: SiteTensor): SiteTensor {
  return turnedTo(tensor.side, absorbing(turnedTo(opposite(tensor.side), tensor), mirrored(matrix)));
}

/** Drops the last states of each sector of the bonds, or adds empty ones. */
export function resized(tensor: SiteTensor, near: Space, far: Space): SiteTensor {
  const { complex, columns } = tensor.matrix;
  const cut = absorbing(tensor, diagonalMatrix(columns, far, complex));
  return between(preceded(diagonalMatrix(near, tensor.fused.block, complex), cut), near, far);
}

export const complexTensor = (tensor: SiteTensor): SiteTensor => ({ ...tensor, matrix: tensor.matrix.asComplex() });

/** Site n lies between the bonds n and n + 1, and any whole number names a site or a bond. It is never changed in place. */
export class UniformMps {
  /** The isometries A and B of each side, and the square matrix C of each bond, whose sectors ascend. */
  constructor(
    private readonly isometries: Readonly<Record<Side, readonly SiteTensor[]>>,
    readonly centers: readonly BlockMatrix[],
  ) {}

  /**
   * The isometries that come closest to A C = C B = tensor, from QR decompositions, so that no small singular value is
   * inverted (Zauner-Stauber et al., Phys. Rev. B 97, 045145).
   */
  static fromCenters(tensors: readonly SiteTensor[], centers: readonly BlockMatrix[]): UniformMps {
    const bare = new UniformMps({ left: [], right: [] }, centers);
    const on = (side: Side): SiteTensor[] =>
      tensors.map((tensor, site) => {
        const [turned, far] = [turnedTo(side, tensor), bondOf(site, opposite(side))];
        const matrix = timesAdjoint(positiveQr(turned.matrix).q, positiveQr(bare.center(far, side)).q);
        return between({ ...turned, matrix }, bare.bond(bondOf(site, side), side), bare.bond(far, side));
      });
    return new UniformMps({ left: on("left"), right: on("right") }, centers);
  }

  get length(): number {
    return this.centers.length;
  }

  get complex(): boolean {
    return this.centers[0].complex;
  }

  get bondDim(): number {
    return Math.max(...this.centers.map(({ rows }) => rows.dimension));
  }

  bond(bond: number, side: Side = "left"): Space {
    return seenFrom(side, this.center(bond).rows);
  }

  /** Its rows are the states of the block on `side`. */
  center(bond: number, side: Side = "left"): BlockMatrix {
    const matrix = this.centers[modulo(bond, this.length)];
    return side === "left" ? matrix : mirrored(matrix);
  }

  /** The density matrix of the block on one side of a bond. */
  density(bond: number, side: Side): BlockMatrix {
    const center = this.center(bond, side);
    return timesAdjoint(center, center);
  }

  isometry(site: number, side: Side): SiteTensor {
    return this.isometries[side][modulo(site, this.length)];
  }

  /** The isometries of one side, in the order of `pathOf`. */
  path(side: Side): SiteTensor[] {
    return pathOf(side, this.length).map((site) => this.isometry(site, side));
  }

  /** The wavefunction of one site, A C or C B. */
  centerTensor(site: number, side: Side = "left"): SiteTensor {
    return absorbing(this.isometry(site, side), this.center(bondOf(site, opposite(side)), side));
  }

  /** The same state on a cell that is a multiple of its own. */
  withLength(length: number): UniformMps {
    const [left, right] = [this.isometries.left, this.isometries.right].map((own) => repeated(own, length));
    return new UniformMps({ left, right }, repeated(this.centers, length));
  }

  asComplex(): UniformMps {
    const [left, right] = [this.isometries.left, this.isometries.right].map((own) => own.map(complexTensor));
    const centers = this.centers.map((center) => center.asComplex());
    return new UniformMps({ left, right }, centers);
  }
}
