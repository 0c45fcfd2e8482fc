/** The 3-RDM Γ[pq, rs, tu] = Σ ⟨p† r† t† u s q⟩ over spins, in O(K⁴M³ + K⁶M²), and the one contraction of it that is needed. */
import { allocateZeros, release, timed, zeros } from "../../kernel/index.js";
import type { Communicator } from "../../parallel/communicator.js";
import type { Mps } from "../../states/mps.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreState, siteIrrepsOf } from "../../states/saving.js";
import {
  isCreator,
  modesOf,
  type Polynomial,
  slotOf,
  sortingSign,
  spinOf,
} from "../../operators/fermion-polynomial.js";
import { forEachProduct } from "../../operators/complementary/coefficients.js";
import { threeBodyMpo } from "../../operators/complementary/density.js";
import type { Storage } from "../../environments/environment-store.js";
import { measureTerms } from "../../environments/expectation-terms.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";

/** One element for each set of three pairs, in an array for each highest pair. One array could not hold those of 55 orbitals. */
type ThreeRdm = readonly Float64Array[];

/** The number of elements that are stored. */
export function threeBodyLength(orbitals: number): number {
  const pairs = orbitals ** 2;
  return (pairs * (pairs + 1) * (pairs + 2)) / 6;
}

/** It makes each rank measure its part, and add that part's contraction to the leader's. */
export interface ThreeRdmRequest {
  readonly kind: "three-body";
  readonly state: SavedState;
  readonly two: Float64Array;
}

/** X[p, q, r, x] = Σ Γ[pq, rv, tu] (xv|tu), by sites. */
export function contractedThreeRdm(
  state: SavedState,
  two: Float64Array,
  storage: Storage | undefined,
  communicator?: Communicator,
): AsyncGenerator<void, Float64Array> {
  const request: ThreeRdmRequest = { kind: "three-body", state, two };
  communicator?.announce(request);
  return contractOwnPart(request, storage, communicator);
}

export async function answerThreeRdm(
  communicator: Communicator,
  request: ThreeRdmRequest,
  storage: Storage,
): Promise<void> {
  await communicator.complete(contractOwnPart(request, storage, communicator));
}

/** Gives Γ[pq, rs, tu] between two states of one sector and one order, by sites, with pq = pK + q. */
export async function* threeRdm(
  savedBra: SavedState,
  savedKet: SavedState,
  storage: Storage | undefined,
): AsyncGenerator<void, (pq: number, rs: number, tu: number) => number> {
  const [ket, size] = [restoreState(savedKet), savedKet.order.length];
  const bra = savedBra === savedKet ? ket : restoreState(savedBra);
  const sums = emptySums(size, zeros);
  yield* addProducts(sums, { bra, ket }, storage, undefined);
  const transposed = bra === ket ? transposedPairs(size) : undefined;
  return (pq, rs, tu) => densityAt(sums, pq, rs, tu, transposed);
}

function emptySums(size: number, allocate: (length: number) => Float64Array): ThreeRdm {
  return Array.from({ length: size ** 2 }, (_, high) => allocate(((high + 1) * (high + 2)) / 2));
}

async function* addProducts(
  sums: ThreeRdm,
  states: { readonly bra: Mps; readonly ket: Mps },
  storage: Storage | undefined,
  communicator: Communicator | undefined,
): AsyncGenerator<void, void> {
  const { chain } = states.ket;
  const [size, at] = [chain.length, new Int32Array(7)];
  const mpo = timed("setup", () => threeBodyMpo(siteIrrepsOf(chain), chain.symmetry, communicator));
  yield* measureTerms(mpo, states, storage, ({ site, term, values, plusAdjoint }) => {
    const terms = termsOf(term.scalar.polynomial);
    forEachProduct(term.scalar, site, at, (index) => {
      // Each element of one state is read as its mean with the transposed one, which makes up the adjoints.
      const value = plusAdjoint ? 2 * values[index] : values[index];
      for (const { weight, slots } of terms) {
        const [pq, rs] = [at[slots[0]] * size + at[slots[1]], at[slots[2]] * size + at[slots[3]]];
        const tu = at[slots[4]] * size + at[slots[5]];
        sums[Math.max(pq, rs, tu)][indexOf(pq, rs, tu)] += weight * value;
      }
    });
  });
}

async function* contractOwnPart(
  { state: saved, two }: ThreeRdmRequest,
  storage: Storage | undefined,
  communicator: Communicator | undefined,
): AsyncGenerator<void, Float64Array> {
  const state = restoreState(saved);
  const { length: size } = state.chain;
  const sums = emptySums(size, allocateZeros);
  try {
    yield* addProducts(sums, { bra: state, ket: state }, storage, communicator);
    const contracted = zeros(size ** 4);
    const [slab, integrals] = [new DenseMatrix(size, size ** 3), new DenseMatrix(size, size ** 3, two)];
    for (let pq = 0; pq < size ** 2; pq++) {
      timed("measure", () => unpack(sums, size, pq, slab.data));
      new DenseMatrix(size, size, contracted, pq * size ** 2).addProduct(slab, integrals.transposed);
      yield;
    }
    communicator?.sum(contracted);
    return contracted;
  } finally {
    sums.forEach(release);
  }
}

/** Within the array of the highest pair. */
function indexOf(a: number, b: number, c: number): number {
  const [high, low] = [Math.max(a, b, c), Math.min(a, b, c)];
  const middle = a + b + c - high - low;
  return (middle * (middle + 1)) / 2 + low;
}

function elementOf(sums: ThreeRdm, a: number, b: number, c: number): number {
  return sums[Math.max(a, b, c)][indexOf(a, b, c)];
}

function transposedPairs(size: number): Int32Array {
  return Int32Array.from({ length: size ** 2 }, (_, pair) => (pair % size) * size + Math.floor(pair / size));
}

/** A product counts once for each order of its pairs that gives these indices. `transposed` is for equal states. */
function densityAt(sums: ThreeRdm, pq: number, rs: number, tu: number, transposed: Int32Array | undefined): number {
  const orders = pq === rs && rs === tu ? 6 : pq === rs || rs === tu || pq === tu ? 2 : 1;
  const own = elementOf(sums, pq, rs, tu);
  if (transposed === undefined) return orders * own;
  return (orders * (own + elementOf(sums, transposed[pq], transposed[rs], transposed[tu]))) / 2;
}

/** into[rs, tu] = Γ[pq, rs, tu] */
function unpack(sums: ThreeRdm, size: number, pq: number, into: Float64Array): void {
  const [pairs, transposed] = [size * size, transposedPairs(size)];
  for (let rs = 0; rs < pairs; rs++) {
    for (let tu = 0; tu <= rs; tu++)
      into[rs * pairs + tu] = into[tu * pairs + rs] = densityAt(sums, pq, rs, tu, transposed);
  }
}

interface DensityElement {
  readonly weight: number;
  /** p, q, r, s, t, u */
  readonly slots: readonly number[];
}

const PAIRINGS = ["012", "021", "102", "120", "201", "210"].map((digits) => Array.from(digits, Number));
const knownTerms = new WeakMap<Polynomial, DensityElement[]>();

/** The elements that a scalar has a share in: each way to pair its creators with annihilators of the same spin. */
function termsOf(polynomial: Polynomial): DensityElement[] {
  const known = knownTerms.get(polynomial);
  if (known !== undefined) return known;
  const weights = new Map<string, number>();
  for (const [mask, weight] of polynomial) {
    const modes = modesOf(mask);
    const [creators, annihilators] = [modes.filter(isCreator), modes.filter((mode) => !isCreator(mode))];
    for (const pairing of PAIRINGS) {
      const partners = pairing.map((index) => annihilators[index]);
      if (creators.some((mode, i) => spinOf(mode) !== spinOf(partners[i]))) continue;
      const pairs = creators.map((mode, i) => `${slotOf(mode)}${slotOf(partners[i])}`);
      const key = pairs.sort().join("");
      weights.set(key, (weights.get(key) ?? 0) + weight * sortingSign([...creators, ...partners.reverse()]));
    }
  }
  const terms = [...weights]
    .filter(([, weight]) => Math.abs(weight) > 1e-12)
    .map(([key, weight]) => ({ weight, slots: Array.from(key, Number) }));
  knownTerms.set(polynomial, terms);
  return terms;
}
