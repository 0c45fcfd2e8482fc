import type { Dense } from "../kernel/index.js";
import type { Side } from "../tensor/topology.js";
import type { Family } from "../operators/mpo.js";
import { exchangeSign, type Sector } from "../symmetry/sector.js";
import { type OperatorLayout, OperatorLayouts } from "../tensor/operator-layout.js";
import type { Stack, StackView } from "../tensor/operator-stack.js";
import type { Space } from "../tensor/space.js";

/** The renormalised operators of one block: a stack for each family of an MPO's bond. */
export class Environment {
  length: number;
  /** The transient operators come after so many elements. */
  readonly lastingLength: number;
  /** Undefined while the numbers are on disk. */
  data: Dense | undefined;
  private readonly layouts: OperatorLayouts;
  private readonly bases: number[] = [];
  private hasDroppedTransient = false;

  /** With `hermitian`, bra and ket are one state, and of two adjoint families only one is stored. */
  constructor(
    readonly side: Side,
    readonly families: readonly Family[],
    bra: Space,
    readonly ket: Space,
    readonly hermitian: boolean,
    readonly complex = false,
  ) {
    this.layouts = new OperatorLayouts(bra, ket);
    this.length = 0;
    const place = (wanted: boolean): number => {
      families.forEach(({ count, transient = false }, family) => {
        if (transient !== wanted) return;
        this.bases[family] = this.length;
        if (this.stores(family)) this.length += count * this.layoutOf(family).length;
      });
      return this.length;
    };
    this.lastingLength = place(false);
    place(true);
    if (complex) this.lastingLength = this.length *= 2;
  }

  get numbers(): Dense {
    if (this.data === undefined) throw new Error("An environment was used before it was read back from disk.");
    return this.data;
  }

  /** The bond dimension of the bra or the ket, whichever is larger. */
  get states(): number {
    return Math.max(this.layouts.bra.dimension, this.ket.dimension);
  }

  /** The number of elements that all operators of one family have in one block, at most. */
  get largestStackBlock(): number {
    const counts = this.families.map(({ count }) => count);
    return Math.max(0, ...counts) * Math.max(...this.layouts.bra.dims) * Math.max(...this.ket.dims);
  }

  /** Whether it has the family, perhaps as an adjoint. */
  holds(family: number): boolean {
    return (this.families[family].only ?? this.side) === this.side;
  }

  stores(family: number): boolean {
    return this.holds(family) && (!this.hermitian || this.families[family].adjointOf === undefined);
  }

  /** Gives up the transient operators. It can no longer grow then. */
  dropTransient(): void {
    this.length = this.lastingLength;
    this.hasDroppedTransient = true;
  }

  chargeOf(family: number): Sector {
    const { charge } = this.families[family];
    return this.side === "left" ? charge : this.layouts.bra.symmetry.conjugate(charge);
  }

  layoutOf(family: number): OperatorLayout {
    return this.layouts.of(this.chargeOf(family));
  }

  /** A stored family, for a plan that has this environment in slot `buffer`. */
  stack(family: number, buffer: number): Stack {
    const { count, unit, skipsUnit = false } = this.families[family];
    const isUnit = skipsUnit && this.hermitian && unit === this.side;
    return { layout: this.layoutOf(family), count, buffer, base: this.bases[family], isUnit };
  }

  view(family: number, buffer: number): StackView {
    const { adjointOf, charge, transient } = this.families[family];
    if (this.hasDroppedTransient && transient) throw new Error("A block was asked to grow after it had been passed.");
    if (adjointOf === undefined || !this.hermitian) {
      return { stack: this.stack(family, buffer), first: 0, adjoint: false, scale: 1 };
    }
    const scale = adjointOf.sign * (this.side === "right" ? exchangeSign(charge, charge) : 1);
    return { stack: this.stack(adjointOf.family, buffer), first: 0, adjoint: true, scale };
  }
}
