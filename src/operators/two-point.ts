/**
 * Two-point functions ⟨A_i B_j⟩ of some operators on all sites of a chain or a tree, as an open operator.
 *
 * A product of spin rank k is measured as the scalar [[E_k ⊗ A_i] ⊗ B_j]_0, where E_k acts on the multiplet at the left
 * end. The left side of a bond holds only the E_k. The right side holds the operators of all its sites, so two sites
 * meet where their paths to the left end join.
 */
import { type Sector, VACUUM } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import { legsOpenAt } from "../tensor/fork-tensor.js";
import type { SiteOperator } from "../tensor/space.js";
import type { Cut, Side } from "../tensor/topology.js";
import type { ExpectationTerm, MpoBlock, MpoSector } from "./mpo.js";
import { type ForkExpectationTerm, type ForkTerm, type OpenTreeOperator, remembered } from "./tree-operator.js";

/** One of the operators, on one site. */
export interface TwoPointFactor {
  readonly place: number;
  readonly operator: SiteOperator;
  /** Factors of different groups never meet in one list of `TwoPointTerm`. */
  readonly group?: number;
}

/** Its values are for each of `seconds` and then each of `firsts`, which are positions among the factors. */
export interface TwoPointTerm {
  /** The charge of E_k. */
  readonly rank: Sector;
  readonly firsts: readonly number[];
  /** −1 stands for the unit. */
  readonly seconds: readonly number[];
}

export type TwoPointOperator = OpenTreeOperator<ExpectationTerm & TwoPointTerm, ForkExpectationTerm & TwoPointTerm>;

/** `units` are the identities of the sites. Every factor is measured by itself, and with each other one that `isCarried`. */
export function twoPointOperator<Factor extends TwoPointFactor>(
  symmetry: Symmetry,
  units: readonly SiteOperator[],
  factors: readonly Factor[],
  isCarried: (factor: Factor) => boolean,
  ranks: readonly Sector[] = [VACUUM],
): TwoPointOperator {
  // The right side's MPO sectors are its unit, and one for each group and charge. Those of the E_k follow.
  const kinds: { readonly group: number | undefined; readonly charge: Sector }[] = [{ group: -1, charge: VACUUM }];
  const byPlace = units.map((): number[] => []);
  const kindOf = factors.map((factor, position) => {
    const [{ group }, { charge }] = [factor, factor.operator];
    byPlace[factor.place].push(position);
    if (!isCarried(factor)) return -1;
    const kind = kinds.findIndex((each) => each.group === group && each.charge === charge);
    return kind < 0 ? kinds.push({ group, charge }) - 1 : kind;
  });
  const within = (kind: number, places: readonly number[]): number[] =>
    places.flatMap((place) => byPlace[place].filter((position) => kindOf[position] === kind));
  const membersOf = remembered((kind: number, cut: Cut) => (kind === 0 ? [-1] : within(kind, cut.right)));
  /** The kinds on a bond's right that make a scalar with E_k and an operator of this charge. */
  const partnersOf = (rank: Sector, charge: Sector, cut: Cut): number[] => {
    const wanted = symmetry.fuse(rank, charge).map((total) => symmetry.conjugate(total));
    return [...kinds.keys()].filter((kind) => wanted.includes(kinds[kind].charge) && membersOf(kind, cut).length > 0);
  };
  const mpoSectorOf = (charge: Sector, count: number, only: Side, local: boolean): MpoSector => {
    return { charge, count, only, local, adjointOf: undefined, ...(local && { unit: only, skipsUnit: true }) };
  };

  return {
    symmetry,
    mpoSectors: remembered((cut: Cut) => [
      ...kinds.map(({ charge }, kind) =>
        mpoSectorOf(symmetry.conjugate(charge), membersOf(kind, cut).length, "right", kind === 0),
      ),
      ...ranks.map((rank) => mpoSectorOf(rank, 1, "left", rank === VACUUM)),
    ]),
    mpoBlocks(place, _left, right) {
      const carry = (mpoSector: number, count: number): MpoBlock => {
        const range = { mpoSector, first: 0, count };
        return { left: range, right: range, site: units[place], scale: 1, weights: undefined };
      };
      const onRight = kinds.flatMap(({ charge }, kind) => {
        const { length } = membersOf(kind, right);
        const started = within(kind, [place]).map((position, i) => ({
          ...carry(0, 1),
          left: { mpoSector: kind, first: length + i, count: 1 },
          site: factors[position].operator,
          scale: symmetry.turnSign(symmetry.conjugate(charge), charge, VACUUM),
        }));
        return length > 0 ? [carry(kind, length), ...started] : started;
      });
      return [...onRight, ...ranks.map((_, k) => carry(kinds.length + k, 1))];
    },
    forkTerms(cuts, open) {
      const copy = (legs: ForkTerm["legs"], mpoSector: number, charge: Sector, weights: number[]): ForkTerm => {
        const mpoSectors = [mpoSector, 0, mpoSector] as const;
        return { legs, mpoSectors, charge, summed: "open", weights: () => Float64Array.from(weights) };
      };
      if (open > 0) return ranks.map((rank, k) => copy(legsOpenAt(open), kinds.length + k, rank, [1]));
      return kinds.flatMap(({ charge }, kind) =>
        (kind === 0 ? [1] : [1, 2]).flatMap((leg) => {
          const all = membersOf(kind, cuts[0]);
          const picks = membersOf(kind, cuts[leg]).flatMap((own) => all.map((each) => Number(each === own)));
          return picks.length > 0 ? [copy([leg, 3 - leg, 0], kind, charge, picks)] : [];
        }),
      );
    },
    expectationTerms: (place, _left, cut) =>
      ranks.flatMap((rank, k) =>
        byPlace[place].flatMap((position) => {
          const term = { left: kinds.length + k, site: factors[position].operator, rank, firsts: [position] };
          const partners = partnersOf(rank, term.site.charge, cut);
          return partners.map((right) => ({ ...term, right, seconds: membersOf(right, cut) }));
        }),
      ),
    forkExpectationTerms: (cuts, open) =>
      (open === 2 ? ranks : []).flatMap((rank, k) =>
        kinds.flatMap(({ charge }, inner) => {
          const term = { legs: legsOpenAt(2), rank, firsts: membersOf(inner, cuts[1]) };
          const partners = inner > 0 && term.firsts.length > 0 ? partnersOf(rank, charge, cuts[2]) : [];
          return partners
            .filter((last) => last > 0)
            .map((last) => ({
              ...term,
              mpoSectors: [kinds.length + k, inner, last] as const,
              charge: symmetry.conjugate(kinds[last].charge),
              seconds: membersOf(last, cuts[2]),
            }));
        }),
      ),
  };
}
