/** The one contraction of the 3-RDM that NEVPT2 needs. Each rank contracts its own part, so none sends the 3-RDM. */
import { measureOwnPart } from "../../algorithms/observables/three-body.js";
import type { Storage } from "../../environments/environment-store.js";
import { allocateZeros, release, timed, zeros } from "../../kernel/index.js";
import type { Communicator } from "../../parallel/communicator.js";
import { bySites, type SavedState } from "../../states/saved-state.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { copySlice, emptyDensity } from "../../tensor/packed-density.js";

/** It makes each rank measure its part, and add that part's contraction to the leader's. */
export interface ContractionRequest {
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
  const request: ContractionRequest = { kind: "three-body", state, two };
  communicator?.announce(request);
  return contractOwnPart(request, storage, communicator);
}

export async function answerContraction(
  communicator: Communicator,
  request: ContractionRequest,
  storage: Storage,
): Promise<void> {
  await communicator.complete(contractOwnPart(request, storage, communicator));
}

async function* contractOwnPart(
  { state, two }: ContractionRequest,
  storage: Storage | undefined,
  communicator: Communicator | undefined,
): AsyncGenerator<void, Float64Array> {
  const { length: size } = state.order;
  const density = emptyDensity(size, 3, allocateZeros);
  try {
    yield* measureOwnPart(density, [bySites(state)], storage, communicator);
    const contracted = zeros(size ** 4);
    const [slice, integrals] = [new DenseMatrix(size, size ** 3), new DenseMatrix(size, size ** 3, two)];
    for (let pq = 0; pq < size ** 2; pq++) {
      timed("measure", () => copySlice(density, pq, slice.data));
      new DenseMatrix(size, size, contracted, pq * size ** 2).addProduct(slice, integrals.transposed);
      yield;
    }
    communicator?.sum(contracted);
    return contracted;
  } finally {
    density.slabs.forEach(release);
  }
}
