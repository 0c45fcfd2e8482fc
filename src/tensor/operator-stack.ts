import type { Division } from "../parallel/division.js";
import type { Sector } from "../symmetry/sector.js";
import type { SiteOperator, Space } from "./space.js";

/** The blocks ⟨bra‖T‖ket⟩ that an operator of one charge can have, listed by bra sector. */
export class OperatorLayout {
  /** The blocks of bra sector b are firstBlock[b] to firstBlock[b + 1] − 1. */
  readonly firstBlock: Int32Array;
  readonly ketOf: number[] = [];
  /** By block: the number of elements in the blocks before it. */
  readonly offsets: number[] = [];
  /** The number of elements in one operator. */
  readonly length: number;

  constructor(
    readonly bra: Space,
    readonly ket: Space,
    readonly charge: Sector,
  ) {
    const { symmetry } = bra;
    const removed = symmetry.conjugate(charge);
    this.firstBlock = new Int32Array(bra.size + 1);
    let length = 0;
    for (let b = 0; b < bra.size; b++) {
      const sectors = symmetry.fuse(bra.sectors[b], removed);
      for (let i = 0; i < sectors.length; i++) {
        const k = ket.indexOf(sectors[i]);
        if (k < 0) continue;
        this.ketOf.push(k);
        this.offsets.push(length);
        length += bra.dims[b] * ket.dims[k];
      }
      this.firstBlock[b + 1] = this.ketOf.length;
    }
    this.length = length;
  }

  /** The offset of a block, or −1 if the symmetry forbids it. */
  offsetOf(bra: number, ket: number): number {
    for (let block = this.firstBlock[bra]; block < this.firstBlock[bra + 1]; block++) {
      if (this.ketOf[block] === ket) return this.offsets[block];
    }
    return -1;
  }
}

/** The layouts of all charges between two spaces, each made once. */
export class OperatorLayouts {
  private readonly known = new Map<Sector, OperatorLayout>();

  constructor(
    readonly bra: Space,
    readonly ket: Space,
  ) {}

  of(charge: Sector): OperatorLayout {
    let layout = this.known.get(charge);
    if (layout === undefined) {
      layout = new OperatorLayout(this.bra, this.ket, charge);
      this.known.set(charge, layout);
    }
    return layout;
  }
}

/**
 * Operators of one charge in one array, in the order [block][operator][bra][ket]. The operator index is then
 * a matrix dimension, and a plan's length depends on the sectors and not on the number of operators.
 */
export interface Stack {
  readonly layout: OperatorLayout;
  readonly count: number;
  /** The plan's buffer slot, and the first element in it. */
  readonly buffer: number;
  readonly base: number;
  /** Set where it is the one unit matrix, which products then need not read. */
  readonly isUnit?: boolean;
  /** In an environment: which of its stacks this is. If ranks divide it, `count` is this rank's share. */
  readonly mpoSector?: number;
  readonly division?: Division | undefined;
}

/** scale × the operators of a stack from `first` on, or their adjoints. */
export interface StackView {
  readonly stack: Stack;
  readonly first: number;
  readonly adjoint: boolean;
  readonly scale: number;
}

export function chargeOf({ stack: { layout }, adjoint }: StackView): Sector {
  return adjoint ? layout.bra.symmetry.conjugate(layout.charge) : layout.charge;
}

export function shifted(view: StackView, by: number, scale: number): StackView {
  return { stack: view.stack, first: view.first + by, adjoint: view.adjoint, scale: view.scale * scale };
}

/** [block operators ⊗ site operator] */
export interface EnlargedTerm {
  readonly block: StackView;
  readonly site: SiteOperator;
}

/** `count` operators on block ⊗ site, each a sum over the terms. They are never formed as matrices. */
export interface EnlargedStack {
  readonly charge: Sector;
  readonly count: number;
  readonly terms: readonly EnlargedTerm[];
}
