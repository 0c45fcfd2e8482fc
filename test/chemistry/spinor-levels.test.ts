import { expect, it } from "vitest";
import { expectation } from "../../src/algorithms/expectation.js";
import { findSpinorLevels, spinorProblem, startedFrom } from "../../src/chemistry/spin-orbit/spinor-levels.js";
import { Journal } from "../../src/runtime/journal.js";
import { restoreState } from "../../src/states/saving.js";
import { subject } from "../algorithms/observables/support.js";
import { applyHamiltonian, fockDot } from "../oracle/fock.js";
import { settingsWith } from "../algorithms/support.js";
import { closeTo } from "../job/support.js";
import {
  exactLevels,
  overSpinOrbitals,
  type Pair,
  pairsOf,
  randomComplexIntegrals,
  sumOf,
  times,
} from "../oracle/complex.js";
import { randomIntegrals } from "../oracle/random-integrals.js";
import { finish } from "../states/support.js";

const integrals = randomIntegrals({ irreps: [0, 0, 0], seed: 5 });
const spinOrbit = [1, 2, 3].map((seed) =>
  Float64Array.from(pairsOf(3), ([p, q]) => randomComplexIntegrals(3, seed).one(p, q)[1]),
);
/** σx, σy and σz, by rows. */
// prettier-ignore
const PAULI: Pair[][] = [
  [[0, 0], [1, 0], [1, 0], [0, 0]],
  [[0, 0], [0, -1], [0, 1], [0, 0]],
  [[1, 0], [0, 0], [0, 0], [-1, 0]],
];

function exactOf(real: typeof integrals, coupling: Float64Array[], electrons: number) {
  const spinFree = overSpinOrbitals({
    size: 3,
    one: (p, q) => [real.one(0, p, q), 0],
    two: (p, q, r, s) => [real.two(0, 0, p, q, r, s), 0],
  });
  const one = (i: number, j: number): Pair =>
    sumOf([
      spinFree.one(i, j),
      ...PAULI.map((sigma, k) => times([0, coupling[k][3 * (i >> 1) + (j >> 1)] / 2], sigma[2 * (i & 1) + (j & 1)])),
    ]);
  return exactLevels({ ...spinFree, one }, electrons);
}

async function solved(electrons: number, roots: number) {
  const problem = spinorProblem({
    integrals,
    spinOrbit,
    electrons,
    roots,
    settings: settingsWith({ order: [1, 2, 0], tolerance: 1e-12 }),
  });
  const found = await finish(findSpinorLevels(problem, { storage: undefined }, Journal.from()));
  const exact = exactOf(integrals, spinOrbit, electrons);
  expect(found.roots.map(({ energy }) => energy - integrals.constant)).toEqual(
    closeTo(exact.energies.slice(0, roots), 9),
  );
  return { ...found, exact };
}

it("finds both members of each Kramers pair", async () => {
  const { roots } = await solved(3, 4);
  expect(roots[1].energy).toBeCloseTo(roots[0].energy, 10);
});

it("finds the lowest member of a multiplet that is split by less than the solver's residual", async () => {
  const triplet = randomIntegrals({ irreps: [0, 0, 0], seed: 5 });
  for (const [p, q] of pairsOf(3)) if (p > q) triplet.setTwo(0, 0, p, q, p, q, 3);
  const weak = spinOrbit.map((matrix) => matrix.map((value) => 5e-3 * value));
  const [lowest, next, highest] = exactOf(triplet, weak, 4).energies;
  expect([next - lowest > 1e-8, highest - lowest < 1e-4]).toEqual([true, true]);
  const problem = spinorProblem({
    integrals: triplet,
    spinOrbit: weak,
    electrons: 4,
    roots: 1,
    settings: settingsWith(),
  });
  const { roots } = await finish(findSpinorLevels(problem, { storage: undefined }, Journal.from()));
  expect(roots.map(({ energy }) => energy - triplet.constant)).toEqual(closeTo([lowest], 9));
});

it("gives the transition densities, whose products around a loop have no arbitrary phase", async () => {
  const { densities, exact } = await solved(2, 2);
  const measured = (bra: number, ket: number, at: number): Pair => [
    densities[bra][ket].real.data[at],
    densities[bra][ket].imaginary.data[at],
  ];
  for (const [at, [p, q]] of pairsOf(6).entries()) {
    expect(measured(1, 1, at)).toEqual(closeTo(exact.element(1, 1, [p], [q]), 6));
    const loop = times(exact.element(0, 1, [p], [q]), exact.element(1, 0, [0], [3]));
    expect(times(measured(0, 1, at), measured(1, 0, 3))).toEqual(closeTo(loop, 6));
  }
});

it.each([
  [4, 2, 0],
  [5, 3, -1],
  [5, 1, 1],
])(
  "a member with %d electrons, 2S = %d and 2M = %d keeps its energy over spin orbitals",
  async (electrons, twiceSpin, twiceProjection) => {
    const [siteIrreps, order] = [
      [0, 1, 1, 0, 1],
      [3, 0, 4, 1, 2],
    ];
    const own = randomIntegrals({ irreps: order.map((_, p) => siteIrreps[order.indexOf(p)]), seed: 3 });
    const { saved, vector } = subject({ symmetry: "su2", electrons, twiceSpin, irrep: 1, siteIrreps }, order, 1);
    const none = [0, 1, 2].map(() => new Float64Array(25));
    const problem = spinorProblem({
      integrals: own,
      spinOrbit: none,
      electrons,
      roots: 1,
      settings: settingsWith({ order: [1, 0, 2, 4, 3] }),
    });
    const { guess } = (await finish(startedFrom(problem, [{ state: saved, twiceProjection }]))).calculation.settings;
    const [state] = guess.kind === "states" ? guess.states.map(restoreState) : [];
    expect(await finish(expectation(problem.model.mpo, state, state))).toBeCloseTo(
      fockDot(vector, applyHamiltonian(own, vector)),
      10,
    );
  },
);
