/** The density matrices are the derivatives of ⟨H⟩ by the integrals, so they need H's normal operators and no others. */
import type { Symmetry } from "../../symmetry/symmetry.js";
import { ALONE, type Rank } from "../dealing.js";
import type { MpoSector, ExpectationTerm, OpenMpo } from "../mpo.js";
import { type Bond, type Crossing, isUnit } from "./labelling.js";
import { NormalOperators } from "./normal-operators.js";
import { fullNeeds } from "./screening.js";
import { ownership } from "./share.js";

export interface DensityTerm extends ExpectationTerm {
  readonly crossing: Crossing;
}

/** For all excitations of up to so many electrons that change the ket's irrep by `irrep`. A rank gets those whose last orbital it owns. */
export function densityMpo(
  siteIrreps: readonly number[],
  symmetry: Symmetry,
  electrons: 1 | 2,
  irrep: number,
  rank: Rank = ALONE,
): OpenMpo<DensityTerm> {
  const { length } = siteIrreps;
  const owns = ownership(length, fullNeeds(length, electrons), rank);
  const normal = new NormalOperators(siteIrreps, symmetry, fullNeeds(length, electrons, owns), { endIrrep: irrep });
  return {
    symmetry,
    bonds: normal.bonds.map(openSectors),
    mpoBlocks: siteIrreps.map((_, site) => normal.carryingBlocks(site)),
    expectationTerms: (site) =>
      normal
        .crossings(site)
        .filter(({ terms, right }) => (electrons === 2 || terms[0].r < 0) && (owns(site) || !isUnit(right)))
        .map(termOf),
  };
}

/** Each side has its normal operators alone. */
export function openSectors({ mpoSectors, left }: Bond): MpoSector[] {
  return mpoSectors.map((mpoSector, index) => ({ ...mpoSector, only: index < left.size ? "left" : "right" }));
}

export function termOf(crossing: Crossing): DensityTerm {
  return { left: crossing.left.mpoSector, site: crossing.site, right: crossing.right.mpoSector, crossing };
}
