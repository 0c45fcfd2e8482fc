/**
 * H at a fork of a tree. A term is either a product of three normal operators with an integral, or it lies in a
 * complementary operator of one block, whose label is then a product of normal operators of the other two.
 * As on a chain, each coefficient is a projection on orthonormal multiplets. Leg l has the slots 2l and 2l + 1.
 */
import { type Cut, sideAt } from "../../tensor/topology.js";
import { exchangeSign, irrepOf, type Sector, VACUUM, withIrrep } from "../../symmetry/sector.js";
import type { Symmetry } from "../../symmetry/symmetry.js";
import { type Legs, legsOpenAt } from "../../tensor/fork-tensor.js";
import { couple, type Multiplet, overlap, type Polynomial } from "../fermion-polynomial.js";
import type { FermionString } from "../fermion-strings.js";
import type { ForkExpectationTerm, ForkTerm } from "../tree-operator.js";
import { countOf, endsOf, type IntegralSource, integralTerms, type Members } from "./coefficients.js";
import type { LabelledBond, NormalOperators, NormalSector } from "./normal-operators.js";

/** The MPO sectors of one block that have one string, by irrep: its own normal operators, or those complementary to others. */
interface MpoSectorKind {
  readonly leg: number;
  readonly string: FermionString;
  readonly normal: boolean;
  /** The charge of the block's operators, with no irrep. */
  readonly charge: Sector;
  readonly byIrrep: Map<number, NormalSector>;
}

type Three<Item> = readonly [outer: Item, inner: Item, open: Item];

/** Three MPO sectors that meet at a fork. */
export interface ForkProduct extends ForkExpectationTerm {
  readonly summed: ForkTerm["summed"];
  readonly kinds: Three<MpoSectorKind>;
  readonly members: Three<Members>;
}

export const isAllNormal = ({ kinds }: ForkProduct): boolean => kinds.every(({ normal }) => normal);

function kindsAt(symmetry: Symmetry, bond: LabelledBond, leg: number): MpoSectorKind[] {
  const kinds = new Map<number, MpoSectorKind>();
  for (const side of ["left", "right"] as const) {
    const normal = side === sideAt(leg);
    for (const sector of bond[side].values()) {
      const { string } = sector;
      const key = 2 * string.index + Number(normal);
      const charge = normal ? string.charge : symmetry.conjugate(string.charge);
      const kind = kinds.get(key) ?? { leg, string, normal, charge, byIrrep: new Map<number, NormalSector>() };
      kinds.set(key, kind);
      kind.byIrrep.set(irrepOf(sector.charge), sector);
    }
  }
  return [...kinds.values()];
}

/** All MPO sectors that meet at a fork. `cuts` are by leg. */
export function forkProducts(operators: NormalOperators, cuts: readonly Cut[], open: number): ForkProduct[] {
  const { symmetry } = operators;
  const [first, second, third] = legsOpenAt(open).map((leg) => kindsAt(symmetry, operators.bond(cuts[leg]), leg));
  const labelsItself = ({ leg, string }: MpoSectorKind, total: number): boolean => {
    const onLeft = leg === 0 ? string.degree : total - string.degree;
    return operators.labelSide(cuts[leg], onLeft, total - onLeft) === sideAt(leg);
  };
  const sizeOf = ({ leg }: MpoSectorKind): number => cuts[leg][sideAt(leg)].length;
  const widest = (kinds: readonly MpoSectorKind[]): MpoSectorKind =>
    kinds.toSorted((a, b) => b.string.degree - a.string.degree || sizeOf(b) - sizeOf(a) || a.leg - b.leg)[0];
  /** The one whose operators are summed first, or undefined if no term has these three parts. */
  const summedOf = (kinds: readonly MpoSectorKind[]): MpoSectorKind | undefined => {
    const normal = kinds.filter((kind) => kind.normal);
    const total = normal.reduce((sum, { string }) => sum + string.degree, 0);
    if (normal.length === 2) return kinds.find((kind) => !kind.normal && kind.string.degree === total);
    const changesLabel =
      normal.length === 3 && (total === 2 || total === 4) && kinds.every((kind) => labelsItself(kind, total));
    return changesLabel ? widest(kinds) : undefined;
  };

  const products: ForkProduct[] = [];
  for (const x of first) {
    for (const y of second.filter(({ normal }) => normal || x.normal)) {
      const totals = symmetry.fuse(x.charge, y.charge).map((charge) => symmetry.conjugate(charge));
      for (const z of third) {
        const summed = totals.includes(z.charge) ? summedOf([x, y, z]) : undefined;
        if (summed === undefined) continue;
        // The inner operator is the narrow one, and the unit where there is one.
        const swapped = summed === z ? x.string.degree === 0 : summed === y;
        const kinds = swapped ? ([y, x, z] as const) : ([x, y, z] as const);
        const legs: Legs = [kinds[0].leg, kinds[1].leg, open];
        for (const [a, outer] of kinds[0].byIrrep) {
          for (const [b, inner] of kinds[1].byIrrep) {
            const last = z.byIrrep.get(a ^ b);
            if (last === undefined) continue;
            products.push({
              legs,
              kinds,
              mpoSectors: [outer.mpoSector, inner.mpoSector, last.mpoSector],
              members: [outer.members, inner.members, last.members],
              charge: withIrrep(symmetry.conjugate(z.charge), a ^ b),
              summed: summed === z ? "open" : "outer",
            });
          }
        }
      }
    }
  }
  return products;
}

/** Any multiplet of the right parity serves for a complementary operator. */
function standIn(symmetry: Symmetry, { charge, leg }: MpoSectorKind): Multiplet {
  const masks = exchangeSign(charge, charge) < 0 ? [1, 2] : [3, 5, 6];
  const components = symmetry.projections(charge).map((_, i) => new Map([[masks[i] << (8 * leg), 1]]));
  return { charge, degree: 0, components };
}

function scalarOf(symmetry: Symmetry, kinds: Three<MpoSectorKind>): Multiplet {
  const [outer, inner, open] = kinds.map((kind) =>
    kind.normal ? kind.string.at(2 * kind.leg) : standIn(symmetry, kind),
  );
  const pair = couple(symmetry, outer, inner, symmetry.conjugate(open.charge));
  return kinds[2].leg === 0 ? couple(symmetry, open, pair, VACUUM) : couple(symmetry, pair, open, VACUUM);
}

/** Projections depend on the strings and legs alone, so every fork shares them. */
function byKinds<Value>(make: (symmetry: Symmetry, kinds: Three<MpoSectorKind>) => Value): typeof make {
  const known = new Map<string, Value>();
  return (symmetry, kinds) => {
    const key =
      symmetry.name + kinds.map(({ leg, string, normal }) => 6 * string.index + 2 * leg + Number(normal)).join();
    const value = known.get(key) ?? make(symmetry, kinds);
    known.set(key, value);
    return value;
  };
}

/** The scalar that three normal operators make. */
export const forkPolynomial = byKinds((symmetry, kinds): Polynomial => scalarOf(symmetry, kinds).components[0]);

/** The ways in which the label of the complementary operator can lie in the slots of the two normal ones. */
const placements = byKinds((symmetry, kinds): { slots: readonly number[]; factor: number }[] => {
  const [complementary] = kinds.filter(({ normal }) => !normal);
  const slots = kinds.flatMap(({ normal, string, leg }) => (normal ? string.degrees.map((_, k) => 2 * leg + k) : []));
  if (slots.length !== complementary.string.degrees.length) return [];
  const [scalar, own] = [scalarOf(symmetry, kinds), standIn(symmetry, complementary)];
  return (slots.length === 2 ? [slots, slots.toReversed()] : [slots]).flatMap((order) => {
    const label = complementary.string.on(order);
    const factor = overlap(
      scalar,
      complementary.leg === 0 ? couple(symmetry, own, label, VACUUM) : couple(symmetry, label, own, VACUUM),
    );
    return Math.abs(factor) > 1e-12 ? [{ slots: order, factor }] : [];
  });
});

/** Calls `fill` for each row of the weights, with the orbitals of its two operators in their slots. */
function tabulate(
  product: ForkProduct,
  fill: (row: Float64Array, orbitals: Int32Array) => void,
): Float64Array | undefined {
  const { legs, members } = product;
  const places = product.summed === "open" ? [1, 0, 2] : [1, 2, 0];
  const [slow, fast, width] = places.map((place) => countOf(members[place]));
  const weights = new Float64Array(slow * fast * width);
  const orbitals = new Int32Array(6);
  const enter = (place: number, i: number): void => {
    for (let k = 0; k < members[place].length; k++) orbitals[2 * legs[place] + k] = members[place][k][i];
  };
  for (let row = 0; row < slow * fast; row++) {
    enter(places[0], Math.floor(row / fast));
    enter(places[1], row % fast);
    fill(weights.subarray(row * width, (row + 1) * width), orbitals);
  }
  return weights.some((weight) => weight !== 0) ? weights : undefined;
}

/** Undefined for a product that has no term. Three normal operators need the integrals. */
export function forkTermOf(symmetry: Symmetry, product: ForkProduct, integrals?: IntegralSource): ForkTerm | undefined {
  const { legs, mpoSectors, charge, summed, kinds, members } = product;
  const place = summed === "open" ? 2 : 0;
  const { firsts, lasts } = endsOf(members[place]);
  const term = (weights: ForkTerm["weights"]): ForkTerm => ({ legs, mpoSectors, charge, summed, weights });
  if (!isAllNormal(product)) {
    const ways = placements(symmetry, kinds);
    const pick = (): Float64Array | undefined => {
      const columns = new Map(lasts.map((last, column) => [(firsts[column] << 16) + last, column]));
      return tabulate(product, (row, orbitals) => {
        for (const { slots, factor } of ways) {
          const column =
            slots.length === 0 ? 0 : columns.get((orbitals[slots[0]] << 16) + orbitals[slots[slots.length - 1]]);
          if (column !== undefined) row[column] = factor;
        }
      });
    };
    return ways.length > 0 ? term(pick) : undefined;
  }
  if (integrals === undefined) return undefined;
  const terms = integralTerms(forkPolynomial(symmetry, kinds), integrals.restricted);
  const slot = 2 * legs[place];
  const fill = (row: Float64Array, at: Int32Array): void => {
    for (const { weight, spinPq, spinRs, p, q, r, s } of terms) {
      for (let column = 0; column < row.length; column++) {
        at[slot] = firsts[column];
        at[slot + 1] = lasts[column];
        row[column] +=
          weight *
          (r < 0 ? integrals.one(spinPq, at[p], at[q]) : integrals.two(spinPq, spinRs, at[p], at[q], at[r], at[s]));
      }
    }
  };
  return terms.length > 0 ? term(() => tabulate(product, fill)) : undefined;
}
