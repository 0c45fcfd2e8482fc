/**
 * H at a fork. A term is either a product of three normal operators with an integral, which is a crossing, or it lies in
 * a complementary operator of one block, whose label is then a product of normal operators of the other two.
 * As on a chain, each coefficient is a projection on orthonormal multiplets. Leg l has the slots 2l and 2l + 1.
 */
import { type Cut, sideAt } from "../../tensor/topology.js";
import { exchangeSign, irrepOf, type Sector, VACUUM, withIrrep } from "../../symmetry/sector.js";
import type { Symmetry } from "../../symmetry/symmetry.js";
import { type Legs, legsOpenAt } from "../../tensor/regroup.js";
import {
  type ExcitationTerm,
  excitationTerms,
  integralTerms,
  type Members,
  type Terms,
} from "../complementary/coefficients.js";
import { type Bond, type Channels, labelledOnLeft } from "../complementary/labelling.js";
import type { Shape } from "../complementary/shapes.js";
import { couple, type Multiplet, overlap } from "../fermion-polynomial.js";
import type { ForkExpectationTerm, ForkTerm } from "./operator.js";

/** The MPO sectors of one block that have one shape, by irrep: its own normal operators, or those complementary to others. */
interface MpoSectorKind {
  readonly leg: number;
  readonly shape: Shape;
  readonly normal: boolean;
  /** Of the block's operators, with no irrep. */
  readonly charge: Sector;
  readonly byIrrep: Map<number, Channels>;
}

type Three<Item> = readonly [outer: Item, inner: Item, open: Item];

export interface Triple extends ForkExpectationTerm {
  readonly summed: ForkTerm["summed"];
  readonly kinds: Three<MpoSectorKind>;
  readonly members: Three<Members>;
}

export const isCrossing = ({ kinds }: Triple): boolean => kinds.every(({ normal }) => normal);

function kindsAt(symmetry: Symmetry, bond: Bond, leg: number): MpoSectorKind[] {
  const kinds = new Map<number, MpoSectorKind>();
  for (const side of ["left", "right"] as const) {
    const normal = side === sideAt(leg);
    for (const channels of bond[side].values()) {
      const { shape } = channels;
      const key = 2 * shape.index + Number(normal);
      const charge = normal ? shape.charge : symmetry.conjugate(shape.charge);
      const kind = kinds.get(key) ?? { leg, shape, normal, charge, byIrrep: new Map<number, Channels>() };
      kinds.set(key, kind);
      kind.byIrrep.set(irrepOf(channels.charge), channels);
    }
  }
  return [...kinds.values()];
}

/** All MPO sectors that meet at a fork. The lists are by leg. */
export function triplesAt(symmetry: Symmetry, cuts: readonly Cut[], bonds: readonly Bond[], open: number): Triple[] {
  const [first, second, third] = legsOpenAt(open).map((leg) => kindsAt(symmetry, bonds[leg], leg));
  const labelsItself = ({ leg, shape }: MpoSectorKind, total: number): boolean =>
    leg === 0
      ? labelledOnLeft(shape.degree, total - shape.degree, bonds[leg])
      : !labelledOnLeft(total - shape.degree, shape.degree, bonds[leg]);
  const sizeOf = ({ leg }: MpoSectorKind): number => cuts[leg][sideAt(leg)].length;
  const widest = (kinds: readonly MpoSectorKind[]): MpoSectorKind =>
    kinds.toSorted((a, b) => b.shape.degree - a.shape.degree || sizeOf(b) - sizeOf(a) || a.leg - b.leg)[0];
  /** The one that takes the sum, or undefined if no term has these three parts. */
  const takerOf = (kinds: readonly MpoSectorKind[]): MpoSectorKind | undefined => {
    const normal = kinds.filter((kind) => kind.normal);
    const total = normal.reduce((sum, { shape }) => sum + shape.degree, 0);
    if (normal.length === 2) return kinds.find((kind) => !kind.normal && kind.shape.degree === total);
    const crosses =
      normal.length === 3 && (total === 2 || total === 4) && kinds.every((kind) => labelsItself(kind, total));
    return crosses ? widest(kinds) : undefined;
  };

  const triples: Triple[] = [];
  for (const x of first) {
    for (const y of second.filter(({ normal }) => normal || x.normal)) {
      const totals = symmetry.fuse(x.charge, y.charge).map((charge) => symmetry.conjugate(charge));
      for (const z of third) {
        const taker = totals.includes(z.charge) ? takerOf([x, y, z]) : undefined;
        if (taker === undefined) continue;
        // The inner operator is the narrow one, and the unit where there is one.
        const swapped = taker === z ? x.shape.degree === 0 : taker === y;
        const kinds = swapped ? ([y, x, z] as const) : ([x, y, z] as const);
        const legs: Legs = [kinds[0].leg, kinds[1].leg, open];
        for (const [a, outer] of kinds[0].byIrrep) {
          for (const [b, inner] of kinds[1].byIrrep) {
            const last = z.byIrrep.get(a ^ b);
            if (last === undefined) continue;
            triples.push({
              legs,
              kinds,
              mpoSectors: [outer.mpoSector, inner.mpoSector, last.mpoSector],
              members: [outer.members, inner.members, last.members],
              charge: withIrrep(symmetry.conjugate(z.charge), a ^ b),
              summed: taker === z ? "open" : "outer",
            });
          }
        }
      }
    }
  }
  return triples;
}

/** Any multiplet of the right parity serves for a complementary operator. */
function standIn(symmetry: Symmetry, { charge, leg }: MpoSectorKind): Multiplet {
  const masks = exchangeSign(charge, charge) < 0 ? [1, 2] : [3, 5, 6];
  const components = symmetry.projections(charge).map((_, i) => new Map([[masks[i] << (8 * leg), 1]]));
  return { charge, degree: 0, components };
}

function scalarOf(symmetry: Symmetry, kinds: Three<MpoSectorKind>): Multiplet {
  const [outer, inner, open] = kinds.map((kind) =>
    kind.normal ? kind.shape.at(2 * kind.leg) : standIn(symmetry, kind),
  );
  const pair = couple(symmetry, outer, inner, symmetry.conjugate(open.charge));
  return kinds[2].leg === 0 ? couple(symmetry, open, pair, VACUUM) : couple(symmetry, pair, open, VACUUM);
}

/** Projections depend on the shapes and legs alone, so every fork shares them. */
function byKinds<Value>(make: (symmetry: Symmetry, kinds: Three<MpoSectorKind>) => Value): typeof make {
  const known = new Map<string, Value>();
  return (symmetry, kinds) => {
    const key =
      symmetry.name + kinds.map(({ leg, shape, normal }) => 6 * shape.index + 2 * leg + Number(normal)).join();
    const value = known.get(key) ?? make(symmetry, kinds);
    known.set(key, value);
    return value;
  };
}

export const crossingTerms = byKinds((symmetry, kinds): ExcitationTerm[] =>
  excitationTerms(scalarOf(symmetry, kinds).components[0]),
);

/** The ways in which the label of the complementary operator can lie in the slots of the two normal ones. */
const placements = byKinds((symmetry, kinds): { slots: readonly number[]; factor: number }[] => {
  const [taker] = kinds.filter(({ normal }) => !normal);
  const slots = kinds.flatMap(({ normal, shape: { support }, leg }) =>
    !normal || support === "none" ? [] : support === "pair" ? [2 * leg, 2 * leg + 1] : [2 * leg + 1],
  );
  const { support } = taker.shape;
  if (slots.length !== { none: 0, single: 1, double: 1, pair: 2 }[support]) return [];
  const [scalar, own] = [scalarOf(symmetry, kinds), standIn(symmetry, taker)];
  const options = support === "pair" ? [slots, slots.toReversed()] : [[slots[0] ?? 0, slots[0] ?? 0]];
  return options.flatMap(([earlier, later]) => {
    const label = taker.shape.on(earlier, later);
    const factor = overlap(
      scalar,
      taker.leg === 0 ? couple(symmetry, own, label, VACUUM) : couple(symmetry, label, own, VACUUM),
    );
    return Math.abs(factor) > 1e-12 ? [{ slots: [earlier, later], factor }] : [];
  });
});

/** Calls `fill` for each row of the weights, with the orbitals of its two operators in their slots. */
function tabulate(triple: Triple, fill: (row: Float64Array, orbitals: Int32Array) => void): Float64Array | undefined {
  const { legs, members } = triple;
  const places = triple.summed === "open" ? [1, 0, 2] : [1, 2, 0];
  const [slow, fast, width] = places.map((place) => members[place].later.length);
  const weights = new Float64Array(slow * fast * width);
  const orbitals = new Int32Array(6);
  const enter = (place: number, i: number): void => {
    orbitals[2 * legs[place]] = members[place].earlier[i];
    orbitals[2 * legs[place] + 1] = members[place].later[i];
  };
  for (let row = 0; row < slow * fast; row++) {
    enter(places[0], Math.floor(row / fast));
    enter(places[1], row % fast);
    fill(weights.subarray(row * width, (row + 1) * width), orbitals);
  }
  return weights.some((weight) => weight !== 0) ? weights : undefined;
}

/** Undefined for a triple that has no term. A crossing needs the integrals. */
export function forkTermOf(symmetry: Symmetry, triple: Triple, integrals?: Terms): ForkTerm | undefined {
  const { legs, mpoSectors, charge, summed, kinds, members } = triple;
  const taker = summed === "open" ? 2 : 0;
  const { earlier, later } = members[taker];
  const term = (weights: ForkTerm["weights"]): ForkTerm => ({ legs, mpoSectors, charge, summed, weights });
  if (!isCrossing(triple)) {
    const ways = placements(symmetry, kinds);
    const pick = (): Float64Array | undefined => {
      const keyOf = (i: number, j: number): number => (kinds[taker].shape.support === "none" ? 0 : (i << 16) + j);
      const columns = new Map(later.map((j, column) => [keyOf(earlier[column], j), column]));
      return tabulate(triple, (row, orbitals) => {
        for (const { slots, factor } of ways) {
          const column = columns.get(keyOf(orbitals[slots[0]], orbitals[slots[1]]));
          if (column !== undefined) row[column] = factor;
        }
      });
    };
    return ways.length > 0 ? term(pick) : undefined;
  }
  if (integrals === undefined) return undefined;
  const terms = integralTerms(crossingTerms(symmetry, kinds), integrals.restricted);
  const slot = 2 * legs[taker];
  const fill = (row: Float64Array, at: Int32Array): void => {
    for (const { weight, spinPq, spinRs, p, q, r, s } of terms) {
      for (let column = 0; column < row.length; column++) {
        at[slot] = earlier[column];
        at[slot + 1] = later[column];
        row[column] +=
          weight *
          (r < 0 ? integrals.one(spinPq, at[p], at[q]) : integrals.two(spinPq, spinRs, at[p], at[q], at[r], at[s]));
      }
    }
  };
  return terms.length > 0 ? term(() => tabulate(triple, fill)) : undefined;
}
