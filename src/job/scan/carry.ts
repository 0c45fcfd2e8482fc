/** Takes the orbitals and the states of one point of a scan to its neighbour, to start from them and to compare with them. */
import { cube } from "../../algorithms/observables/datasets.js";
import { inOrderOf, overlap } from "../../algorithms/observables/measured-transition.js";
import { shrunk } from "../../algorithms/start/trial.js";
import { fileOrbitals } from "../../chemistry/basis/basis.js";
import { bestPairs } from "../../chemistry/orbital-matching.js";
import { nearestOrthogonal } from "../../integrals/rotation.js";
import { OWN_SCF, orbitalsOf, rotationOf, scfOf } from "../../io/result/orbitals.js";
import type { Result, StoredState } from "../../io/result/types.js";
import { inOrbitals, renumbered } from "../../states/orbital-rotation.js";
import { physicalState } from "../../states/recouple.js";
import type { SavedState } from "../../states/saved-state.js";
import { asComplex, orbitalIrreps, restoreState } from "../../states/saving.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { listedOrbitals } from "../input/molecule/orbitals.js";
import type { Job } from "../read.js";

/** How the orbitals of one integral file correspond to those of the next. */
export interface Correspondence {
  /** For each orbital, the one with the same irrep and the same place within it, which has its role in the job. */
  readonly numbers: readonly number[];
  /** Orthogonal, with a column for each orbital: what it has become, in the next file's. Undefined where that is not known. */
  readonly images: DenseMatrix | undefined;
  /** Those of the next file. */
  readonly irreps: Uint8Array;
}

/** Overlaps that only tell roots apart need no more states on a bond. */
const OVERLAP_BOND_DIM = 128;

/**
 * The result as if it had been found for the next point's integrals, which is all that a guess needs. Undefined for a
 * tree whose orbitals change places.
 */
export function* carried(
  result: Result,
  { numbers, images, irreps }: Correspondence,
  integralsHash: string,
): Generator<void, Result | undefined> {
  const { total } = result.orbitals;
  const given = (result.job as Job).orbitals;
  const before = result.orbitals.active.map((number) => number - 1);
  const after = before.map((p) => numbers[p]).sort((a, b) => a - b);
  const places = before.map((p) => after.indexOf(numbers[p]));
  if (result.summary.tree && places.some((place, p) => place !== p)) return undefined;

  /** The frozen orbitals are always the file's own, so the others must be orthogonal to them. */
  const optimized = (index: number) => {
    const rotation = rotationOf(scfOf(result, index));
    if (rotation === undefined || images === undefined) return undefined;
    const moved = images.times(new DenseMatrix(total, total, rotation));
    const columns = numbers.map((_, k) => numbers.indexOf(k));
    const frozen = listedOrbitals(given?.frozen).map((p) => numbers[p]);
    const labels = Array.from(irreps, (irrep, p) => (frozen.includes(p) ? -1 - p : irrep));
    return cube(
      nearestOrthogonal(
        DenseMatrix.from(total, total, (p, k) => moved.at(p, columns[k])),
        labels,
      ).orthogonal.data,
      total,
      2,
    );
  };
  const shared = result.scf && optimized(0);
  const states: StoredState[] = [];
  for (const [index, { mps }] of result.states.entries()) {
    const own = result.scf ? undefined : optimized(index);
    let state = renumbered(mps, places);
    if (images && !shared && !own) {
      const block = DenseMatrix.from(after.length, after.length, (p, k) =>
        images.at(after[p], before[places.indexOf(k)]),
      );
      state = yield* inNextOrbitals(state, nearestOrthogonal(block, orbitalIrreps(state)).orthogonal);
    }
    states.push({ history: [], mps: state, datasets: own ? { [`${OWN_SCF}rotation`]: own } : {} });
  }
  const orbitals = { ...result.orbitals, active: after.map((p) => p + 1) };
  const [core, frozen] = [given?.core, given?.frozen].map((each) =>
    listedOrbitals(each)
      .map((p) => numbers[p] + 1)
      .sort((a, b) => a - b),
  );
  return {
    ...result,
    job: { orbitals: { core, frozen } },
    orbitals,
    integralsHash,
    states,
    scf: shared && { rotation: shared },
  };
}

/** `images` has a column for each active orbital of the input: what it has become in the next point's. */
function* inNextOrbitals(state: SavedState, images: DenseMatrix): Generator<void, SavedState> {
  const { rotation, order, tree } = state;
  if (rotation) return { ...state, rotation: images.times(new DenseMatrix(order.length, order.length, rotation)).data };
  if (tree) return state;
  // Each site gets the orbital that most resembles its own, which keeps the order good.
  const partners = bestPairs(images.transposed);
  const truncation = { bondDim: 2 * restoreState(state).bondDim, discardedWeight: 1e-12 };
  return (yield* inOrbitals(
    state,
    images.transposed,
    order.map((p) => partners[p]),
    truncation,
  )).state;
}

/**
 * The sizes of the overlaps between the states of a point, by rows, and those of the next. The active spaces are taken to be
 * the same, and `activeOverlap` says how true that is. `images` is undefined for a model, whose sites stay.
 */
export async function* overlapsBetween(from: Result, to: Result, images: DenseMatrix | undefined) {
  const activeOf = (result: Result, index: number): DenseMatrix =>
    fileOrbitals(
      result.orbitals.active.map((number) => number - 1),
      result.orbitals.total,
      orbitalsOf(result, index),
    );
  const [earlier, later] = [from, to].map(({ states, summary }) =>
    states.map(({ mps }, index) =>
      mps.complex && summary.states[index].time !== undefined
        ? undefined
        : shrunk([physicalState(mps)], OVERLAP_BOND_DIM)[0],
    ),
  );
  const overlaps = new DenseMatrix(earlier.length, later.length);
  const activeOverlaps = later.map(() => 0);
  for (const [i, ket] of earlier.entries()) {
    // Roots that share their orbitals and their order need the state rotated only once.
    let known: { key: string; state: SavedState } | undefined;
    for (const [j, bra] of later.entries()) {
      if (!ket || !bra || (["electrons", "twiceSpin", "irrep"] as const).some((label) => ket[label] !== bra[label]))
        continue;
      const metric = images && activeOf(from, i).times(images.transposed).times(activeOf(to, j).transposed);
      const turn = metric && nearestOrthogonal(metric, orbitalIrreps(ket), orbitalIrreps(bra));
      const key = [bra.order, turn?.orthogonal.data].join();
      if (known?.key !== key) {
        const truncation = { bondDim: OVERLAP_BOND_DIM, discardedWeight: 1e-8 };
        known = {
          key,
          state: turn
            ? (yield* inOrbitals(ket, turn.orthogonal, bra.order, truncation)).state
            : yield* inOrderOf(ket, bra.order),
        };
      }
      // A model may be real at one point and complex at the next.
      const [left, right] = [bra, known.state].map((each) =>
        restoreState(bra.complex || ket.complex ? asComplex(each) : each),
      );
      overlaps.data[i * later.length + j] = Math.hypot(...(yield* overlap(left, right)));
      activeOverlaps[j] = Math.max(activeOverlaps[j], turn?.least ?? 1);
    }
  }
  const compared = activeOverlaps.filter((each) => each > 0);
  return { overlaps: overlaps.data, activeOverlap: images && compared.length > 0 ? Math.min(...compared) : undefined };
}
