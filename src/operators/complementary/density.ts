/** The density matrices are the derivatives of ⟨H⟩ by the integrals, so they need H's normal operators and no others. */
import type { Symmetry } from "../../symmetry/symmetry.js";
import { ALONE, type Rank } from "../dealing.js";
import type { Family, Junction, OpenMpo } from "../mpo.js";
import { type Bond, type Crossing, isUnit } from "./labelling.js";
import { NormalOperators } from "./normal-operators.js";
import { fullNeeds } from "./screening.js";
import { ownership } from "./share.js";

export interface DensityJunction extends Junction {
  readonly crossing: Crossing;
}

/** For all excitations of up to so many electrons that change the ket's irrep by `irrep`. A rank gets those whose last orbital it owns. */
export function densityMpo(
  siteIrreps: readonly number[],
  symmetry: Symmetry,
  electrons: 1 | 2,
  irrep: number,
  rank: Rank = ALONE,
): OpenMpo<DensityJunction> {
  const { length } = siteIrreps;
  const owns = ownership(length, fullNeeds(length, electrons), rank);
  const normal = new NormalOperators(siteIrreps, symmetry, fullNeeds(length, electrons, owns), { endIrrep: irrep });
  return {
    symmetry,
    bonds: normal.bonds.map(openFamilies),
    links: siteIrreps.map((_, site) => normal.carryingLinks(site)),
    junctions: (site) =>
      normal
        .crossings(site)
        .filter(({ terms, right }) => (electrons === 2 || terms[0].r < 0) && (owns(site) || !isUnit(right)))
        .map(junctionOf),
  };
}

/** Each side has its normal operators alone. */
export function openFamilies({ families, left }: Bond): Family[] {
  return families.map((family, index) => ({ ...family, only: index < left.size ? "left" : "right" }));
}

export function junctionOf(crossing: Crossing): DensityJunction {
  return { left: crossing.left.family, site: crossing.site, right: crossing.right.family, crossing };
}
