import type { KernelBuffer } from "../kernel/index.js";
import type { MpoSector } from "../operators/mpo.js";
import { type Division, ownCount } from "../parallel/division.js";
import { exchangeSign, type Sector } from "../symmetry/sector.js";
import { type OperatorLayout, OperatorLayouts, type Stack, type StackView } from "../tensor/operator-stack.js";
import type { Space } from "../tensor/space.js";
import type { Side } from "../tensor/topology.js";

/** The renormalised operators of one block: a stack for each MPO sector of an MPO's bond. */
export class Environment {
  readonly length: number;
  /** The unit and the block's own Hamiltonian come first, in so many elements. Its large elements must not be rounded. */
  readonly localLength: number;
  /** Undefined while the numbers are on disk. */
  data: KernelBuffer | undefined = undefined;
  private readonly layouts: OperatorLayouts;
  private readonly bases: number[] = [];
  /** By MPO sector: how many operators this rank has. */
  private readonly counts: readonly number[];

  /** With `hermitian`, bra and ket are one state, and of two adjoint MPO sectors only one is stored. */
  constructor(
    readonly side: Side,
    readonly mpoSectors: readonly MpoSector[],
    readonly bra: Space,
    readonly ket: Space,
    readonly hermitian: boolean,
    readonly complex = false,
  ) {
    this.layouts = new OperatorLayouts(bra, ket);
    this.counts = mpoSectors.map(({ count }, mpoSector) => ownCount(this.divisionOf(mpoSector), count));
    let length = 0;
    const place = (wanted: boolean): number => {
      mpoSectors.forEach(({ local }, mpoSector) => {
        if (local !== wanted) return;
        this.bases[mpoSector] = length;
        if (this.stores(mpoSector)) length += this.counts[mpoSector] * this.layoutOf(mpoSector).length;
      });
      return length;
    };
    this.localLength = place(true);
    this.length = place(false);
    if (complex) this.localLength = this.length *= 2;
  }

  get numbers(): KernelBuffer {
    if (this.data === undefined) throw new Error("An environment was used before it was read back from disk.");
    return this.data;
  }

  /** The bond dimension of the bra or the ket, whichever is larger. */
  get states(): number {
    return Math.max(this.bra.dimension, this.ket.dimension);
  }

  /** The number of elements that all operators of one MPO sector have in one block, at most. */
  get largestStackBlock(): number {
    return Math.max(0, ...this.counts) * Math.max(...this.bra.dims) * Math.max(...this.ket.dims);
  }

  /** Whether it has the MPO sector, perhaps as an adjoint. */
  holds(mpoSector: number): boolean {
    return (this.mpoSectors[mpoSector].only ?? this.side) === this.side;
  }

  stores(mpoSector: number): boolean {
    return this.holds(mpoSector) && (!this.hermitian || this.mpoSectors[mpoSector].adjointOf === undefined);
  }

  /** The unit enters many operators, so every rank has it. */
  divisionOf(mpoSector: number): Division | undefined {
    const { unit, count, division } = this.mpoSectors[mpoSector];
    return unit === this.side && count === 1 ? undefined : division;
  }

  chargeOf(mpoSector: number): Sector {
    const { charge } = this.mpoSectors[mpoSector];
    return this.side === "left" ? charge : this.bra.symmetry.conjugate(charge);
  }

  layoutOf(mpoSector: number): OperatorLayout {
    return this.layouts.of(this.chargeOf(mpoSector));
  }

  /** A stored MPO sector, for a plan that has this environment in slot `buffer`. */
  stack(mpoSector: number, buffer: number): Stack {
    const { unit, skipsUnit = false } = this.mpoSectors[mpoSector];
    const isUnit = skipsUnit && this.hermitian && unit === this.side;
    const [layout, count, base] = [this.layoutOf(mpoSector), this.counts[mpoSector], this.bases[mpoSector]];
    return { layout, count, buffer, base, isUnit, mpoSector, division: this.divisionOf(mpoSector) };
  }

  view(mpoSector: number, buffer: number): StackView {
    const { adjointOf, charge } = this.mpoSectors[mpoSector];
    if (adjointOf === undefined || !this.hermitian) {
      return { stack: this.stack(mpoSector, buffer), first: 0, adjoint: false, scale: 1 };
    }
    const scale = adjointOf.sign * (this.side === "right" ? exchangeSign(charge, charge) : 1);
    return { stack: this.stack(adjointOf.mpoSector, buffer), first: 0, adjoint: true, scale };
  }
}

/** The MPO sectors that stand for their adjoints too, which are then not stored. That needs equal bra and ket. */
export function standingForAdjoints(mpoSectors: readonly MpoSector[], hermitian: boolean): Set<number | undefined> {
  return new Set(hermitian ? mpoSectors.map(({ adjointOf }) => adjointOf?.mpoSector) : []);
}
