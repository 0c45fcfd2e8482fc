/** The expectation values of all products of fermion operators on one or two orbitals. */
import type { Storage } from "../../environments/environment-store.js";
import { zeros } from "../../kernel/index.js";
import {
  couple,
  inSlot,
  maskOf,
  modesOf,
  type Multiplet,
  orbitalMultiplets,
  type Polynomial,
  sortingSign,
  UNIT,
} from "../../operators/fermion-polynomial.js";
import { orbitalOperators } from "../../operators/orbital-site.js";
import { twoPointOperator } from "../../operators/two-point.js";
import { Mps } from "../../states/mps.js";
import { siteIrrepsOf, type AnyState } from "../../states/saving.js";
import { particlesOf, type Sector, twiceSpinOf, VACUUM } from "../../symmetry/sector.js";
import type { Symmetry } from "../../symmetry/symmetry.js";
import { measureTwoPoint } from "./site-operators.js";

/** Which operators to pair with all those of other orbitals. Those on one orbital alone are always measured. */
export type OperatorFilter = (operator: Multiplet) => boolean;

export const EVERY_OPERATOR: OperatorFilter = () => true;
export const HOPPING: OperatorFilter = ({ degree }) => degree === 1;
export const CHARGE_AND_SPIN: OperatorFilter = ({ degree, charge }) => degree === 2 && particlesOf(charge) === 0;

/** The number of products of the eight modes of two orbitals. */
const PRODUCTS = 256;
export const MOMENT_BYTES_PER_PAIR = (8 * PRODUCTS) / 2;
/** Two orbitals hold spin 1 at most, so no operator on them has a rank above 2. */
const LARGEST_MULTIPLET = 5;

/** Expectation values of the normal-ordered products on one or two orbitals, in the member M = S. */
export class OrbitalMoments {
  private readonly siteOf: number[] = [];
  /** By later site and then earlier, with the earlier in slot 0. A site's own products stand as its pair with itself. */
  private readonly values: Float64Array;

  /** The imaginary parts, for a complex state. */
  readonly imaginary: OrbitalMoments | undefined;

  /** An adjoint's value is `adjointSign` times that of the product. */
  constructor(
    order: readonly number[],
    complex = false,
    private readonly adjointSign = 1,
  ) {
    this.imaginary = complex ? new OrbitalMoments(order, false, -1) : undefined;
    order.forEach((orbital, site) => (this.siteOf[orbital] = site));
    this.values = zeros((PRODUCTS * order.length * (order.length + 1)) / 2);
  }

  get orbitals(): number {
    return this.siteOf.length;
  }

  /** The value for modes in the given order, whose slots 0 and 1 are the two orbitals. These differ if both slots are used. */
  of(orbitals: readonly number[], modes: readonly number[]): number {
    if (modes.length === 0) return Number(this.adjointSign > 0);
    const sites = modes.map((mode) => this.siteOf[orbitals[mode >> 2]]);
    const later = Math.max(...sites);
    const placed = modes.map((mode, i) => (mode & 3) + (sites[i] === later ? 4 : 0));
    return sortingSign(placed) * this.values[indexOf(Math.min(...sites), later, maskOf(placed))];
  }

  /**
   * Adds to each product in a polynomial its weight × `scale` × the value, and the same to its adjoint if it moves electrons.
   * The values are for each site in slot 0 and then each in slot 1. With none in slot 0, the polynomial has only slot 1.
   */
  enter(
    polynomial: Polynomial,
    inSlot0: readonly number[],
    inSlot1: readonly number[],
    values: Float64Array,
    scale: number,
  ): void {
    for (const [mask, weight] of polynomial) {
      const modes = modesOf(mask);
      const addsElectrons = modesOf(mask & 3).length > modesOf(mask & 12).length;
      for (const product of addsElectrons ? [modes, modes.map((mode) => mode ^ 2).reverse()] : [modes]) {
        // Where the site in slot 0 is the later one, the two slots are swapped.
        const [direct, swapped] = [product, product.map((mode) => mode ^ 4)].map((each) => [
          maskOf(each),
          sortingSign(each),
        ]);
        const factor = product === modes ? scale : this.adjointSign * scale;
        values.forEach((value, i) => {
          const b = inSlot1[i % inSlot1.length];
          const a = inSlot0.at(Math.floor(i / inSlot1.length)) ?? b;
          const [bits, sign] = a > b ? swapped : direct;
          this.values[indexOf(Math.min(a, b), Math.max(a, b), bits)] += sign * factor * weight * value;
        });
      }
    }
  }
}

function indexOf(earlier: number, later: number, mask: number): number {
  return PRODUCTS * ((later * (later + 1)) / 2 + earlier) + mask;
}

/** What multiplies E_k's component 0 in [[E_k ⊗ first] ⊗ second]_0. The member M = S of a state can show no other. */
function polynomialOf(symmetry: Symmetry, rank: Sector, first: Multiplet, second: Multiplet): Polynomial {
  const components = symmetry.projections(rank).map((q): Polynomial => new Map(q === 0 ? [[0, 1]] : []));
  const pair = couple(symmetry, { charge: rank, degree: 0, components }, first, symmetry.conjugate(second.charge));
  return couple(symmetry, pair, second, VACUUM).components[0];
}

/** It costs O(K²M³) for each spin rank that the state can show. */
export async function* measureMoments(
  state: AnyState,
  order: readonly number[],
  wanted: OperatorFilter,
  storage: Storage | undefined,
): AsyncGenerator<void, OrbitalMoments> {
  const { symmetry, target } = state.network;
  const moments = new OrbitalMoments(order, state.complex);
  const operators = orbitalOperators(symmetry, siteIrrepsOf(state.network));
  const factors = orbitalMultiplets(symmetry).flatMap((multiplet, group) =>
    group === 0 ? [] : operators.map((own, place) => ({ place, operator: own[group], group, multiplet })),
  );
  const ranks = symmetry
    .fuse(target, symmetry.conjugate(target))
    .filter((rank) => symmetry.multipletSize(rank) <= LARGEST_MULTIPLET);
  // A product whose second factor removes electrons is left to its adjoint. Only forks need such an operator carried.
  const isChain = state instanceof Mps;
  const isCarried = ({ multiplet }: (typeof factors)[number]): boolean =>
    wanted(multiplet) && (!isChain || particlesOf(multiplet.charge) >= 0);
  const placesOf = (positions: readonly number[]): number[] =>
    positions.flatMap((at) => (at < 0 ? [] : factors[at].place));
  // With one rank at a time, a chain's sweep stores only one operator on each bond.
  for (const some of isChain ? ranks.map((rank) => [rank]) : [ranks]) {
    const operator = twoPointOperator(
      symmetry,
      operators.map(([unit]) => unit),
      factors,
      isCarried,
      some,
    );
    yield* measureTwoPoint(operator, state, storage, ({ term: { rank, firsts, seconds }, values, imaginary }) => {
      const second = seconds[0] < 0 ? UNIT : factors[seconds[0]].multiplet;
      if (particlesOf(second.charge) < 0) return;
      const polynomial = polynomialOf(symmetry, rank, inSlot(factors[firsts[0]].multiplet, 1), second);
      // By the Wigner–Eckart theorem, the polynomial's value is (−1)^k C(S S, k 0|S S) times that of the scalar, and its
      // squared norm is 1 / (2k + 1).
      const members = symmetry.multipletSize(rank);
      const coupling = symmetry.clebschGordan(target, twiceSpinOf(target), rank, 0, target);
      const scale = (members % 4 === 1 ? 1 : -1) * members * coupling;
      moments.enter(polynomial, placesOf(seconds), placesOf(firsts), values, scale);
      if (imaginary) moments.imaginary?.enter(polynomial, placesOf(seconds), placesOf(firsts), imaginary, scale);
    });
  }
  return moments;
}
