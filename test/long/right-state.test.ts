// Cases in which DMRG programs are known to end in the wrong state, or to report an energy that their state lacks.
import { beforeAll, expect, test } from "vitest";
import { setThreads } from "../../src/kernel/index.js";
import { readFcidump } from "../../src/io/fcidump/index.js";
import { expandSaved } from "../states/support.js";
import { applyHamiltonian, fockDot } from "../oracle/fock.js";
import { fullCi } from "../oracle/full-ci.js";
import { shuffledOrder } from "../oracle/random-integrals.js";
import { inFolder } from "../oracle/reference.js";
import { sample, solve, stage } from "../algorithms/support.js";

// Trials are too small to gain from a second thread, which would only spin.
beforeAll(() => setThreads(1));

test("two distant fragments: one state for every seed, and the energy never rises with the bond dimension", async () => {
  const { integrals, target, exact } = await sample("lih-h4-distant");
  for (const seed of [1, 2, 3]) {
    let before = Infinity;
    for (const bondDim of [8, 16, 40]) {
      const { energy } = await solve(integrals, target, { bondDim, seed });
      expect(energy).toBeLessThan(Math.min(before + 1e-8, exact + 5e-3));
      before = energy;
    }
    expect(before).toBeCloseTo(exact, 6);
  }
});

test.each(["auto", "random"] as const)("two electrons in 36 shuffled orbitals, guess: %s", async (kind) => {
  const { integrals, target, exact } = await sample("h2-36o-shuffled");
  expect((await solve(integrals, target, { bondDim: 100, guess: { kind } })).energy).toBeCloseTo(exact, 7);
});

test("shuffled local orbitals give the energy of the chain's own order", async () => {
  const { integrals, target, exact } = await sample("h12-local");
  const inOrder = await solve(integrals, target, { bondDim: 60, order: "none" });
  const shuffled = await solve(integrals.permuted(shuffledOrder(12, 4)), target, { bondDim: 60 });
  expect(shuffled.energy).toBeCloseTo(inOrder.energy, 6);
  expect(shuffled.energy).toBeCloseTo(exact, 4);
});

test("an acene's pi space with defaults, and at a small bond dimension no worse than in the file's order", async () => {
  const { integrals, target, exact } = await sample("naphthalene-pi");
  expect((await solve(integrals, target)).energy).toBeCloseTo(exact, 7);
  const [chosen, own] = [
    await solve(integrals, target, { bondDim: 40 }),
    await solve(integrals, target, { bondDim: 40, order: "none" }),
  ];
  expect(chosen.energy).toBeLessThanOrEqual(own.energy + 1e-8);
});

test("the reported energy is that of the saved state, not the lower one from before truncation", async () => {
  const { integrals, target } = await sample("h8-sto6g-3bohr");
  const schedule = [stage({ bondDim: 10, sweeps: 4 })];
  const { energy, sweepEnergy, state } = await solve(integrals, target, {
    schedule,
    bondDim: 10,
    order: "none",
    guess: { kind: "random" },
  });
  const vector = expandSaved(state);
  expect(fockDot(vector, applyHamiltonian(integrals, vector)) + integrals.constant).toBeCloseTo(energy, 10);
  expect(sweepEnergy).toBeLessThan(energy - 1e-7);
});

test.each(["auto", "fiedler", "genetic", "none", [6, 2, 4, 0, 5, 1, 3]] as const)(
  "a folded core gives one energy in order %j",
  async (order) => {
    const { integrals } = await sample("h2o-631g");
    const active = integrals.activeSpace([0, 1], [2, 3, 4, 5, 6, 7, 8]);
    const target = { electrons: 6, twiceSpin: 0, irrep: 0 };
    expect((await solve(active, target, { order })).energy).toBeCloseTo(
      fullCi(active, { ...target, spinAdapted: true })[0],
      8,
    );
  },
);

test("a restart from bond dimension 20 to 100 matches a fresh run", async () => {
  const { integrals, target } = await sample("h2o-631g");
  const { state } = await solve(integrals, target, { bondDim: 20, order: "fiedler" });
  const restarted = await solve(integrals, target, { bondDim: 100, guess: { kind: "states", states: [state] } });
  const fresh = await solve(integrals, target, { bondDim: 100, order: state.order });
  // The saved energies also depend on which end the last sweep stopped at.
  expect(Math.abs(restarted.sweepEnergy - fresh.sweepEnergy)).toBeLessThan(fresh.discardedWeight);
});

test("at a small bond dimension, the automatic guess does as well as a larger state that is cut down", async () => {
  const { integrals } = await readFcidump(inFolder("n2-ccpvdz/2.0bohr.fcidump.gz"));
  const target = { electrons: 14, twiceSpin: 0, irrep: 0, weights: [1] };
  const order = "fiedler";
  const { state } = await solve(integrals, target, {
    order,
    bondDim: 48,
    schedule: [stage({ bondDim: 48, noise: 1e-4, residual: 3e-3 })],
  });
  const cut = await solve(integrals, target, { bondDim: 10, guess: { kind: "states", states: [state] } });
  // Sweeps that never have more than 10 states end 34 mEh higher.
  expect((await solve(integrals, target, { order, bondDim: 10 })).energy).toBeLessThan(cut.energy + 2e-3);
});

test.each([
  [500, 1e-7],
  [60, 2e-3],
])(
  "a ground state with another hidden symmetry than the lowest determinant, bond dimension %i",
  async (bondDim, within) => {
    const { integrals, target, exact } = await sample("c2-stretched-c1");
    for (const seed of [1, 2, 3])
      expect((await solve(integrals, target, { bondDim, seed })).energy - exact).toBeLessThan(within);
  },
);

test("started in the wrong hidden symmetry, a run escapes or does not claim to have converged", async () => {
  const { integrals, target, exact } = await sample("c2-stretched-c1");
  for (const occupations of ["22220000", "22022000", "22202000"]) {
    const guess = { kind: "occupations", occupations } as const;
    expect((await solve(integrals, target, { guess })).energy).toBeCloseTo(exact, 7);
    const scheduled = await solve(integrals, target, { guess, schedule: [stage({ sweeps: 4, residual: 5e-4 })] });
    expect(!scheduled.converged || scheduled.energy < exact + 1e-4).toBe(true);
  }
});
