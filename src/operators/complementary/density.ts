/** The density matrices are the derivatives of ⟨H⟩ by the integrals, so they need H's normal operators and no others. */
import type { Symmetry } from "../../symmetry/symmetry.js";
import type { Cut } from "../../tensor/topology.js";
import { UNIT } from "../fermion-polynomial.js";
import type { ExpectationTerm, MpoSector, OpenMpo } from "../mpo.js";
import { openOnChain, type OpenTreeOperator, remembered } from "../tree-operator.js";
import { ALONE, ownership, type Rank } from "./distributed.js";
import { type ForkProduct, forkProducts, forkTermOf, isAllNormal } from "./forks.js";
import { NormalOperators, type ScalarProduct } from "./normal-operators.js";
import { densityScreening, treeScreening, unscreenedChain } from "./screening.js";

export interface DensityTerm extends ExpectationTerm {
  readonly scalar: ScalarProduct;
}

/** For all excitations of up to so many electrons that change the ket's irrep by `irrep`. A rank gets those whose last orbital it owns. */
export function densityMpo(
  irreps: readonly number[],
  symmetry: Symmetry,
  electrons: 1 | 2,
  irrep: number,
  rank: Rank = ALONE,
): OpenMpo<DensityTerm> {
  const { length } = irreps;
  const owns = ownership(densityScreening(length, electrons), rank);
  const screening = densityScreening(length, electrons, owns);
  const normal = new NormalOperators(irreps, symmetry, screening, { end: { multiplet: UNIT, irrep } });
  const mpo = openOnChain(densityOperator(normal, electrons), length);
  const isOwn = (site: number) => (term: DensityTerm) => owns(site) || term.scalar.right.string.degree > 0;
  return { ...mpo, expectationTerms: (site) => mpo.expectationTerms(site).filter(isOwn(site)) };
}

/** The same on one tree, between equal states. */
export function treeDensities(irreps: readonly number[], symmetry: Symmetry, electrons: 1 | 2) {
  const screening = treeScreening(
    () => true,
    () => electrons === 2,
  );
  return densityOperator(new NormalOperators(irreps, symmetry, screening), electrons);
}

/** Every scalar of six fermion operators, for the 3-RDM. Only the shorter block holds strings of three. */
export function threeBodyMpo(irreps: readonly number[], symmetry: Symmetry): OpenMpo<DensityTerm> {
  const screening = unscreenedChain(irreps.length >> 1);
  const normal = new NormalOperators(irreps, symmetry, screening, { degrees: [6], byFirstMember: true });
  return openOnChain(densityOperator(normal, 3), irreps.length);
}

function densityOperator(normal: NormalOperators, electrons: number): OpenTreeOperator<DensityTerm, ForkProduct> {
  const { symmetry } = normal;
  const closingAt = (cuts: readonly Cut[], open: number): ForkProduct[] =>
    forkProducts(normal, cuts, open).filter(({ summed }) => summed === "open");
  return {
    symmetry,
    mpoSectors: remembered((cut: Cut) => {
      const { mpoSectors, left } = normal.bond(cut);
      return mpoSectors.map((each, index): MpoSector => ({ ...each, only: index < left.size ? "left" : "right" }));
    }),
    mpoBlocks: (site, left, right) => normal.carryingBlocks(site, left, right),
    forkTerms: (cuts, open) => closingAt(cuts, open).flatMap((product) => forkTermOf(symmetry, product) ?? []),
    expectationTerms: (site, before, after) =>
      normal
        .scalarProducts(site, before, after)
        .filter(({ degree }) => degree <= 2 * electrons)
        .map((scalar) => ({ left: scalar.left.mpoSector, site: scalar.site, right: scalar.right.mpoSector, scalar })),
    forkExpectationTerms: (cuts, open) =>
      closingAt(cuts, open).filter(
        (product) =>
          isAllNormal(product) && product.kinds.reduce((sum, { string }) => sum + string.degree, 0) <= 2 * electrons,
      ),
  };
}
