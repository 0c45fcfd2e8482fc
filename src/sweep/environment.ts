import type { Dense } from "../kernel/index.js";
import type { Side } from "../network/site-tensor.js";
import type { Family } from "../operators/mpo.js";
import { exchangeSign, type Sector } from "../symmetry/sector.js";
import { OperatorLayouts } from "../tensor/operator-layout.js";
import type { Stack, StackView } from "../tensor/operator-stack.js";
import type { Space } from "../tensor/space.js";

/** The renormalised operators of one block: a stack for each family of an MPO's bond. */
export class Environment {
  readonly length: number;
  /** Undefined while the numbers are on disk. */
  data: Dense | undefined;
  private readonly layouts: OperatorLayouts;
  private readonly bases: number[] = [];

  /** With `hermitian`, bra and ket are one state, and of two adjoint families only one is stored. */
  constructor(
    readonly side: Side,
    readonly families: readonly Family[],
    bra: Space,
    readonly ket: Space,
    readonly hermitian: boolean,
  ) {
    this.layouts = new OperatorLayouts(bra, ket);
    let length = 0;
    families.forEach(({ count }, family) => {
      this.bases.push(length);
      if (this.stores(family)) length += count * this.layouts.of(this.chargeOf(family)).length;
    });
    this.length = length;
  }

  get numbers(): Dense {
    if (this.data === undefined) throw new Error("An environment was used before it was read back from disk.");
    return this.data;
  }

  /** The number of elements that all operators of one family have in one block, at most. */
  get largestStackBlock(): number {
    const counts = this.families.map(({ count }) => count);
    return Math.max(0, ...counts) * Math.max(...this.layouts.bra.dims) * Math.max(...this.ket.dims);
  }

  stores(family: number): boolean {
    const { adjointOf, only = this.side } = this.families[family];
    return only === this.side && (!this.hermitian || adjointOf === undefined);
  }

  chargeOf(family: number): Sector {
    const { charge } = this.families[family];
    return this.side === "left" ? charge : this.layouts.bra.symmetry.conjugate(charge);
  }

  /** A stored family, for a plan that has this environment in slot `buffer`. */
  stack(family: number, buffer: number): Stack {
    const layout = this.layouts.of(this.chargeOf(family));
    return { layout, count: this.families[family].count, buffer, base: this.bases[family] };
  }

  view(family: number, buffer: number): StackView {
    const { adjointOf, charge } = this.families[family];
    if (adjointOf === undefined || !this.hermitian) {
      return { stack: this.stack(family, buffer), first: 0, adjoint: false, scale: 1 };
    }
    const scale = adjointOf.sign * (this.side === "right" ? exchangeSign(charge, charge) : 1);
    return { stack: this.stack(adjointOf.family, buffer), first: 0, adjoint: true, scale };
  }
}
