/** Matrix product operators, as the symbols and coefficients from which the environments make their matrices. */
import type { Division } from "../parallel/division.js";
import type { Sector } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import type { SiteOperator } from "../tensor/space.js";

/** Channels of one bond that have the same charge. The operator is Σ [L_w ⊗ R_w]_0 over all channels w of a bond. */
export interface MpoSector {
  /** The charge of the left operators L_w. */
  readonly charge: Sector;
  readonly count: number;
  /** Set when L_w = sign × (L_w of that MPO sector)†, so that between equal states it need not be stored. */
  readonly adjointOf: { readonly mpoSector: number; readonly sign: number } | undefined;
  /** Whether one side is the identity, so that the channel does not couple the two blocks. */
  readonly local: boolean;
  /** Where it is known: the side whose operator is the identity. */
  readonly unit?: "left" | "right";
  /** Whether that identity is exact between equal states, so that products may skip it. */
  readonly skipsUnit?: boolean;
  /** In an open MPO: the one side that has these operators. */
  readonly only?: "left" | "right";
  /** Where ranks divide the MPO: which of them has each channel. */
  readonly division?: Division;
}

/** Consecutive channels of an MPO sector. */
export interface Range {
  readonly mpoSector: number;
  readonly first: number;
  readonly count: number;
}

/** Part of a site's tensor: L_v (right bond) += scale Σ_u weights[v, u] [L_u (left bond) ⊗ site]. */
export interface MpoBlock {
  readonly left: Range;
  readonly right: Range;
  readonly site: SiteOperator;
  readonly scale: number;
  /**
   * Gives the row-major weights, followed by their imaginary parts if they have any, or undefined if they all vanish.
   * With no function they are the unit matrix.
   */
  readonly weights: (() => Float64Array | undefined) | undefined;
}

/** A matrix product operator: symbols and coefficients only. Its first and last bonds have one channel. */
export interface Mpo {
  readonly symmetry: Symmetry;
  /** The sectors of the K + 1 bonds, and the blocks of the K sites. */
  readonly bonds: readonly (readonly MpoSector[])[];
  readonly mpoBlocks: readonly (readonly MpoBlock[])[];
}

/** The scalars [[L_u ⊗ site] ⊗ R_v]_0, for all operators of an MPO sector on each of a site's two bonds. */
export interface ExpectationTerm {
  readonly left: number;
  readonly site: SiteOperator;
  readonly right: number;
}

/** Operators that grow from both ends and are never summed. Where they meet, each product is measured by itself. */
export interface OpenMpo<Measured extends ExpectationTerm> extends Mpo {
  expectationTerms(site: number): Measured[];
}

export function mpoBondDims(mpo: Mpo): number[] {
  return mpo.bonds.map((mpoSectors) => mpoSectors.reduce((sum, { count }) => sum + count, 0));
}

/** An MPO sector of one channel. */
export function singleChannel(charge: Sector, local = false): MpoSector {
  return { charge, count: 1, adjointOf: undefined, local };
}

/** The MPO block that joins two such sectors by a site operator. */
export function singleBlock(from: number, site: SiteOperator, to: number): MpoBlock {
  const [left, right] = [from, to].map((mpoSector) => ({ mpoSector, first: 0, count: 1 }));
  return { left, right, site, scale: 1, weights: undefined };
}
