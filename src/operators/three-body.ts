import type { Symmetry } from "../symmetry/symmetry.js";
import { UNIT } from "./fermion-polynomial.js";
import type { MpoSector, ExpectationTerm, OpenMpo } from "./mpo.js";
import { type ScalarProduct, ProductChain } from "./products.js";

export interface ThreeBodyTerm extends ExpectationTerm {
  readonly scalar: ScalarProduct;
}

/** Every scalar of six fermion operators. Products of three are held only for the shorter block. */
export function threeBodyMpo(irreps: readonly number[], symmetry: Symmetry): OpenMpo<ThreeBodyTerm> {
  const rule = { end: UNIT, endIrrep: 0, degrees: [6], lastLeftBond: irreps.length >> 1 };
  const chain = new ProductChain(irreps, symmetry, rule);
  return {
    symmetry,
    bonds: chain.bonds.map((mpoSectors, bond) =>
      mpoSectors.map((mpoSector, index): MpoSector => ({
        ...mpoSector,
        only: index < chain.left[bond].size ? "left" : "right",
      })),
    ),
    mpoBlocks: chain.mpoBlocks,
    expectationTerms: (site) =>
      chain.scalars(site).map((scalar) => {
        const { left, right } = scalar;
        return { left: left.range.mpoSector, site: scalar.site, right: right.range.mpoSector, scalar };
      }),
  };
}
