import type { Cut } from "../../tensor/topology.js";
import type { Symmetry } from "../../symmetry/symmetry.js";
import type { ExcitationTerm, Members } from "../complementary/coefficients.js";
import { type DensityTerm, termOf, openSectors } from "../complementary/density.js";
import { Labelling } from "../complementary/labelling.js";
import { noScreening, ruleOf } from "./bonds.js";
import { crossingTerms, forkTermOf, isCrossing, triplesAt } from "./fork-terms.js";
import { type ForkExpectationTerm, type OpenTreeOperator, remembered } from "./operator.js";

/** A crossing of three normal operators. The orbitals of leg l are in the slots 2l and 2l + 1 of its terms. */
export interface DensityForkTerm extends ForkExpectationTerm {
  readonly members: readonly Members[];
  readonly terms: readonly ExcitationTerm[];
}

/** The normal operators for all excitations of up to so many electrons, as `densityMpo` has them on a chain. */
export function treeDensities(
  irreps: readonly number[],
  symmetry: Symmetry,
  electrons: 1 | 2,
): OpenTreeOperator<DensityTerm, DensityForkTerm> {
  const labelling = new Labelling(irreps, symmetry);
  const bondOf = remembered((cut: Cut) => labelling.bond(ruleOf(cut, irreps, noScreening(electrons))));
  const closingAt = (cuts: readonly Cut[], open: number) =>
    triplesAt(
      symmetry,
      cuts,
      cuts.map((cut) => bondOf(cut)),
      open,
    ).filter(({ summed }) => summed === "open");
  const isWanted = ({ terms }: { terms: readonly ExcitationTerm[] }): boolean =>
    terms.length > 0 && (electrons === 2 || terms[0].r < 0);
  return {
    symmetry,
    mpoSectors: remembered((cut: Cut) => openSectors(bondOf(cut))),
    mpoBlocks: (orbital, left, right) => labelling.carryingBlocks(orbital, bondOf(left), bondOf(right)),
    forkTerms: (cuts, open) => closingAt(cuts, open).flatMap((triple) => forkTermOf(symmetry, triple) ?? []),
    expectationTerms: (orbital, left, right) =>
      labelling.crossings(orbital, bondOf(left), bondOf(right)).filter(isWanted).map(termOf),
    forkExpectationTerms: (cuts, open) =>
      closingAt(cuts, open)
        .filter(isCrossing)
        .map((triple) => ({ ...triple, terms: crossingTerms(symmetry, triple.kinds) }))
        .filter(isWanted),
  };
}
