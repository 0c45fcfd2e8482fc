import { describe, expect, test } from "vitest";
import { measureTransition } from "../../src/algorithms/observables/measure.js";
import { physicalState, spinWeight } from "../../src/states/recouple.js";
import { saveState } from "../../src/states/saving.js";
import { HamiltonianMpos, type MpoForm } from "../../src/operators/hamiltonian.js";
import { projectorFor, projectorMpo } from "../../src/operators/spin-projector.js";
import { Environments } from "../../src/environments/environments.js";
import { expectation, matrixElement } from "../../src/algorithms/expectation.js";
import { exactPoints } from "../../src/symmetry/projector.js";
import { expandSaved, expandState, finish, randomState } from "../states/support.js";
import { applyHamiltonian, excite, fockDot } from "../oracle/fock.js";
import { randomIntegrals } from "../oracle/random-integrals.js";
import { normalised, projected } from "../oracle/spin.js";
import { expectClose, measuring, range } from "../algorithms/observables/support.js";

const siteIrreps = [0, 1, 0, 0, 1, 0];
const integrals = randomIntegrals({ irreps: siteIrreps, seed: 4 });

function subject(electrons: number, twiceSpin: number, irrep: number, seed = 1) {
  const state = randomState({ symmetry: "u1", electrons, twiceSpin, irrep, siteIrreps }, 14, seed);
  const saved = { ...saveState(state, range(6)), symmetry: "projected" } as const;
  return { state, saved, vector: projected(expandState(state), 6, twiceSpin) };
}

describe.each([
  [6, 0, 0],
  [5, 1, 1],
  [6, 2, 1],
  [9, 3, 1],
])("%d electrons with 2S = %d", (electrons, twiceSpin, irrep) => {
  const { state, saved, vector } = subject(electrons, twiceSpin, irrep);
  const projector = projectorFor(state.chain.target, 6);

  test("the quadrature gives the weight of Löwdin's projector", async () => {
    expect(await finish(expectation(projectorMpo(projector, siteIrreps), state, state))).toBeCloseTo(
      fockDot(vector, vector),
      12,
    );
  });

  test.each<[MpoForm, number]>([
    [{ kind: "complementary" }, 1],
    [{ kind: "complementary" }, projector.rotations.length],
    [{ kind: "sum", split: "pairs", groups: 3 }, 2],
  ])("the terms of %j on %d ranks give ⟨H P⟩", async (form, size) => {
    const hamiltonian = new HamiltonianMpos(integrals, state.chain.symmetry, form, projector);
    const environments = new Environments(
      range(size).flatMap((index) => hamiltonian.termsOf({ index, size })),
      state,
      state,
      "double",
    );
    await finish(environments.build());
    expect(await matrixElement(environments, state, state)).toBeCloseTo(
      fockDot(vector, applyHamiltonian(integrals, vector)),
      11,
    );
    await environments.release();
  });

  test("its SU(2) form is the projection", () => {
    expect(spinWeight(saved)).toBeCloseTo(fockDot(vector, vector), 12);
    expect(Math.abs(fockDot(expandSaved(physicalState(saved)), normalised(vector)))).toBeCloseTo(1, 11);
  });
});

test("the number of points is that of the paper's examples, and one fewer is not exact", async () => {
  expect([exactPoints(16, 0), exactPoints(10, 0), exactPoints(10, 10)]).toEqual([5, 3, 6]);
  const { state, vector } = subject(6, 0, 0);
  const weight = await finish(
    expectation(projectorMpo(projectorFor(state.chain.target, 6, 1), siteIrreps), state, state),
  );
  expect(Math.abs(weight - fockDot(vector, vector))).toBeGreaterThan(1e-3);
});

test.each([
  [2, 0, -1],
  [2, 2, Math.SQRT1_2],
  [2, 4, 1],
])("the spin transition density from 2S = %d to %d is that of T(1, μ)", async (braSpin, ketSpin, factor) => {
  const [bra, ket] = [subject(6, braSpin, 1), subject(6, ketSpin, 0, 2)];
  const [left, right] = [bra, ket].map(({ vector }) => normalised(vector));
  const element = (p: number, q: number, a: number, b: number) =>
    fockDot(excite(right, [2 * p + a], [2 * q + b]), left);
  const expected = range(6).flatMap((p) =>
    range(6).map(
      (q) =>
        factor *
        (braSpin === ketSpin
          ? element(p, q, 0, 0) - element(p, q, 1, 1)
          : element(p, q, Number(braSpin < ketSpin), Number(braSpin > ketSpin))),
    ),
  );
  const work = measureTransition(
    { state: bra.saved, energy: 0 },
    { state: ket.saved, energy: 0 },
    measuring(6, ["transition_spin_density"]),
  );
  const data = (await finish(work))["spin_density"].data as Float64Array;
  const sign = Math.sign(expected.reduce((sum, value, i) => sum + value * data[i], 0));
  expect(Math.max(...expected.map(Math.abs))).toBeGreaterThan(1e-3);
  expectClose(
    data,
    expected.map((value) => sign * value),
    1e-7,
  );
});
