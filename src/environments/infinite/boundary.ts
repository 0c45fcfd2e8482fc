/** The environment of a half-infinite chain. Solvers work on its numbers, so they lie in a plain array. */
import { combine, KernelBuffer, zeros } from "../../kernel/index.js";
import { modulo } from "../../operators/lattice/periodic.js";
import type { Mpo } from "../../operators/mpo.js";
import type { SiteTensor } from "../../states/site-tensor.js";
import { BlockMatrix, MatrixLayout } from "../../tensor/block-matrix.js";
import { FusedSpace } from "../../tensor/fused-space.js";
import { Slot } from "../../tensor/planning.js";
import { NO_SITE, type Space } from "../../tensor/space.js";
import type { Superblock } from "../../tensor/superblock.js";
import type { Side } from "../../tensor/topology.js";
import { type EffectiveOperator, ProjectedMpo } from "../effective-operator.js";
import { EnlargedBlock } from "../enlarged-block.js";
import { Environment } from "../environment.js";
import { addNoise, type Noise } from "../noise.js";
import { renormalize } from "../renormalize.js";
import type { LocalState } from "../../states/network-state.js";
import { using } from "./transfer.js";

const allocateSums = (length: number): KernelBuffer => KernelBuffer.allocate("double", length);

export class Boundary {
  /** `mpo` is that of a unit cell, and `shape` holds no numbers. */
  constructor(
    private readonly mpo: Mpo,
    readonly bond: number,
    readonly shape: Environment,
    readonly data: Float64Array = zeros(shape.length),
  ) {}

  /** All its operators are 0. With no `ket`, bra and ket are one state. */
  static empty(mpo: Mpo, side: Side, bond: number, complex: boolean, bra: Space, ket?: Space): Boundary {
    const mpoSectors = mpo.bonds[modulo(bond, mpo.mpoBlocks.length)];
    return new Boundary(mpo, bond, new Environment(side, mpoSectors, bra, ket ?? bra, !ket, complex));
  }

  /** A copy of the one operator of a neutral MPO sector. */
  operator(mpoSector: number): BlockMatrix {
    const { bra, ket, complex } = this.shape;
    const matrix = BlockMatrix.zeros(bra, ket, complex);
    this.partsOf(mpoSector).forEach((part, i) => matrix.data.set(part, i * part.length));
    return matrix;
  }

  /** Adds to such an operator. */
  add(mpoSector: number, numbers: Float64Array, scale = 1): this {
    this.partsOf(mpoSector).forEach((part, i) => {
      if (part.length > 0) combine(part, [numbers.subarray(i * part.length, (i + 1) * part.length)], [scale], 1);
    });
    return this;
  }

  /** Replaces such an operator, by default with 0. */
  set(mpoSector: number, numbers?: Float64Array): this {
    for (const part of this.partsOf(mpoSector)) part.fill(0);
    return numbers ? this.add(mpoSector, numbers) : this;
  }

  /** With the next site taken in. */
  grown(bra: SiteTensor, ket = bra): Boundary {
    const bond = this.bond + (this.shape.side === "left" ? 1 : -1);
    let next: Boundary | undefined;
    const result = (shape: Environment): Float64Array => (next = new Boundary(this.mpo, bond, shape)).data;
    using(this.lent(Slot.rowOperators, true), ({ block }) =>
      renormalize(block, bra, ket, { precision: "double", sums: allocateSums, result }),
    );
    return next as Boundary;
  }

  /** Adds the states that H leads to from a window that begins here. */
  perturb(density: BlockMatrix, local: LocalState, noise: Noise): void {
    using(this.lent(Slot.rowOperators, true), ({ block }) => addNoise(density, block, local, noise));
  }

  /** The operator on the sites between this block, which has the rows, and another. It must be released. */
  facing(other: Boundary, bra: Superblock, ket = bra): EffectiveOperator {
    const rows = this.lent(Slot.rowOperators, ket.rows.site !== NO_SITE);
    const columns = other.lent(Slot.columnOperators, ket.columns.site !== NO_SITE);
    const operator = new ProjectedMpo(rows.block, columns.block, bra, ket, "double");
    const { size, complex, expectation } = operator;
    return {
      ...{ size, complex, expectation },
      apply: (vector, image) => operator.apply(vector, image),
      diagonal: () => operator.diagonal(),
      release: () => [operator, rows, columns].forEach((each) => each.release()),
    };
  }

  /** That operator times the wavefunction of one site, fused to this block. */
  applied(other: Boundary, bra: Superblock, ket: SiteTensor): BlockMatrix {
    const image = BlockMatrix.zeros(bra.layout.rows, bra.layout.columns, ket.matrix.complex);
    using(this.facing(other, bra, superblockOf(ket)), (operator) => operator.apply(ket.matrix.data, image.data));
    return image;
  }

  private partsOf(mpoSector: number): Float64Array[] {
    const { base, layout } = this.shape.stack(mpoSector, 0);
    const starts = this.shape.complex ? [base, this.data.length / 2 + base] : [base];
    return starts.map((start) => this.data.subarray(start, start + layout.length));
  }

  /** A copy in the kernel's memory, alone or with the next site. */
  private lent(slot: number, withSite: boolean): { block: EnlargedBlock; release(): void } {
    const { side, mpoSectors, bra, ket, hermitian, complex } = this.shape;
    const environment = new Environment(side, mpoSectors, bra, ket, hermitian, complex);
    const buffer = (environment.data = KernelBuffer.from(this.data));
    const site = modulo(this.bond - Number(side === "right"), this.mpo.mpoBlocks.length);
    const block = new EnlargedBlock(this.mpo, environment, slot, withSite ? site : undefined);
    return { block, release: () => buffer.release() };
  }
}

/** The space of a site's wavefunction, or of a bond's. */
export function superblockOf(wavefunction: SiteTensor | BlockMatrix): Superblock {
  const isBond = wavefunction instanceof BlockMatrix;
  const rows = isBond ? new FusedSpace(wavefunction.rows, NO_SITE) : wavefunction.fused;
  const columns = new FusedSpace((isBond ? wavefunction : wavefunction.matrix).columns.conjugate(), NO_SITE);
  const layout = new MatrixLayout(rows.space, columns.space.conjugate());
  return { rows, columns, layout, rowsFirst: isBond || wavefunction.side === "left" };
}
