/** The 3-RDM of a chain, or that between two, in O(K⁴M³ + K⁶M²). `packed-density.ts` defines it. */
import type { Storage } from "../../environments/environment-store.js";
import { measureTerms } from "../../environments/expectation-terms.js";
import { timed, zeros } from "../../kernel/index.js";
import { forEachProduct } from "../../operators/complementary/coefficients.js";
import { threeBodyMpo } from "../../operators/complementary/density.js";
import {
  isCreator,
  modesOf,
  type Polynomial,
  slotOf,
  sortingSign,
  spinOf,
} from "../../operators/fermion-polynomial.js";
import type { Communicator } from "../../parallel/communicator.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreState, siteIrrepsOf } from "../../states/saving.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import {
  emptyDensity,
  type PackedDensity,
  placeOf,
  transformDensity,
  transposedPairs,
} from "../../tensor/packed-density.js";

/** It makes each rank measure its part, and add it to the leader's. */
export interface ThreeRdmRequest {
  readonly kind: "three-rdm";
  /** The ket, and the bra if that is another state. The result is indexed by the ket's `order`. */
  readonly states: readonly SavedState[];
}

/** Between states with the same electrons, spin and orbital order. */
export function measureThreeRdm(
  bra: SavedState,
  ket: SavedState,
  storage: Storage | undefined,
  communicator: Communicator | undefined,
): AsyncGenerator<void, PackedDensity> {
  const request: ThreeRdmRequest = { kind: "three-rdm", states: [...new Set([ket, bra])] };
  communicator?.announce(request);
  return sumOfParts(request, storage, communicator);
}

export async function answerThreeRdm(
  communicator: Communicator,
  request: ThreeRdmRequest,
  storage: Storage,
): Promise<void> {
  await communicator.complete(sumOfParts(request, storage, communicator));
}

async function* sumOfParts(
  { states }: ThreeRdmRequest,
  storage: Storage | undefined,
  communicator: Communicator | undefined,
) {
  const density = emptyDensity(states[0].order.length, 3, zeros);
  yield* measureOwnPart(density, states, storage, communicator);
  for (const slab of density.slabs) communicator?.sum(slab);
  return density;
}

/** Takes a density from a state's rotated orbitals, if it has any, to the input's. */
export function* toInputOrbitals(density: PackedDensity, rotation: Float64Array | undefined): Generator<void, void> {
  if (rotation) yield* transformDensity(density, new DenseMatrix(density.orbitals, density.orbitals, rotation));
}

/** Fills an empty density with the part that falls to this rank. `states` are as in the request. */
export async function* measureOwnPart(
  density: PackedDensity,
  states: readonly SavedState[],
  storage: Storage | undefined,
  communicator: Communicator | undefined,
): AsyncGenerator<void, void> {
  const [ket, bra = ket] = states.map(restoreState);
  const [{ chain }, { order }, { slabs, orbitals: size }] = [ket, states[0], density];
  const irrep = states[0].irrep ^ states[states.length - 1].irrep;
  const mpo = timed("setup", () => threeBodyMpo(siteIrrepsOf(chain), chain.symmetry, irrep, communicator));
  const sites = new Int32Array(7);
  yield* measureTerms(mpo, { bra, ket }, storage, ({ site, term, values, plusAdjoint }) => {
    const terms = termsOf(term.scalar.polynomial);
    forEachProduct(term.scalar, site, sites, (index) => {
      // Each element of one state becomes its mean with the transposed one, which makes up the adjoints.
      const value = plusAdjoint ? 2 * values[index] : values[index];
      for (const { weight, slots } of terms) {
        const pq = order[sites[slots[0]]] * size + order[sites[slots[1]]];
        const rs = order[sites[slots[2]]] * size + order[sites[slots[3]]];
        const tu = order[sites[slots[4]]] * size + order[sites[slots[5]]];
        // A product counts once for each order of its pairs that gives these indices.
        const orders = pq === rs && rs === tu ? 6 : pq === rs || rs === tu || pq === tu ? 2 : 1;
        slabs[Math.max(pq, rs, tu)][placeOf(pq, rs, tu)] += orders * weight * value;
      }
    });
  });
  const transposed = transposedPairs(size);
  for (let a = 0; bra === ket && a < slabs.length; a++) {
    timed("measure", () => averageWithTranspose(slabs, a, transposed));
    yield;
  }
}

function averageWithTranspose(slabs: PackedDensity["slabs"], a: number, transposed: Int32Array): void {
  const own = slabs[a];
  for (let b = 0, at = 0; b <= a; b++) {
    for (let c = 0; c <= b; c++, at++) {
      const high = Math.max(transposed[a], transposed[b], transposed[c]);
      if (high > a) continue;
      const place = placeOf(transposed[a], transposed[b], transposed[c]);
      own[at] = slabs[high][place] = (own[at] + slabs[high][place]) / 2;
    }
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
