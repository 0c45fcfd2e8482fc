/** The density matrices are the derivatives of ⟨H⟩ by the integrals, so they need H's normal operators and no others. */
import { ALONE, balanceLoad, type Rank } from "../../parallel/division.js";
import type { Symmetry } from "../../symmetry/symmetry.js";
import type { Cut, Side } from "../../tensor/topology.js";
import { UNIT } from "../fermion-polynomial.js";
import type { ExpectationTerm, MpoSector, OpenMpo } from "../mpo.js";
import { openOnChain, type OpenTreeOperator, remembered } from "../tree-operator.js";
import { type ForkProduct, forkProducts, forkTermOf, isAllNormal } from "./forks.js";
import { NormalOperators, type ScalarProduct } from "./normal-operators.js";
import { type ChainScreening, densityScreening, treeScreening, unscreenedChain } from "./screening.js";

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
  return ownTerms(openOnChain(densityOperator(normal, electrons), length), owns);
}

/** A single operator costs as much as a pair in so many blocks. */
const SINGLE_COST = 2;

/** Tells which orbitals a rank owns. Each half of the chain is balanced by itself. */
function ownership(screening: ChainScreening, rank: Rank): (orbital: number) => boolean {
  const ownersOf = (side: Side, length: number): number[] => {
    const positions = Array.from({ length }, (_, i) => i);
    const cost = (i: number): number =>
      positions.slice(i).reduce((sum, j) => sum + SINGLE_COST + screening[side].blocksWithPair(i, j, length), 0);
    return balanceLoad(positions.map(cost), rank.size);
  };
  // The rank with the costliest orbital of one half gets the cheapest orbitals of the other.
  const mirrored = ownersOf("right", screening.orbitals - screening.middle).map((owner) => rank.size - 1 - owner);
  const owners = [...ownersOf("left", screening.middle), ...mirrored.reverse()];
  return (orbital) => owners[orbital] === rank.index;
}

/** The right blocks hold only a rank's own strings. A term with nothing on the right ends on its site. */
function ownTerms(mpo: OpenMpo<DensityTerm>, owns: (orbital: number) => boolean): OpenMpo<DensityTerm> {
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
export function threeBodyMpo(
  irreps: readonly number[],
  symmetry: Symmetry,
  irrep: number,
  rank: Rank = ALONE,
): OpenMpo<DensityTerm> {
  // Any five orbitals may come before a term's last one.
  const owners = balanceLoad(
    irreps.map((_, last) => (last + 3) ** 5),
    rank.size,
  );
  const owns = (orbital: number): boolean => owners[orbital] === rank.index;
  const screening = unscreenedChain(irreps.length >> 1, owns);
  const normal = new NormalOperators(irreps, symmetry, screening, {
    degrees: [6],
    end: { multiplet: UNIT, irrep },
    byFirstMember: true,
  });
  return ownTerms(openOnChain(densityOperator(normal, 3), irreps.length), owns);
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
