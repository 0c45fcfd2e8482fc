import type { KernelBuffer } from "../kernel/index.js";
import type { MpoSector } from "../operators/mpo.js";
import { exchangeSign, type Sector } from "../symmetry/sector.js";
import { type OperatorLayout, OperatorLayouts, type Stack, type StackView } from "../tensor/operator-stack.js";
import type { Space } from "../tensor/space.js";
import type { Side } from "../tensor/topology.js";

/** The renormalised operators of one block: a stack for each MPO sector of an MPO's bond. */
export class Environment {
  length: number;
  /** The unit and the block's own Hamiltonian come first, in so many elements. Its large elements must not be rounded. */
  readonly localLength: number;
  /** The transient operators come after so many elements. */
  readonly lastingLength: number;
  /** Undefined while the numbers are on disk. */
  data: KernelBuffer | undefined = undefined;
  private readonly layouts: OperatorLayouts;
  private readonly bases: number[] = [];
  private hasDroppedTransient = false;

  /** With `hermitian`, bra and ket are one state, and of two adjoint MPO sectors only one is stored. */
  constructor(
    readonly side: Side,
    readonly mpoSectors: readonly MpoSector[],
    bra: Space,
    readonly ket: Space,
    readonly hermitian: boolean,
    readonly complex = false,
  ) {
    this.layouts = new OperatorLayouts(bra, ket);
    this.length = 0;
    const place = (wanted: "local" | "lasting" | "transient"): number => {
      mpoSectors.forEach(({ count, local, transient }, mpoSector) => {
        if ((transient ? "transient" : local ? "local" : "lasting") !== wanted) return;
        this.bases[mpoSector] = this.length;
        if (this.stores(mpoSector)) this.length += count * this.layoutOf(mpoSector).length;
      });
      return this.length;
    };
    this.localLength = place("local");
    this.lastingLength = place("lasting");
    place("transient");
    if (complex) this.localLength = this.lastingLength = this.length *= 2;
  }

  get numbers(): KernelBuffer {
    if (this.data === undefined) throw new Error("An environment was used before it was read back from disk.");
    return this.data;
  }

  /** The bond dimension of the bra or the ket, whichever is larger. */
  get states(): number {
    return Math.max(this.layouts.bra.dimension, this.ket.dimension);
  }

  /** The number of elements that all operators of one MPO sector have in one block, at most. */
  get largestStackBlock(): number {
    const counts = this.mpoSectors.map(({ count }) => count);
    return Math.max(0, ...counts) * Math.max(...this.layouts.bra.dims) * Math.max(...this.ket.dims);
  }

  /** Whether it has the MPO sector, perhaps as an adjoint. */
  holds(mpoSector: number): boolean {
    return (this.mpoSectors[mpoSector].only ?? this.side) === this.side;
  }

  stores(mpoSector: number): boolean {
    return this.holds(mpoSector) && (!this.hermitian || this.mpoSectors[mpoSector].adjointOf === undefined);
  }

  /** Gives up the transient operators. It can no longer grow then. */
  dropTransient(): void {
    this.length = this.lastingLength;
    this.hasDroppedTransient = true;
  }

  chargeOf(mpoSector: number): Sector {
    const { charge } = this.mpoSectors[mpoSector];
    return this.side === "left" ? charge : this.layouts.bra.symmetry.conjugate(charge);
  }

  layoutOf(mpoSector: number): OperatorLayout {
    return this.layouts.of(this.chargeOf(mpoSector));
  }

  /** A stored MPO sector, for a plan that has this environment in slot `buffer`. */
  stack(mpoSector: number, buffer: number): Stack {
    const { count, unit, skipsUnit = false } = this.mpoSectors[mpoSector];
    const isUnit = skipsUnit && this.hermitian && unit === this.side;
    return { layout: this.layoutOf(mpoSector), count, buffer, base: this.bases[mpoSector], isUnit };
  }

  view(mpoSector: number, buffer: number): StackView {
    const { adjointOf, charge, transient } = this.mpoSectors[mpoSector];
    if (this.hasDroppedTransient && transient) throw new Error("A block was asked to grow after it had been passed.");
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
