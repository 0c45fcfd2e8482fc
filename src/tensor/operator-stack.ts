import type { Sector } from "../symmetry/sector.js";
import type { OperatorLayout } from "./operator-layout.js";
import type { SiteOperator } from "./site.js";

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
