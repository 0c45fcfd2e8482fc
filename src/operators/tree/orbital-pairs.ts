/**
 * The products of `orbitalPairMpo` on a tree. Subtrees carry the operators of their orbitals towards the root, and the
 * root's side carries only the A_k, so two orbitals meet at the node where their paths to the root join.
 */
import type { Cut } from "../../tensor/topology.js";
import { irrepOf, particlesOf, type Sector, VACUUM } from "../../symmetry/sector.js";
import type { Symmetry } from "../../symmetry/symmetry.js";
import { legsOpenAt } from "../../tensor/regroup.js";
import { couple, inSlot, type Multiplet, orbitalMultiplets, type Polynomial } from "../fermion-polynomial.js";
import type { MpoSector, MpoBlock } from "../mpo.js";
import { endOperator, type MomentTerm } from "../orbital-pairs.js";
import { orbitalOperator } from "../orbital-site.js";
import { type ForkExpectationTerm, type ForkTerm, type OpenTreeOperator, remembered } from "../tree-operator.js";

interface Ranked {
  /** The charge of A_k. */
  readonly rank: Sector;
}

/** The inner leg has the earlier orbitals, and the open leg the later. */
export interface MomentForkTerm extends ForkExpectationTerm, Ranked, Pick<MomentTerm, "earlier" | "polynomial"> {
  readonly later: readonly number[];
}

export function treeOrbitalPairs(
  irreps: readonly number[],
  symmetry: Symmetry,
  ranks: readonly Sector[],
  wanted: (operator: Multiplet) => boolean,
): OpenTreeOperator<MomentTerm & Ranked, MomentForkTerm> {
  const multiplets = orbitalMultiplets(symmetry);
  const operators = irreps.map((irrep) => multiplets.map((each) => orbitalOperator(symmetry, each, irrep)));
  /** The MPO sectors of the right side, which start with the unit. Those of the left side follow, one for each rank. */
  const kinds = multiplets.flatMap((each, multiplet) =>
    multiplet > 0 && !wanted(each)
      ? []
      : [...new Set(operators.map((list) => list[multiplet].charge))].map((charge) => ({ multiplet, charge })),
  );
  const membersOf = (kind: number, { right }: Cut): number[] =>
    kind === 0
      ? [-1]
      : right.filter((orbital) => operators[orbital][kinds[kind].multiplet].charge === kinds[kind].charge);
  const addsElectrons = (kind: number): boolean => particlesOf(kinds[kind].charge) >= 0;
  /** What multiplies A_k's component 0 in [[A_k ⊗ first] ⊗ second]_0, or undefined if they cannot couple so. */
  const polynomialOf = (rank: Sector, first: Multiplet, second: Multiplet): Polynomial | undefined => {
    const charge = symmetry.conjugate(second.charge);
    if (!symmetry.fuse(rank, first.charge).includes(charge)) return undefined;
    return couple(symmetry, couple(symmetry, endOperator(symmetry, rank), first, charge), second, VACUUM).components[0];
  };
  const mpoSector = (charge: Sector, count: number, only: "left" | "right", local: boolean): MpoSector => ({
    charge,
    count,
    only,
    local,
    adjointOf: undefined,
    ...(local && { unit: only }),
  });

  return {
    symmetry,
    mpoSectors: remembered((cut: Cut) => [
      ...kinds.map(({ charge }, kind) =>
        mpoSector(symmetry.conjugate(charge), membersOf(kind, cut).length, "right", kind === 0),
      ),
      ...ranks.map((rank) => mpoSector(rank, 1, "left", false)),
    ]),
    mpoBlocks(orbital, _left, right) {
      const [unit] = operators[orbital];
      const mpoBlock = (to: number, first: number, from: number, count: number, site = unit, scale = 1): MpoBlock => ({
        left: { mpoSector: to, first, count },
        right: { mpoSector: from, first: 0, count },
        site,
        scale,
        weights: undefined,
      });
      const carried = kinds.flatMap(({ multiplet, charge }, kind) => {
        const [count, site] = [membersOf(kind, right).length, operators[orbital][multiplet]];
        const isBorn = kind > 0 && site.charge === charge;
        const born = isBorn
          ? [mpoBlock(kind, count, 0, 1, site, symmetry.turnSign(symmetry.conjugate(charge), charge, VACUUM))]
          : [];
        return count > 0 ? [mpoBlock(kind, 0, kind, count), ...born] : born;
      });
      return [...carried, ...ranks.map((_, i) => mpoBlock(kinds.length + i, 0, kinds.length + i, 1))];
    },
    forkTerms(cuts, open) {
      const term = (legs: ForkTerm["legs"], kind: number, charge: Sector, weights: Float64Array): ForkTerm => ({
        legs,
        mpoSectors: [kind, 0, kind],
        charge,
        summed: "open",
        weights: () => weights,
      });
      if (open > 0) return ranks.map((rank, i) => term(legsOpenAt(open), kinds.length + i, rank, Float64Array.of(1)));
      return kinds.flatMap(({ charge }, kind) =>
        (kind === 0 ? [1] : [1, 2]).flatMap((leg) => {
          const [own, all] = [membersOf(kind, cuts[leg]), membersOf(kind, cuts[0])];
          const picks = own.flatMap((orbital) => all.map((other) => Number(other === orbital)));
          return own.length > 0 ? [term([leg, 3 - leg, 0], kind, charge, Float64Array.from(picks))] : [];
        }),
      );
    },
    expectationTerms: (orbital, _left, cut) =>
      ranks.flatMap((rank, i) =>
        kinds.flatMap(({ multiplet, charge }, right) => {
          const members = membersOf(right, cut);
          if (members.length === 0 || !addsElectrons(right)) return [];
          return multiplets.flatMap((later, index) => {
            const site = operators[orbital][index];
            const fits = index > 0 && irrepOf(site.charge ^ charge) === 0;
            const polynomial = fits ? polynomialOf(rank, inSlot(later, 1), multiplets[multiplet]) : undefined;
            const earlier = right === 0 ? [] : members;
            return polynomial ? [{ left: kinds.length + i, site, right, earlier, polynomial, rank }] : [];
          });
        }),
      ),
    forkExpectationTerms: (cuts, open) =>
      (open === 2 ? ranks : []).flatMap((rank, i) =>
        kinds.flatMap((first, inner) =>
          kinds.flatMap((second, last): MomentForkTerm[] => {
            if (inner === 0 || last === 0 || !addsElectrons(inner) || irrepOf(first.charge ^ second.charge) !== 0)
              return [];
            const [earlier, later] = [membersOf(inner, cuts[1]), membersOf(last, cuts[2])];
            const polynomial = polynomialOf(rank, multiplets[first.multiplet], inSlot(multiplets[second.multiplet], 1));
            if (polynomial === undefined || earlier.length * later.length === 0) return [];
            const charge = symmetry.conjugate(second.charge);
            return [
              {
                legs: legsOpenAt(2),
                mpoSectors: [kinds.length + i, inner, last],
                charge,
                earlier,
                later,
                polynomial,
                rank,
              },
            ];
          }),
        ),
      ),
  };
}
