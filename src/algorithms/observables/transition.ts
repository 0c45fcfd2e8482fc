import type { Mps } from "../../states/mps.js";
import { memberOf, physicalState } from "../../states/recouple.js";
import { reordered } from "../../states/reorder.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreState, saveState } from "../../states/saving.js";
import { dot } from "../../kernel/index.js";
import { identityMpo } from "../../operators/identity.js";
import type { Storage } from "../../environments/environment-store.js";
import { ProjectedProduct } from "../../environments/projected-product.js";
import { clebschGordan } from "../../symmetry/wigner.js";
import { during, type Work } from "../progress.js";
import { measureDensities } from "./density-matrices.js";
import { cube, type Dataset, type Datasets, list, scalar } from "./quantities.js";
import { rotatedBack } from "./rotated.js";
import type { Measuring } from "./state.js";

/** One exchange of neighbours can multiply a bond's states by 4. With room for that, far less is lost than the state has discarded. */
const REORDERING_GROWTH = 4;
/** So many states cost little, and make a small state exact. */
const LEAST_ROOM = 500;
/** Of a density matrix. */
const ROUNDING = 1e-14;

export interface Eigenstate {
  readonly state: SavedState;
  readonly energy: number;
}

/** The pairs [bra, ket], with bra before ket, between which an operator with no charge and this spin can act. */
export function connectedPairs(
  states: readonly Pick<SavedState, "electrons" | "twiceSpin">[],
  spin: 0 | 1 = 0,
): [number, number][] {
  return states.flatMap((bra, i) =>
    states.flatMap((ket, j): [number, number][] =>
      i < j && bra.electrons === ket.electrons && Math.abs(bra.twiceSpin - ket.twiceSpin) <= 2 * spin ? [[i, j]] : [],
    ),
  );
}

export function measureTransition(bra: Eigenstate, ket: Eigenstate, measuring: Measuring): Work<Datasets> {
  return during("measuring a transition", transition(bra, ket, measuring));
}

/** Two states that were found without transitions in mind may each have an order of its own. */
function* inOrderOf(saved: SavedState, order: readonly number[]): Generator<void, SavedState> {
  if (saved.order.join() === order.join()) return saved;
  yield;
  const state = restoreState(saved);
  const truncation = { bondDim: Math.max(REORDERING_GROWTH * state.bondDim, LEAST_ROOM), discardedWeight: ROUNDING };
  return saveState(reordered({ state, order: saved.order }, order, truncation).state, order);
}

async function* transition(bra: Eigenstate, ket: Eigenstate, measuring: Measuring): AsyncGenerator<unknown, Datasets> {
  const { quantities, restricted, dipoles, storage } = measuring;
  const { order, rotation } = ket.state;
  const states = [yield* inOrderOf(physicalState(bra.state), order), physicalState(ket.state)] as const;
  const [left, right] = states.map(restoreState);
  const datasets: Record<string, Dataset> = { overlap: scalar(yield* overlap(left, right)) };
  if (quantities.includes("transition_spin_density")) {
    datasets["spin_density"] = cube(rotatedBack(yield* spinTransition(...states, storage), rotation), order.length, 2);
  }
  const spinFree = (["transition_rdm1", "transition_rdm2", "oscillator_strength"] as const).some((each) =>
    quantities.includes(each),
  );
  if (!spinFree || bra.state.twiceSpin !== ket.state.twiceSpin) return datasets;
  const electrons = quantities.includes("transition_rdm2") ? 2 : 1;
  const measured = yield* measureDensities(left, right, { order, electrons, bySpin: !restricted }, storage);
  const [one, two] = [measured.one, measured.two].map((array) => rotatedBack(array, rotation));
  const suffix = restricted ? "" : "s";
  datasets[`rdm1${suffix}`] = cube(one, order.length, 2);
  if (electrons === 2) datasets[`rdm2${suffix}`] = cube(two, order.length, 4);
  if (dipoles !== undefined && quantities.includes("oscillator_strength")) {
    const dipole = transitionDipole(one, dipoles, order.length);
    datasets["dipole"] = list(dipole);
    datasets["oscillator_strength"] = scalar((2 / 3) * Math.abs(ket.energy - bra.energy) * dot(dipole, dipole));
  }
  return datasets;
}

async function* overlap(bra: Mps, ket: Mps): AsyncGenerator<void, number> {
  if (bra.chain.target !== ket.chain.target) return 0;
  const image = new ProjectedProduct(identityMpo(ket.chain.symmetry, ket.chain.sites), bra, ket);
  try {
    yield* image.build();
    const local = bra.open(bra.startingSide, 1);
    return dot(image.within(local), local.roots[0].data);
  } finally {
    await image.release();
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
  const { one } = yield* measureDensities(
    memberOf(bra, shared),
    memberOf(ket, shared),
    { order, electrons: 1, bySpin: true },
    storage,
  );
  const scale =
    clebschGordan(twiceSpin, twiceSpin, 2, bra.twiceSpin - twiceSpin, bra.twiceSpin) /
    clebschGordan(twiceSpin, shared, 2, 0, bra.twiceSpin);
  return density.map((_, pq) => {
    const qp = (pq % size) * size + Math.floor(pq / size);
    return scale * Math.SQRT1_2 * (one[qp] - one[size ** 2 + qp]);
  });
}

/** ⟨bra|Σ r|ket⟩, from the mean position of the orbitals, so that a small overlap does not make it depend on the origin. */
function transitionDipole(density: Float64Array, dipoles: Float64Array, size: number): Float64Array {
  const trace = (matrix: Float64Array): number =>
    matrix.reduce((sum, value, i) => sum + (i % (size + 1) ? 0 : value), 0);
  return Float64Array.from([0, 1, 2], (axis) => {
    const position = dipoles.subarray(axis * size * size, (axis + 1) * size * size);
    return dot(position, density) - (trace(position) / size) * trace(density);
  });
}
