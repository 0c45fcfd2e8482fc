import { expect, test } from "vitest";
import { nearestOrthogonal } from "../../src/integrals/rotation.js";
import { inOrbitals } from "../../src/states/orbital-rotation.js";
import { saveState } from "../../src/states/saving.js";
import { DenseMatrix } from "../../src/tensor/dense-matrix.js";
import { range } from "../algorithms/observables/support.js";
import { excite, fockDot, type FockVector } from "../oracle/fock.js";
import { seededRandom, shuffledOrder } from "../oracle/random-integrals.js";
import { expandSaved, finish, randomState } from "./support.js";

/** Replaces each creator a†_p by Σ_k U[p, k] b†_k. */
function substituted(vector: FockVector, matrix: DenseMatrix): FockVector {
  const image: FockVector = new Map();
  for (const [bits, value] of vector) {
    let product: FockVector = new Map([[0, value]]);
    for (const mode of range(2 * matrix.rows)
      .filter((each) => (bits >> each) & 1)
      .reverse()) {
      const next: FockVector = new Map();
      for (const k of range(matrix.rows)) excite(product, [2 * k + (mode & 1)], [], matrix.at(mode >> 1, k), next);
      product = next;
    }
    excite(product, [], [], 1, image);
  }
  return image;
}

test.each([
  ["su2", [0, 0, 0, 0, 0], 4, 0, 1],
  ["su2", [0, 1, 0, 1, 1, 0], 5, 1, 2],
  ["su2", [1, 0, 2, 1, 0, 2], 6, 2, 3],
  ["u1", [0, 1, 0, 1, 1, 0], 5, 1, 4],
  ["u1", [0, 0, 0, 0], 4, 0, 5],
] as const)(
  "under %s with irreps %j, the state is the same in other orbitals",
  async (symmetry, irreps, electrons, twiceSpin, seed) => {
    const [size, random] = [irreps.length, seededRandom(seed)];
    const [order, next] = [shuffledOrder(size, seed), shuffledOrder(size, seed + 9)];
    const labels = { symmetry, electrons, twiceSpin, irrep: twiceSpin % 2, siteIrreps: order.map((p) => irreps[p]) };
    const saved = saveState(randomState(labels, 12, seed), order);
    const mixing = nearestOrthogonal(
      DenseMatrix.from(size, size, () => random() - 0.5),
      irreps,
    ).orthogonal;
    const signs = DenseMatrix.from(size, size, (p, k) => (p === k ? (-1) ** p : 0));
    for (const matrix of [mixing, signs]) {
      const { state, lost } = await finish(inOrbitals(saved, matrix, next, { bondDim: 200, discardedWeight: 1e-20 }));
      expect([state.order, lost]).toEqual([next, expect.closeTo(0, 12)]);
      expect(fockDot(expandSaved(state), substituted(expandSaved(saved), matrix))).toBeCloseTo(1, 11);
    }
  },
);
