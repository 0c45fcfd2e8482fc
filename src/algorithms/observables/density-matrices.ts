/** The one- and two-electron reduced density matrices of a chain or a tree, and those between two chains. */
import { zeros } from "../../kernel/index.js";
import { Mps } from "../../states/mps.js";
import {
  countOf,
  type ExcitationTerm,
  excitationTerms,
  type Members,
  mergedTerms,
  SITE_SLOT,
} from "../../operators/complementary/coefficients.js";
import { type DensityTerm, densityMpo, treeDensities } from "../../operators/complementary/density.js";
import { forkPolynomial } from "../../operators/complementary/forks.js";
import type { Polynomial } from "../../operators/fermion-polynomial.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreState, saveState, siteIrrepsOf, type AnyState } from "../../states/saving.js";
import type { Communicator } from "../../parallel/communicator.js";
import type { Storage } from "../../environments/environment-store.js";
import { measureTerms, measureTree, type SiteValues } from "../../environments/expectation-terms.js";
import { irrepProduct } from "../../symmetry/momentum.js";
import { irrepOf } from "../../symmetry/sector.js";

export interface DensityRequest {
  /** `order[site]` is the orbital, by which the results are indexed. */
  readonly order: readonly number[];
  readonly electrons: 1 | 2;
  /** Under U(1): keep α and β apart, in leading indices (α, β) and (αα, αβ, ββ). */
  readonly bySpin: boolean;
}

/** one[p, q] = ⟨q† p⟩ and two[p, q, r, s] = ⟨p† r† s q⟩, as in PySCF. */
export interface DensityMatrices {
  readonly one: Float64Array;
  /** Empty if it was not asked for. */
  readonly two: Float64Array;
  /** Their imaginary parts, which only complex chains have. */
  readonly imaginary?: DensityMatrices | undefined;
}

/** It makes each rank measure its part, and add it to the leader's. */
export interface DensitiesRequest {
  readonly kind: "densities";
  /** The ket, and the bra if that is another state. */
  readonly states: readonly SavedState[];
  readonly request: DensityRequest;
}

/** Between chains with the same electrons, spin and orbital order, in O(K³M³ + K⁴M²). */
export async function* measureDensities(
  bra: Mps,
  ket: Mps,
  request: DensityRequest,
  storage: Storage | undefined,
  ranks: Communicator | undefined,
): AsyncGenerator<void, DensityMatrices> {
  // The 1-RDM alone costs little, and nearly all of that would be repeated by every rank.
  const communicator = request.electrons === 2 ? ranks : undefined;
  const saved = (): SavedState[] => [...new Set([ket, bra])].map((state) => saveState(state, request.order));
  communicator?.announce({ kind: "densities", states: saved(), request } satisfies DensitiesRequest);
  return yield* measureOwnPart(bra, ket, request, storage, communicator);
}

export async function answerDensities(
  communicator: Communicator,
  { states, request }: DensitiesRequest,
  storage: Storage,
) {
  const [ket, bra = ket] = states.map(restoreState);
  await communicator.complete(measureOwnPart(bra, ket, request, storage, communicator));
}

async function* measureOwnPart(...[bra, ket, request, storage, communicator]: Parameters<typeof measureDensities>) {
  const { chain } = ket;
  const matrices = { ...emptyDensities(request), ...(ket.complex && { imaginary: emptyDensities(request) }) };
  const irrep = irrepProduct(chain.symmetry, irrepOf(chain.target), irrepOf(bra.chain.target), -1);
  const mpo = densityMpo(siteIrrepsOf(chain), chain.symmetry, request.electrons, irrep, communicator);
  yield* measureTerms(mpo, { bra, ket }, storage, (found) => spreadAtSite(found, request, matrices));
  for (const { one, two } of matrices.imaginary ? [matrices, matrices.imaginary] : [matrices])
    for (const matrix of [one, two]) communicator?.sum(matrix);
  return matrices;
}

/** The density matrices of a chain's or a tree's first root. */
export async function* measureOwnDensities(
  state: AnyState,
  request: DensityRequest,
  storage: Storage | undefined,
  communicator: Communicator | undefined,
): AsyncGenerator<void, DensityMatrices> {
  if (state instanceof Mps) return yield* measureDensities(state, state, request, storage, communicator);
  const matrices = emptyDensities(request);
  yield* measureTree(treeDensities(siteIrrepsOf(state.tree), state.tree.symmetry, request.electrons), state, storage, {
    site: (found) => spreadAtSite(found, request, matrices),
    fork({ term: { legs, members, kinds }, values, plusAdjoint }) {
      const axes = [2, 1, 0].map((place) => ({ members: members[place], firstSlot: 2 * legs[place] }));
      spread({ values, plusAdjoint, polynomial: forkPolynomial(state.tree.symmetry, kinds), axes }, request, matrices);
    },
  });
  return matrices;
}

function emptyDensities({ order: { length }, electrons, bySpin }: DensityRequest): DensityMatrices {
  return {
    one: new Float64Array((bySpin ? 2 : 1) * length ** 2),
    two: zeros(electrons === 1 ? 0 : (bySpin ? 3 : 1) * length ** 4),
  };
}

function spreadAtSite(
  { site, term, values, imaginary, plusAdjoint }: SiteValues<DensityTerm>,
  request: DensityRequest,
  into: DensityMatrices,
): void {
  const { left, right, polynomial } = term.scalar;
  const axes = [
    { members: [[site]], firstSlot: SITE_SLOT },
    { members: right.members, firstSlot: SITE_SLOT + 1 },
    { members: left.members, firstSlot: SITE_SLOT - left.members.length },
  ];
  spread({ values, plusAdjoint, polynomial, axes }, request, into);
  if (into.imaginary) spread({ values: imaginary, plusAdjoint, polynomial, axes }, request, into.imaginary, -1);
}

/** The measured values of one scalar product, with three indices. */
interface ScalarValues {
  readonly polynomial: Polynomial;
  /** For each index, the orbitals that it runs over and the first of their slots in the polynomial. */
  readonly axes: readonly { readonly members: Members; readonly firstSlot: number }[];
  readonly values: Float64Array;
  readonly plusAdjoint: boolean;
}

/**
 * The scalar products are an orthonormal basis, so each element is the sum of their values times its weight in them.
 * An adjoint's value is `adjointSign` times the term's.
 */
function spread(
  { polynomial, axes, values, plusAdjoint }: ScalarValues,
  { order, bySpin }: DensityRequest,
  into: DensityMatrices,
  adjointSign = 1,
): void {
  const size = order.length;
  const elements = elementsOf(excitationTerms(polynomial), plusAdjoint ? adjointSign : 0, bySpin);
  for (const { weight, spinPq, spinRs, p, q, r, s } of elements) {
    const slots = r < 0 ? [q, p] : [p, q, r, s];
    const strideOf = (slot: number): number => slots.reduce((stride, each) => stride * size + Number(each === slot), 0);
    const [pages, rows, columns] = axes.map(({ members, firstSlot }) => {
      const offsets = new Array<number>(countOf(members)).fill(0);
      members.forEach((sites, k) => {
        const stride = strideOf(firstSlot + k);
        for (let i = 0; i < sites.length; i++) offsets[i] += stride * order[sites[i]];
      });
      return offsets;
    });
    const start = (spinPq + spinRs) * size ** slots.length;
    const target = r < 0 ? into.one : into.two;
    let index = 0;
    for (const page of pages) {
      for (const row of rows)
        for (let i = 0; i < columns.length; i++) target[start + page + row + columns[i]] += weight * values[index++];
    }
  }
}

/** Each term with the electrons swapped too, which is the same operator, and with its adjoint times a factor. */
function elementsOf(terms: readonly ExcitationTerm[], ofAdjoint: number, bySpin: boolean): ExcitationTerm[] {
  const all = terms
    .flatMap((term) => {
      const { weight, spinPq, spinRs, p, q, r, s } = term;
      return r < 0 ? [term] : [term, { weight, spinPq: spinRs, spinRs: spinPq, p: r, q: s, r: p, s: q }];
    })
    .flatMap((term) =>
      ofAdjoint
        ? [term, { ...term, weight: ofAdjoint * term.weight, p: term.q, q: term.p, r: term.s, s: term.r }]
        : [term],
    );
  return mergedTerms(
    bySpin
      ? all.filter(({ spinPq, spinRs, r }) => r < 0 || spinPq <= spinRs)
      : all.map((term) => ({ ...term, spinPq: 0, spinRs: 0 })),
  );
}
