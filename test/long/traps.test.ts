// Minima that sweeps alone cannot leave: misplaced particles, broken local spins, and orders that hide a state.
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { setThreads } from "../../src/kernel/index.js";
import { Integrals } from "../../src/integrals/integrals.js";
import { solveEntries } from "../../src/algorithms/dmrg/entries.js";
import { fallsBelow } from "../../src/algorithms/dmrg/escape.js";
import { Optimizer } from "../../src/algorithms/dmrg/optimizer.js";
import { restoreState } from "../../src/states/saving.js";
import { findRoots } from "../../src/algorithms/dmrg/roots.js";
import { Journal } from "../../src/runtime/journal.js";
import { slaterGuess } from "../../src/algorithms/start/slater.js";
import { makeSector } from "../../src/symmetry/sector.js";
import { integralFile, ROOT } from "../cli/support.js";
import { closeTo, energiesOf, resultOf, total } from "../job/support.js";
import { expandSaved, finish } from "../states/support.js";
import { applyHamiltonian, fockDot } from "../oracle/fock.js";
import { fullCi } from "../oracle/full-ci.js";
import { hubbardIntegrals, seededRandom, shuffledOrder } from "../oracle/random-integrals.js";
import { settingsWith, solve, stage, withoutSearch } from "../algorithms/support.js";

// Trials are too small to gain from a second thread, which would only spin.
beforeAll(() => setThreads(1));

/** Of a chain with the hopping −1, ascending, by counting the signs of its Sturm sequence. */
function levelsOf(potential: readonly number[]): number[] {
  const below = (energy: number) => {
    let pivot = Infinity;
    return potential.filter((value) => (pivot = value - energy - 1 / pivot) < 0).length;
  };
  return potential.map((_, index) => {
    let [low, high] = [-99, 99];
    while (high - low > 1e-13) {
      if (below((low + high) / 2) > index) high = (low + high) / 2;
      else low = (low + high) / 2;
    }
    return low;
  });
}

test.each([1, 2])("free fermions fill the lowest levels of a disordered chain, seed %i", async (seed) => {
  const random = seededRandom(seed);
  const value = Array.from({ length: 24 }, () => 12 * random());
  const levels = levelsOf(value);
  const model = { name: "spinless", size: 24, electrons: 11, terms: [{ ops: "n", on: "sites", value }] };
  const ground = total(levels.slice(0, 11));
  const exact = [ground, ground + levels[11] - levels[10]].slice(0, seed);
  expect(await energiesOf(model, { states: { roots: seed }, dmrg: { seed } })).toEqual(closeTo(exact, 7));
});

test("a particle finds the best of several pieces that no term joins", async () => {
  const bonds = [
    [1, 2],
    [3, 4],
    [4, 5],
    [5, 6],
    [6, 7],
    [7, 8],
  ];
  for (const seed of [1, 2, 3]) {
    const found = await energiesOf({ name: "spinless", size: 8, electrons: 1, bonds }, { dmrg: { seed } });
    expect(found).toEqual(closeTo([-2 * Math.cos(Math.PI / 7)], 7));
  }
});

test("two triplets of three distant fragments in shuffled orbitals are exact at a small bond dimension", async () => {
  const hamiltonian = { fcidump: join(ROOT, "test/fixtures/he-he-h2-shuffled.fcidump") };
  const { summary } = await resultOf({ hamiltonian, states: { multiplicity: 3, roots: 2 }, dmrg: { bond_dim: 12 } });
  // From PySCF's full CI.
  expect(summary.states.map(({ energy }) => energy)).toEqual(closeTo([-6.60692436, -5.91609791], 6));
  expect(summary.states.flatMap(({ doubts }) => doubts)).toEqual([]);
});

const [HUND, COUPLING] = [0.04, 0.002];

/** Two half-filled shells of so many orbitals with J S_A·S_B, whose own spins H conserves: a broken shell never mends. */
function twoShells(shell = 5): Integrals {
  const integrals = new Integrals(new Uint8Array(2 * shell), true);
  for (let p = 0; p < 2 * shell; p++) {
    integrals.setTwo(0, 0, p, p, p, p, 0.8);
    for (let q = 0; q < p; q++) integrals.setTwo(0, 0, p, q, q, p, p < shell === q < shell ? HUND : -COUPLING / 2);
  }
  return integrals.permuted(shuffledOrder(2 * shell, 3));
}

/** Landé's rule, with −K (1/2 + 2 s·s) for each two electrons. */
function ladderEnergy(spin: number, shell = 5): number {
  const local = (shell / 2) * (shell / 2 + 1);
  return -HUND * shell * (shell - 1) + COUPLING * (shell ** 2 / 4 + (spin * (spin + 1)) / 2 - local);
}

test.each([
  [0, { kind: "auto" }],
  [1, { kind: "auto" }],
  [1, { kind: "random" }],
  [2, { kind: "occupations", occupations: "20aaaaabba" }],
] as const)("two shells keep Hund's rule at spin %i, from %j", async (spin, guess) => {
  const { energy } = await solve(twoShells(), { electrons: 10, twiceSpin: 2 * spin, irrep: 0 }, { bondDim: 20, guess });
  expect(energy).toBeCloseTo(ladderEnergy(spin), 6);
});

test.each([
  [1e-3, true],
  [0, false],
])("a contender that starts far above a run that ended %f too high takes over: %s", async (excess, takesOver) => {
  const [integrals, sector] = [hubbardIntegrals({ sites: 6, t: 1, u: 4 }), { electrons: 6, twiceSpin: 0, irrep: 0 }];
  const start = { ...withoutSearch("ababab"), schedule: [stage({ bondDim: 2, sweeps: 1 })] };
  const { state, energy: rough, history } = await solve(integrals, sector, start);
  const energy = fullCi(integrals, { ...sector, spinAdapted: true })[0] + excess;
  expect(rough).toBeGreaterThan(energy + 1e-3);
  const last = {
    ...history.at(-1)!,
    bondDim: 70,
    discardedWeight: 1e-9,
    energy,
    energies: [energy],
    lostWeights: [1e-9],
  };
  const problem = { integrals, settings: settingsWith({ bondDim: 70 }), storage: undefined };
  const optimizer = new Optimizer(problem, state.order, restoreState(state));
  expect(await finish(fallsBelow(optimizer, [last, last]))).toBe(takesOver);
  await optimizer.release();
});

test("a state comes out the same whatever other states the job has", async () => {
  const job = { hamiltonian: { fcidump: integralFile("h8-sto6g-3bohr") }, dmrg: { bond_dim: 8 } };
  const [singlet, triplet] = [{ multiplicity: 1 }, { multiplicity: 3 }];
  const alone = (await resultOf({ ...job, states: triplet })).summary.states[0].energy;
  const [, beside] = (await resultOf({ ...job, states: [singlet, triplet] })).summary.states;
  expect(beside.energy).toBeLessThanOrEqual(alone);
});

test("a state that has ended too high is solved again from its neighbour", async () => {
  const problem = { integrals: twoShells(4), settings: settingsWith({ bondDim: 20 }), storage: undefined };
  const entry = (spin: number, excess: number) => {
    const target = { electrons: 8, twiceSpin: 2 * spin, irrep: 0, weights: [1] };
    async function* solveTooHigh(own: typeof problem, journal: Journal) {
      const [{ energy, search, ...result }] = yield* findRoots(own, target, journal);
      return [{ ...result, energy: energy + excess, search: search && { ...search, energies: [energy + excess] } }];
    }
    return { problem, target, solve: solveTooHigh };
  };
  const found = await finish(solveEntries([entry(1, 0.1), entry(2, 0.1), entry(3, 0)], 0, Journal.from()));
  expect(found.map(([{ energy }]) => energy)).toEqual(
    closeTo(
      [1, 2, 3].map((spin) => ladderEnergy(spin, 4)),
      6,
    ),
  );
});

test.each([
  ["su2", 6, 2],
  ["u1", 5, -1],
] as const)("the mean-field guess is the exact state of free electrons: %s", async (symmetry, electrons, twiceSpin) => {
  const integrals = hubbardIntegrals({ sites: 6, t: 1, u: 0 });
  const problem = { integrals, settings: settingsWith({ symmetry }), storage: undefined };
  const guessing = { target: makeSector(electrons, twiceSpin, 0), wanted: 1, order: shuffledOrder(6, 2), bondDim: 64 };
  const vector = expandSaved((await finish(slaterGuess(problem, guessing)))![0]);
  const [exact] = fullCi(integrals, { electrons, twiceSpin, irrep: 0, spinAdapted: symmetry === "su2" });
  expect(fockDot(vector, applyHamiltonian(integrals, vector))).toBeCloseTo(exact, 9);
});
