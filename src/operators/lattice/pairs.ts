/**
 * The scalars [A_i ⊗ B_j]_0 of some operators on all sites, as an open operator. Subtrees carry their operators towards
 * the root, so two sites meet where their paths to it join.
 */
import { type Sector, VACUUM } from "../../symmetry/sector.js";
import { legsOpenAt } from "../../tensor/regroup.js";
import type { Cut } from "../../tensor/topology.js";
import type { MpoSector, ExpectationTerm, MpoBlock } from "../mpo.js";
import { type ForkExpectationTerm, type ForkTerm, type OpenTreeOperator, remembered } from "../tree-operator.js";
import type { Lattice } from "./local-space.js";
import type { SiteFactor } from "./operator-sum.js";

/** The values are for each of `seconds` and then each of `firsts`, which are positions among the factors. */
export interface Pairing {
  readonly firsts: readonly number[];
  /** −1 stands for the unit. */
  readonly seconds: readonly number[];
}

/** With `inPairs` false, only the factors by themselves are measured. */
export function pairsOfFactors(
  { symmetry, spaces }: Lattice,
  factors: readonly SiteFactor[],
  inPairs: boolean,
): OpenTreeOperator<ExpectationTerm & Pairing, ForkExpectationTerm & Pairing> {
  const byPlace = spaces.map((): number[] => []);
  factors.forEach(({ place }, position) => byPlace[place].push(position));
  const chargeOf = (position: number): Sector => factors[position].operator.charge;
  /** MPO sector 0 is the unit of the right side, and the last that of the left. */
  const charges = [VACUUM, ...new Set(inPairs ? factors.map(({ operator }) => operator.charge) : [])];
  const leftUnit = charges.length;
  const within = (mpoSector: number, places: readonly number[]): number[] =>
    places.flatMap((place) =>
      byPlace[place].filter((position) => mpoSector > 0 && chargeOf(position) === charges[mpoSector]),
    );
  const membersOf = remembered((mpoSector: number, cut: Cut) =>
    mpoSector === 0 ? [-1] : within(mpoSector, cut.right),
  );
  const mpoSectorOf = (charge: Sector, count: number, only: "left" | "right", local: boolean): MpoSector => ({
    charge,
    count,
    only,
    local,
    adjointOf: undefined,
    ...(local && { unit: only, skipsUnit: true }),
  });
  const partnersOf = (charge: Sector, cut: Cut): number[] =>
    [...charges.keys()].filter(
      (mpoSector) => charges[mpoSector] === symmetry.conjugate(charge) && membersOf(mpoSector, cut).length > 0,
    );

  return {
    symmetry,
    mpoSectors: remembered((cut: Cut) => [
      ...charges.map((charge, mpoSector) =>
        mpoSectorOf(symmetry.conjugate(charge), membersOf(mpoSector, cut).length, "right", mpoSector === 0),
      ),
      mpoSectorOf(VACUUM, 1, "left", true),
    ]),
    mpoBlocks(place, _left, right) {
      const carry = (mpoSector: number, count: number): MpoBlock => {
        const range = { mpoSector, first: 0, count };
        return { left: range, right: range, site: spaces[place].basis[0], scale: 1, weights: undefined };
      };
      const own = charges.flatMap((charge, mpoSector) => {
        const { length } = membersOf(mpoSector, right);
        const born = within(mpoSector, [place]).map((position, i) => ({
          ...carry(0, 1),
          left: { mpoSector, first: length + i, count: 1 },
          site: factors[position].operator,
          scale: symmetry.turnSign(symmetry.conjugate(charge), charge, VACUUM),
        }));
        return length > 0 ? [carry(mpoSector, length), ...born] : born;
      });
      return [...own, carry(leftUnit, 1)];
    },
    forkTerms(cuts, open) {
      const term = (legs: ForkTerm["legs"], mpoSector: number, weights: readonly number[]): ForkTerm => ({
        legs,
        mpoSectors: [mpoSector, 0, mpoSector],
        charge: charges[mpoSector] ?? VACUUM,
        summed: "open",
        weights: () => Float64Array.from(weights),
      });
      if (open > 0) return [term(legsOpenAt(open), leftUnit, [1])];
      return charges.flatMap((_, mpoSector) =>
        (mpoSector === 0 ? [1] : [1, 2]).flatMap((leg) => {
          const picks = membersOf(mpoSector, cuts[leg]).flatMap((own) =>
            membersOf(mpoSector, cuts[0]).map((each) => Number(each === own)),
          );
          return picks.length > 0 ? [term([leg, 3 - leg, 0], mpoSector, picks)] : [];
        }),
      );
    },
    expectationTerms: (place, _left, cut) =>
      byPlace[place].flatMap((position) =>
        partnersOf(chargeOf(position), cut).map((right) => ({
          left: leftUnit,
          site: factors[position].operator,
          right,
          firsts: [position],
          seconds: membersOf(right, cut),
        })),
      ),
    forkExpectationTerms: (cuts, open) =>
      charges.flatMap((charge, inner) => {
        const firsts = membersOf(inner, cuts[1]);
        if (open !== 2 || inner === 0 || firsts.length === 0) return [];
        return partnersOf(charge, cuts[2])
          .filter((last) => last > 0)
          .map((last) => ({
            legs: legsOpenAt(2),
            mpoSectors: [leftUnit, inner, last] as const,
            charge,
            firsts,
            seconds: membersOf(last, cuts[2]),
          }));
      }),
  };
}
