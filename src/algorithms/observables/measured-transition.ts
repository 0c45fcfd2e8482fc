/** Two states while a transition between them is measured: their overlap, transition densities, Dyson orbital and transition dipole. */
import type { Mps } from "../../states/mps.js";
import { memberOf } from "../../states/recouple.js";
import { reordered } from "../../states/reorder.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreState, saveState } from "../../states/saving.js";
import { rotatedBack } from "../../integrals/rotation.js";
import { type Complex, complexDot, dot } from "../../kernel/index.js";
import { identityMpo } from "../../operators/algebra.js";
import type { Storage } from "../../environments/environment-store.js";
import { ProjectedProduct } from "../../environments/projected-product.js";
import { sumOverSites } from "../../operators/excitation.js";
import { adjoint, creators } from "../../operators/fermion-polynomial.js";
import { orbitalOperator } from "../../operators/orbital-site.js";
import { twiceSpinOf } from "../../symmetry/sector.js";
import { clebschGordan } from "../../symmetry/wigner.js";
import type { PackedDensity } from "../../tensor/packed-density.js";
import type { Truncation } from "../../tensor/truncation.js";
import { expectation } from "../expectation.js";
import { during, type Work } from "../progress.js";
import { type DensityMatrices, measureDensities } from "./density-matrices.js";
import type { Intermediate, MeasuredSystem } from "./measured-state.js";
import { measureThreeRdm, toInputOrbitals } from "./three-body.js";

export const MEASURING_TRANSITION = "measuring a transition";

/** One exchange of neighbours can multiply a bond's states by 4. With room for that, far less is lost than the state has discarded. */
const REORDERING_GROWTH = 4;
/** So many states cost little, and make a small state exact. */
const LEAST_BOND_DIM = 500;
/** Eigenvalues of a density matrix below this are rounding error. */
const ROUNDING = 1e-14;

type Labels = Pick<SavedState, "electrons" | "twiceSpin">;
type Operator = { readonly changes?: "spin" | "electrons" };

/** Whether an operator leads from one state to the other: one of spin 0, of spin 1, or a creator or annihilator. */
export function connects({ changes }: Operator, bra: Labels, ket: Labels): boolean {
  const [electrons, spin] = [Math.abs(bra.electrons - ket.electrons), Math.abs(bra.twiceSpin - ket.twiceSpin)];
  return changes === "electrons" ? electrons === 1 && spin === 1 : electrons === 0 && spin <= (changes ? 2 : 0);
}

/** The pairs [bra, ket], with bra before ket, that any of the operators connects. */
export function connectedPairs(states: readonly Labels[], operators: readonly Operator[]): [number, number][] {
  return states.flatMap((bra, i) =>
    states.flatMap((ket, j): [number, number][] =>
      i < j && operators.some((operator) => connects(operator, bra, ket)) ? [[i, j]] : [],
    ),
  );
}

/** For a state whose order or orbitals change. */
export function roomToRearrange(bondDim: number): Truncation {
  return { bondDim: Math.max(REORDERING_GROWTH * bondDim, LEAST_BOND_DIM), discardedWeight: ROUNDING };
}

/** Two states that were found without transitions in mind may each have an order of its own. */
export function* inOrderOf(saved: SavedState, order: readonly number[]): Generator<void, SavedState> {
  if (saved.order.join() === order.join()) return saved;
  yield;
  const state = restoreState(saved);
  const truncation = roomToRearrange(state.bondDim);
  return saveState(reordered({ state, order: saved.order }, order, truncation).state, order);
}

/** Two states in one orbital order. Arrays over orbitals are in the input's order and orbitals. */
export class MeasuredTransition {
  readonly size: number;
  private readonly chains: readonly Mps[];
  private known: DensityMatrices | undefined;

  /** `gap` is the ket's energy less the bra's, and `uses` lists the intermediates of all that will be measured. */
  constructor(
    private readonly bra: SavedState,
    private readonly ket: SavedState,
    readonly gap: number,
    readonly system: MeasuredSystem,
    private readonly uses: readonly Intermediate[],
  ) {
    this.size = ket.order.length;
    this.chains = [bra, ket].map(restoreState);
  }

  get complex(): boolean {
    return this.chains[1].complex;
  }

  overlap(): Work<Complex> {
    return during(MEASURING_TRANSITION, overlap(this.chains[0], this.chains[1]));
  }

  /** The transition density matrices. With unrestricted orbitals they are kept apart by spin. */
  async *densities(): Work<DensityMatrices> {
    if (this.known) return this.known;
    const [[bra, ket], { order, rotation }, { restricted, storage, communicator }] = [
      this.chains,
      this.ket,
      this.system,
    ];
    const request = { order, electrons: this.uses.includes("rdm2") ? 2 : 1, bySpin: !restricted } as const;
    const sweep = measureDensities(bra, ket, request, storage, communicator);
    const { one, two, imaginary } = yield* during(MEASURING_TRANSITION, sweep);
    return (this.known = { one: rotatedBack(one, rotation), two: rotatedBack(two, rotation), imaginary });
  }

  async *threeRdm(): Work<PackedDensity> {
    const { storage, communicator } = this.system;
    const density = yield* during(MEASURING_TRANSITION, measureThreeRdm(this.bra, this.ket, storage, communicator));
    yield* during(MEASURING_TRANSITION, toInputOrbitals(density, this.ket.rotation));
    return density;
  }

  async *spinDensity(): Work<Float64Array> {
    const density = yield* during(MEASURING_TRANSITION, spinTransition(this.bra, this.ket, this.system.storage));
    return rotatedBack(density, this.ket.rotation);
  }

  async *dysonOrbital(): Work<Float64Array> {
    const [ion, parent] = [this.bra, this.ket].sort((a, b) => a.electrons - b.electrons);
    return rotatedBack(yield* during(MEASURING_TRANSITION, removalAmplitudes(ion, parent)), this.ket.rotation);
  }
}

/** [p] = ⟨ion|a_pσ|parent⟩ between the members M = S, where σ is the difference of their spins. */
async function* removalAmplitudes(ion: SavedState, parent: SavedState): AsyncGenerator<void, Float64Array> {
  const [bra, ket] = [ion, parent].map((state) =>
    state.symmetry === "su2" ? memberOf(state, state.twiceSpin) : restoreState(state),
  );
  const { symmetry, sites } = ket.chain;
  const removed = creators(symmetry).find(({ charge }) => twiceSpinOf(charge) === parent.twiceSpin - ion.twiceSpin);
  const amplitudes = new Float64Array(sites.length);
  for (const [site, irrep] of parent.siteIrreps.entries()) {
    if (removed === undefined || irrep !== (ion.irrep ^ parent.irrep)) continue;
    const { charge, elements } = orbitalOperator(symmetry, adjoint(symmetry, removed), irrep);
    const mpo = sumOverSites(symmetry, sites, charge, false, (place, _, at) => (place === site ? elements[at] : 0));
    // The operator's string of parities runs to the right, and that of determinants to the left.
    amplitudes[parent.order[site]] = (-1) ** parent.electrons * (yield* expectation(mpo, bra, ket));
  }
  return amplitudes;
}

export async function* overlap(bra: Mps, ket: Mps): AsyncGenerator<void, Complex> {
  if (bra.chain.target !== ket.chain.target) return [0, 0];
  const projected = new ProjectedProduct(identityMpo(ket.chain.symmetry, ket.chain.sites), bra, ket);
  try {
    yield* projected.build();
    const local = bra.open(bra.startingSide, 1);
    const [image, [{ data }]] = [projected.within(local), local.roots];
    return bra.complex ? complexDot(data, image) : [dot(image, data), 0];
  } finally {
    await projected.release();
  }
}

/**
 * [p, q] = ⟨S S|T_pq(1, S − S′)|S′ S′⟩ (Li and Chan 2017, Eq. 31 to 33). The component 0, (p†α qα − p†β qβ)/√2, is measured
 * between members of one Sz, and the Wigner–Eckart theorem gives the one that is wanted.
 */
async function* spinTransition(
  bra: SavedState,
  ket: SavedState,
  storage: Storage | undefined,
): AsyncGenerator<void, Float64Array> {
  const { order, twiceSpin } = ket;
  const [size, shared] = [order.length, Math.min(bra.twiceSpin, twiceSpin)];
  const density = new Float64Array(size ** 2);
  if (bra.twiceSpin + twiceSpin === 0) return density;
  const request = { order, electrons: 1, bySpin: true } as const;
  const { one } = yield* measureDensities(memberOf(bra, shared), memberOf(ket, shared), request, storage, undefined);
  const scale =
    clebschGordan(twiceSpin, twiceSpin, 2, bra.twiceSpin - twiceSpin, bra.twiceSpin) /
    clebschGordan(twiceSpin, shared, 2, 0, bra.twiceSpin);
  return density.map((_, pq) => {
    const qp = (pq % size) * size + Math.floor(pq / size);
    return scale * Math.SQRT1_2 * (one[qp] - one[size ** 2 + qp]);
  });
}

/** ⟨bra|Σ r|ket⟩, from the mean position of the orbitals, so that a small overlap does not make it depend on the origin. */
export function transitionDipole(density: Float64Array, dipoles: Float64Array, size: number): Float64Array {
  const trace = (matrix: Float64Array): number =>
    matrix.reduce((sum, value, i) => sum + (i % (size + 1) ? 0 : value), 0);
  return Float64Array.from([0, 1, 2], (axis) => {
    const position = dipoles.subarray(axis * size * size, (axis + 1) * size * size);
    return dot(position, density) - (trace(position) / size) * trace(density);
  });
}
