import type { Mps } from "../../network/mps.js";
import type { SavedState } from "../../network/saved-state.js";
import { restoreState } from "../../network/saving.js";
import { dot } from "../../kernel/index.js";
import { identityMpo } from "../../operators/identity.js";
import { Image } from "../../sweep/image.js";
import { during, type Work } from "../progress.js";
import { measureDensities } from "./density-matrices.js";
import { cube, type Dataset, type Datasets, list, scalar } from "./quantities.js";
import type { Measuring } from "./state.js";

export interface Eigenstate {
  readonly state: SavedState;
  readonly energy: number;
}

/** The pairs [bra, ket], with bra before ket, between which an operator without spin or charge can act. */
export function connectedPairs(states: readonly Pick<SavedState, "electrons" | "twiceSpin">[]): [number, number][] {
  return states.flatMap((bra, i) =>
    states.flatMap((ket, j): [number, number][] =>
      i < j && bra.electrons === ket.electrons && bra.twiceSpin === ket.twiceSpin ? [[i, j]] : [],
    ),
  );
}

export function measureTransition(bra: Eigenstate, ket: Eigenstate, measuring: Measuring): Work<Datasets> {
  return during("measuring a transition", transition(bra, ket, measuring));
}

async function* transition(bra: Eigenstate, ket: Eigenstate, measuring: Measuring): AsyncGenerator<unknown, Datasets> {
  const { quantities, restricted, dipoles, storage } = measuring;
  const { order } = ket.state;
  if (order.join() !== bra.state.order.join()) throw new Error("The two states have different orbital orders.");
  const [left, right] = [restoreState(bra.state), restoreState(ket.state)];
  const datasets: Record<string, Dataset> = { overlap: scalar(yield* overlap(left, right)) };
  if (!quantities.some((quantity) => quantity.startsWith("transition") || quantity === "oscillator_strength")) {
    return datasets;
  }
  const electrons = quantities.includes("transition_rdm2") ? 2 : 1;
  const { one, two } = yield* measureDensities(left, right, { order, electrons, bySpin: !restricted }, storage);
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
  const image = new Image(identityMpo(ket.chain.symmetry, ket.chain.sites), bra, ket);
  try {
    yield* image.build();
    const local = bra.open(bra.startingSide, 1);
    return dot(image.within(local), local.roots[0].data);
  } finally {
    await image.release();
  }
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
