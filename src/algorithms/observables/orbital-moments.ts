import { zeros } from "../../kernel/index.js";
import { Mps } from "../../states/mps.js";
import { siteIrrepsOf } from "../../states/saving.js";
import type { State } from "../../states/state.js";
import { maskOf, modesOf, type Multiplet, sortingSign } from "../../operators/fermion-polynomial.js";
import { orbitalPairMpo, type MomentTerm } from "../../operators/orbital-pairs.js";
import { treeOrbitalPairs } from "../../operators/tree/orbital-pairs.js";
import type { Storage } from "../../environments/environment-store.js";
import { measureTerms } from "../../environments/expectation-terms.js";
import { measureTree } from "../../environments/tree/expectation-terms.js";
import { particlesOf, type Sector, twiceSpinOf } from "../../symmetry/sector.js";

/** Which operators to pair with all those of other orbitals. Those on one orbital alone are always measured. */
export type OperatorFilter = (operator: Multiplet) => boolean;

export const EVERY_OPERATOR: OperatorFilter = () => true;
export const HOPPING: OperatorFilter = ({ degree }) => degree === 1;
export const CHARGE_AND_SPIN: OperatorFilter = ({ degree, charge }) => degree === 2 && particlesOf(charge) === 0;

/** Products of the eight modes of two orbitals. */
const PRODUCTS = 256;
export const MOMENT_BYTES_PER_PAIR = (8 * PRODUCTS) / 2;
/** Two orbitals hold spin 1 at most, so no operator on them has a rank above 2. */
const LARGEST_MULTIPLET = 5;

/** Expectation values of the normal-ordered products on one or two orbitals, in the member M = S. */
export class OrbitalMoments {
  private readonly siteOf: number[] = [];
  /** By later site and then earlier, with the earlier in slot 0. A site's own products stand as its pair with itself. */
  private readonly values: Float64Array;

  constructor(order: readonly number[]) {
    order.forEach((orbital, site) => (this.siteOf[orbital] = site));
    this.values = zeros((PRODUCTS * order.length * (order.length + 1)) / 2);
  }

  get orbitals(): number {
    return this.siteOf.length;
  }

  /** Of modes in the given order, whose slots 0 and 1 are the two orbitals. These differ if both slots are used. */
  of(orbitals: readonly number[], modes: readonly number[]): number {
    if (modes.length === 0) return 1;
    const sites = modes.map((mode) => this.siteOf[orbitals[mode >> 2]]);
    const later = Math.max(...sites);
    const placed = modes.map((mode, i) => (mode & 3) + (sites[i] === later ? 4 : 0));
    return sortingSign(placed) * this.values[indexOf(Math.min(...sites), later, maskOf(placed))];
  }

  /** Adds `scale` times the share that each product has in an expectation term's operators. */
  enter(site: number, term: Pick<MomentTerm, "earlier" | "polynomial">, values: Float64Array, scale: number): void {
    const earlier = term.earlier.length > 0 ? term.earlier : [site];
    for (const [mask, weight] of term.polynomial) {
      const modes = modesOf(mask);
      const addsElectrons = modesOf(mask & 3).length > modesOf(mask & 12).length;
      for (const product of addsElectrons ? [modes, modes.map((mode) => mode ^ 2).reverse()] : [modes]) {
        // On a tree, the orbital in slot 0 may have the higher number.
        const [direct, swapped] = [product, product.map((mode) => mode ^ 4)].map((each) => [
          maskOf(each),
          sortingSign(each),
        ]);
        earlier.forEach((first, i) => {
          const [bits, sign] = first > site ? swapped : direct;
          this.values[indexOf(Math.min(first, site), Math.max(first, site), bits)] += sign * scale * weight * values[i];
        });
      }
    }
  }
}

function indexOf(earlier: number, later: number, mask: number): number {
  return PRODUCTS * ((later * (later + 1)) / 2 + earlier) + mask;
}

/** One sweep of O(K²M³) for each spin rank that the state can show. */
export async function* measureMoments(
  state: State,
  order: readonly number[],
  selection: OperatorFilter,
  storage: Storage | undefined,
): AsyncGenerator<void, OrbitalMoments> {
  const network = state instanceof Mps ? state.chain : state.tree;
  const { symmetry, target } = network;
  const moments = new OrbitalMoments(order);
  const ranks = symmetry
    .fuse(target, symmetry.conjugate(target))
    .filter((rank) => symmetry.multipletSize(rank) <= LARGEST_MULTIPLET);
  // By the Wigner–Eckart theorem, the polynomial's value is (−1)^k C(S S, k 0|S S) times that of the scalar, and its
  // squared norm is 1 / (2k + 1).
  const scaleOf = (rank: Sector): number => {
    const members = symmetry.multipletSize(rank);
    return (
      (members % 4 === 1 ? 1 : -1) * members * symmetry.clebschGordan(target, twiceSpinOf(target), rank, 0, target)
    );
  };
  if (state instanceof Mps) {
    for (const rank of ranks) {
      const mpo = orbitalPairMpo(siteIrrepsOf(network), symmetry, rank, selection);
      yield* measureTerms(mpo, { bra: state, ket: state }, storage, ({ site, term, values }) =>
        moments.enter(site, term, values, scaleOf(rank)),
      );
    }
    return moments;
  }
  yield* measureTree(treeOrbitalPairs(siteIrrepsOf(network), symmetry, ranks, selection), state, storage, {
    site: ({ site, term, values }) => moments.enter(site, term, values, scaleOf(term.rank)),
    fork: ({ term, values }) =>
      term.later.forEach((site, row) =>
        moments.enter(site, term, values.subarray(row * term.earlier.length), scaleOf(term.rank)),
      ),
  });
  return moments;
}
