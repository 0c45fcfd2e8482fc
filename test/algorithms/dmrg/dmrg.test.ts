import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import type { Stage } from "../../../src/algorithms/dmrg/types.js";
import { Integrals } from "../../../src/integrals/integrals.js";
import { possibleIrreps } from "../../../src/integrals/sectors.js";
import { Subspace } from "../../../src/solvers/subspace.js";
import { fullCi } from "../../oracle/full-ci.js";
import { hubbardIntegrals, randomIntegrals } from "../../oracle/random-integrals.js";
import { sample, solve, stage, withoutSearch } from "../support.js";

describe.each(["su2", "u1"] as const)("%s", (symmetry) => {
  const spinAdapted = symmetry === "su2";
  const exact = (integrals: Integrals, target: { electrons: number; twiceSpin: number; irrep: number }) =>
    fullCi(integrals, { ...target, spinAdapted })[0];

  test("any sector of random integrals gives the full-CI energy", async () => {
    const irreps = fc.array(fc.nat(3), { minLength: 1, maxLength: 6, size: "max" });
    await fc.assert(
      fc.asyncProperty(
        irreps,
        fc.nat(12),
        fc.nat(3),
        fc.nat(3),
        fc.nat(999),
        async (irreps, count, pairs, choice, seed) => {
          const electrons = count % (2 * irreps.length + 1);
          const twiceSpin = 2 * pairs + (electrons % 2);
          const allowed = possibleIrreps(Uint8Array.from(irreps), electrons, twiceSpin, spinAdapted);
          fc.pre(allowed.length > 0);
          const target = { electrons, twiceSpin, irrep: allowed[choice % allowed.length] };
          const integrals = randomIntegrals({ irreps, seed, restricted: spinAdapted });
          const result = await solve(integrals, target, { symmetry, seed });
          expect(result.energy).toBeCloseTo(exact(integrals, target), 8);
          expect(result.converged).toBe(true);
        },
      ),
      { seed: 11, numRuns: 40 },
    );
  });

  test.each([
    ["no electrons", 0, 0],
    ["one electron", 1, 1],
    ["a full shell", 10, 0],
    ["the highest spin", 5, 5],
  ])("%s", async (_name, electrons, twiceSpin) => {
    const integrals = randomIntegrals({ irreps: [0, 0, 0, 0, 0], seed: 2 });
    const target = { electrons, twiceSpin, irrep: 0 };
    expect((await solve(integrals, target, { symmetry })).energy).toBeCloseTo(exact(integrals, target), 9);
  });

  test("a Hamiltonian of zeros gives its constant", async () => {
    const integrals = new Integrals([0, 0, 0, 0], true);
    integrals.constant = 1.5;
    expect(await solve(integrals, { electrons: 4, twiceSpin: 0, irrep: 0 }, { symmetry })).toMatchObject({
      energy: 1.5,
      converged: true,
    });
  });

  test("screened integrals: a Hubbard ring, and a random Hamiltonian with most of its terms removed", async () => {
    const sparse = randomIntegrals({ irreps: Array(8).fill(0), seed: 5 });
    sparse.forEachTwo((p, q, r, s) => (p * 7 + q * 5 + r * 3 + s) % 23 === 0 || sparse.setTwo(0, 0, p, q, r, s, 0));
    for (const integrals of [hubbardIntegrals({ sites: 8, t: 1, u: 4, periodic: true }), sparse]) {
      const target = { electrons: 6, twiceSpin: 0, irrep: 0 };
      expect((await solve(integrals, target, { symmetry })).energy).toBeCloseTo(exact(integrals, target), 8);
    }
  });

  test("one-site sweeps open the sectors that a single determinant lacks", async () => {
    const { integrals, target, exact } = await sample("h8-sto6g-3bohr");
    const schedule = [
      stage({ sites: 1, sweeps: 8, noise: 1e-4, residual: 1e-4, bondDim: 100 }),
      stage({ sites: 1, sweeps: 4, bondDim: 256 }),
    ];
    const result = await solve(integrals, target, {
      symmetry,
      schedule,
      order: "none",
      guess: { kind: "occupations", occupations: "22220000" },
    });
    expect(result.energy).toBeCloseTo(exact, 7);
  });

  test("single-precision sweeps come close, and double ones finish", async () => {
    const { integrals, target, exact } = await sample("h8-sto6g-3bohr");
    const schedule = [stage({ sweeps: 3, precision: "single", residual: 1e-4, noise: 1e-5 }), stage({})];
    const { history, energy } = await solve(integrals, target, { symmetry, schedule, guess: { kind: "random" } });
    expect(history.map(({ precision }) => precision)).toEqual(["single", "single", "single", "double", "double"]);
    expect(history[2].energy).toBeCloseTo(exact, 4);
    expect(energy).toBeCloseTo(exact, 9);
  });
});

test("irrep: lowest finds the best of all irreps", async () => {
  const integrals = randomIntegrals({ irreps: [0, 1, 2, 3, 1, 0], seed: 9 });
  const energies = [0, 1, 2, 3].map(
    (irrep) => fullCi(integrals, { electrons: 5, twiceSpin: 1, irrep, spinAdapted: true })[0],
  );
  const { energy, state } = await solve(integrals, { electrons: 5, twiceSpin: 1, irrep: "lowest" });
  expect(energy).toBeCloseTo(Math.min(...energies), 8);
  expect(state.irrep).toBe(energies.indexOf(Math.min(...energies)));
});

test("a discarded weight sets the bond dimension", async () => {
  const { integrals, target, exact } = await sample("h8-sto6g-3bohr");
  const [loose, tight] = [
    await solve(integrals, target, { discardedWeight: 1e-4 }),
    await solve(integrals, target, { discardedWeight: 1e-8 }),
  ];
  expect(loose.discardedWeight).toBeLessThanOrEqual(1e-4);
  expect(loose.bondDim).toBeLessThan(tight.bondDim);
  expect(loose.energy).toBeGreaterThan(tight.energy);
  expect(tight.energy).toBeCloseTo(exact, 6);
});

test("a schedule that is too short or too loose does not count as converged", async () => {
  const { integrals, target } = await sample("h10-shuffled");
  const guess = { kind: "random" } as const;
  for (const schedule of [[stage({ bondDim: 40, sweeps: 1 })], [stage({ bondDim: 40, sweeps: 6, residual: 0.5 })]]) {
    expect((await solve(integrals, target, { schedule, guess, bondDim: 40 })).converged).toBe(false);
  }
});

test("the automatic schedule ends solves with an expectation value, but a user's schedule checks every residual", async () => {
  // That saves time at a fork of any size, and on a chain only where the blocks are large.
  const { integrals, target } = await sample("h10-tree");
  const onTree = { tree: { shape: "spanning", weights: "exchange" }, bondDim: 4 } as const;
  const { state } = await solve(integrals, target, { ...onTree, ...withoutSearch("ababababab") });
  const extend = vi.spyOn(Subspace.prototype, "extend");
  const usesExpectation = async (schedule?: Stage[]) => {
    extend.mockClear();
    await solve(integrals, target, { ...onTree, guess: { kind: "states", states: [state] }, bondDim: 8, schedule });
    return extend.mock.calls.some(([, how]) => how?.expectation !== undefined);
  };
  const uses = [await usesExpectation(), await usesExpectation([stage({ bondDim: 8, noise: 1e-3, residual: 5e-3 })])];
  extend.mockRestore();
  expect(uses).toEqual([true, false]);
});
