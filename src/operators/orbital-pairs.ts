/**
 * Products of any operator on one orbital with any on another. A product of spin rank k is measured as the scalar
 * [[A_k ⊗ O_i] ⊗ O_j]_0, where A_k acts on the multiplet at the chain's left end.
 */
import { irrepOf, particlesOf, type Sector, VACUUM, withIrrep } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import { couple, inSlot, type Multiplet, orbitalMultiplets, type Polynomial } from "./fermion-polynomial.js";
import type { MpoSector, ExpectationTerm, MpoBlock, OpenMpo } from "./mpo.js";
import { orbitalOperator } from "./orbital-site.js";

export interface MomentTerm extends ExpectationTerm {
  /** The first site of each product, or none if it acts on the expectation term's site alone. */
  readonly earlier: readonly number[];
  /** The part of the product that multiplies A_k's component 0, with the earlier site in slot 0 and the later in 1. */
  readonly polynomial: Polynomial;
}

/** [A_k ⊗ multiplet] on each of some sites. */
interface Carried {
  readonly multiplet: number;
  readonly charge: Sector;
  readonly sites: readonly number[];
}

/** A_k with only its component 0, which is all that the member M = S of a state can show. */
export function endOperator(symmetry: Symmetry, rank: Sector): Multiplet {
  const components = symmetry.projections(rank).map((q): Polynomial => new Map(q === 0 ? [[0, 1]] : []));
  return { charge: rank, degree: 0, components };
}

/** `rank` is the charge of A_k. Operators that remove electrons from the earlier orbital are left to their adjoints. */
export function orbitalPairMpo(
  siteIrreps: readonly number[],
  symmetry: Symmetry,
  rank: Sector,
  wanted: (earlier: Multiplet) => boolean,
): OpenMpo<MomentTerm> {
  const multiplets = orbitalMultiplets(symmetry);
  const operators = siteIrreps.map((irrep) => multiplets.map((each) => orbitalOperator(symmetry, each, irrep)));
  const allSites = [...siteIrreps.keys()];
  const kinds: Carried[] = [{ multiplet: 0, charge: rank, sites: [] }];
  multiplets.forEach((each, multiplet) => {
    if (multiplet === 0 || particlesOf(each.charge) < 0 || !wanted(each)) return;
    const irrepAt = (site: number): number => irrepOf(operators[site][multiplet].charge);
    for (const charge of symmetry.fuse(rank, each.charge)) {
      if (!multiplets.some((other) => other.charge === symmetry.conjugate(charge))) continue;
      for (const irrep of new Set(allSites.map(irrepAt))) {
        kinds.push({
          multiplet,
          charge: withIrrep(charge, irrep),
          sites: allSites.filter((i) => irrepAt(i) === irrep),
        });
      }
    }
  });
  const countAt = (bond: number, mpoSector: number): number =>
    mpoSector === 0 ? 1 : kinds[mpoSector].sites.filter((site) => site < bond).length;
  const unit = kinds.length;
  const mpoSectorsAt = (bond: number): MpoSector[] =>
    [
      ...kinds.map(({ charge }, mpoSector) => ({ charge, count: countAt(bond, mpoSector), only: "left" as const })),
      { charge: VACUUM, count: 1, only: "right" as const },
    ].map((mpoSector) => ({ ...mpoSector, adjointOf: undefined, local: false }));

  const mpoBlocksAt = (site: number): MpoBlock[] => {
    const mpoBlock = (from: number, to: number, first: number, count: number, multiplet: number): MpoBlock => ({
      left: { mpoSector: from, first: 0, count },
      right: { mpoSector: to, first, count },
      site: operators[site][multiplet],
      scale: 1,
      weights: undefined,
    });
    const onLeft = kinds.flatMap(({ multiplet, sites }, mpoSector) => {
      const count = countAt(site, mpoSector);
      const born = sites.includes(site) ? [mpoBlock(0, mpoSector, count, 1, multiplet)] : [];
      return count > 0 ? [mpoBlock(mpoSector, mpoSector, 0, count, 0), ...born] : born;
    });
    return [...onLeft, mpoBlock(unit, unit, 0, 1, 0)];
  };

  const end = endOperator(symmetry, rank);
  const expectationTerms = (site: number): MomentTerm[] =>
    kinds.flatMap(({ multiplet, charge, sites }, left) => {
      const earlier = sites.slice(0, countAt(site, left));
      const carried = couple(symmetry, end, multiplets[multiplet], withIrrep(charge, 0));
      return multiplets.flatMap((later, index) => {
        const closes = index > 0 && operators[site][index].charge === symmetry.conjugate(charge);
        if (!closes || (left > 0 && earlier.length === 0)) return [];
        const [polynomial] = couple(symmetry, carried, inSlot(later, 1), VACUUM).components;
        return [{ left, site: operators[site][index], right: unit, earlier, polynomial }];
      });
    });
  return {
    symmetry,
    bonds: [...allSites, allSites.length].map(mpoSectorsAt),
    mpoBlocks: allSites.map(mpoBlocksAt),
    expectationTerms,
  };
}
