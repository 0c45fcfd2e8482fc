/** The density matrices are the derivatives of ⟨H⟩ by the integrals, so they need H's normal operators and no others. */
import type { Symmetry } from "../../symmetry/symmetry.js";
import type { Family, Junction, OpenMpo } from "../mpo.js";
import { type Crossing, NormalOperators } from "./normal-operators.js";
import { fullReach } from "./screening.js";

export interface DensityJunction extends Junction {
  readonly crossing: Crossing;
}

/** For all excitations of up to so many electrons that change the ket's irrep by `irrep`. */
export function densityMpo(
  siteIrreps: readonly number[],
  symmetry: Symmetry,
  electrons: 1 | 2,
  irrep: number,
): OpenMpo<DensityJunction> {
  const normal = new NormalOperators(siteIrreps, symmetry, fullReach(siteIrreps, electrons), irrep);
  return {
    symmetry,
    bonds: normal.bonds.map(({ families, left }) =>
      families.map((family, index): Family => ({ ...family, only: index < left.size ? "left" : "right" })),
    ),
    links: siteIrreps.map((_, site) => normal.carryingLinks(site)),
    junctions: (site) =>
      normal
        .crossings(site)
        .filter(({ terms }) => electrons === 2 || terms[0].r < 0)
        .map((crossing) => ({
          left: crossing.left.family,
          site: crossing.site,
          right: crossing.right.family,
          crossing,
        })),
  };
}
