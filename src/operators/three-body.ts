import type { Symmetry } from "../symmetry/symmetry.js";
import { UNIT } from "./fermion-polynomial.js";
import type { Family, Junction, OpenMpo } from "./mpo.js";
import { type Meeting, ProductChain } from "./products.js";

export interface ThreeBodyJunction extends Junction {
  readonly meeting: Meeting;
}

/** Every scalar of six fermion operators. Products of three are held only for the shorter block. */
export function threeBodyMpo(irreps: readonly number[], symmetry: Symmetry): OpenMpo<ThreeBodyJunction> {
  const rule = { end: UNIT, endIrrep: 0, degrees: [6], lastLeftBond: irreps.length >> 1 };
  const chain = new ProductChain(irreps, symmetry, rule);
  return {
    symmetry,
    bonds: chain.bonds.map((families, bond) =>
      families.map((family, index): Family => ({ ...family, only: index < chain.left[bond].size ? "left" : "right" })),
    ),
    links: chain.links,
    junctions: (site) =>
      chain.meetings(site).map((meeting) => {
        const { left, right } = meeting;
        return { left: left.range.family, site: meeting.site, right: right.range.family, meeting };
      }),
  };
}
