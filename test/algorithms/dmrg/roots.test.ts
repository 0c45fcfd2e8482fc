import { describe, expect, test } from "vitest";
import { fitExtrapolation } from "../../../src/algorithms/extrapolation.js";
import { measureTransition } from "../../../src/algorithms/observables/measure.js";
import { finish } from "../../states/support.js";
import { fullCi } from "../../oracle/full-ci.js";
import { randomIntegrals } from "../../oracle/random-integrals.js";
import { expectClose, measuring, range } from "../observables/support.js";
import { findStates, sample, settingsWith, solveRoots, stage, withoutSearch } from "../support.js";

const WAYS = { average: {}, project: { excited: "project" }, refine: { refine: true } } as const;
const energiesOf = (results: { energy: number }[]) => results.map(({ energy }) => energy);
let hydrogenLevels: number[] | undefined;

describe.each(["average", "project", "refine"] as const)("%s", (way) => {
  test.each([
    ["su2", 6, 0, 4],
    ["su2", 5, 3, 3],
    ["u1", 5, 1, 5],
  ] as const)(
    "%s: %d electrons with 2S = %d, %d roots match full CI",
    async (symmetry, electrons, twiceSpin, roots) => {
      const integrals = randomIntegrals({ irreps: [0, 1, 0, 0, 1, 0], seed: roots });
      const sector = { electrons, twiceSpin, irrep: 1 };
      const results = await solveRoots(integrals, sector, roots, { ...WAYS[way], symmetry });
      expectClose(energiesOf(results), fullCi(integrals, { ...sector, roots, spinAdapted: symmetry === "su2" }), 1e-7);
      expect(results.every(({ converged }) => converged)).toBe(true);
    },
  );

  test("every state of a tiny sector", async () => {
    const integrals = randomIntegrals({ irreps: [0, 0, 0], seed: 1 });
    const sector = { electrons: 3, twiceSpin: 1, irrep: 0 };
    const exact = fullCi(integrals, { ...sector, roots: 8, spinAdapted: true });
    expectClose(energiesOf(await solveRoots(integrals, sector, 8, WAYS[way])), exact, 1e-8);
  });

  test("the carbon atom's degenerate terms are all found with no symmetry labels, whatever the seed", async () => {
    const { integrals } = await sample("c-atom-c1");
    for (const seed of range(way === "average" ? 20 : 6)) {
      const [twiceSpin, roots] = seed % 2 ? [0, 6] : [2, 3];
      const sector = { electrons: 6, twiceSpin, irrep: 0 };
      const guess = { kind: seed % 3 ? "auto" : "random" } as const;
      const results = await solveRoots(integrals, sector, roots, { ...WAYS[way], seed, guess });
      expectClose(energiesOf(results), fullCi(integrals, { ...sector, roots, spinAdapted: true }), 1e-7);
    }
  });

  test("truncated roots are sorted, nearly orthogonal and repeatable", async () => {
    const { integrals, target } = await sample("h8-sto6g-3bohr");
    const changes = { ...WAYS[way], bondDim: 40, ...withoutSearch("abababab") };
    const results = await solveRoots(integrals, target, 3, changes);
    hydrogenLevels ??= fullCi(integrals, { ...target, roots: 3, spinAdapted: true });
    expectClose(energiesOf(results), hydrogenLevels, 0.03);
    expect(energiesOf(results)).toEqual(energiesOf(results).sort((a, b) => a - b));
    expect(energiesOf(await solveRoots(integrals, target, 3, changes))).toEqual(energiesOf(results));
    const { overlap } = await finish(measureTransition(results[0], results[2], measuring(8, ["overlap"])));
    expectClose(overlap.data, [0], way === "average" ? 1e-12 : 1e-2);
  });

  test("earlier roots are a guess for more of them", async () => {
    const integrals = randomIntegrals({ irreps: [0, 0, 0, 0, 0, 0], seed: 8 });
    const sector = { electrons: 6, twiceSpin: 2, irrep: 0 };
    const earlier = await solveRoots(integrals, sector, 2, { ...WAYS[way], bondDim: 12, ...withoutSearch("22aa00") });
    const states = earlier.map(({ state }) => state);
    const results = await solveRoots(integrals, sector, 3, { ...WAYS[way], guess: { kind: "states", states } });
    expectClose(energiesOf(results), fullCi(integrals, { ...sector, roots: 3, spinAdapted: true }), 1e-7);
  });
});

test("the search for a start and an order is repeatable", async () => {
  const integrals = randomIntegrals({ irreps: [0, 1, 0, 0, 1, 0], seed: 8 });
  const run = async () =>
    energiesOf(await solveRoots(integrals, { electrons: 6, twiceSpin: 0, irrep: 0 }, 2, { bondDim: 8 }));
  expect(await run()).toEqual(await run());
});

test("a weight favours its root, and refinement lowers both", async () => {
  const { integrals, target } = await sample("h8-sto6g-3bohr");
  const run = async (weights: number[], refine = false) => {
    const settings = settingsWith({ bondDim: 24, refine, ...withoutSearch("abababab") });
    return energiesOf(await finish(findStates({ integrals, settings, storage: undefined }, { ...target, weights })));
  };
  const [first, second, even, refined] = [
    await run([9, 1]),
    await run([1, 9]),
    await run([1, 1]),
    await run([1, 1], true),
  ];
  expect(first[0]).toBeLessThan(second[0]);
  expect(second[1]).toBeLessThan(first[1]);
  refined.forEach((energy, root) => expect(energy).toBeLessThan(even[root]));
});

test("a user's schedule and `irrep: lowest` work with several roots", async () => {
  const integrals = randomIntegrals({ irreps: [0, 1, 0, 1, 1], seed: 6 });
  const sector = { electrons: 5, twiceSpin: 1 };
  const [exact] = [0, 1]
    .map((irrep) => fullCi(integrals, { ...sector, irrep, roots: 3, spinAdapted: true }))
    .sort((a, b) => a[0] - b[0]);
  const results = await solveRoots(integrals, { ...sector, irrep: "lowest" }, 3, { schedule: [stage({ sweeps: 4 })] });
  expectClose(energiesOf(results), exact, 1e-8);
  expect(results.map(({ history }) => history.length)).toEqual([4, 4, 4]);
});

describe("extrapolation", () => {
  test.each([
    ["h2o-631g", 80],
    ["naphthalene-pi", 100],
  ])("%s at bond dimension %d comes closer to full CI, and its error bar covers it", async (name, bondDim) => {
    const { integrals, target, exact } = await sample(name);
    const [{ energy, extrapolation }] = await solveRoots(integrals, target, 1, { bondDim, extrapolate: true });
    expect(Math.abs(extrapolation!.energy - exact)).toBeLessThan(Math.min(energy - exact, extrapolation!.error));
    expect(extrapolation!.error).toBeLessThan(2 * (energy - exact));
  });

  test("an exact state stays as it is", async () => {
    const { integrals, target, exact } = await sample("h8-sto6g-3bohr");
    const [{ extrapolation }] = await solveRoots(integrals, target, 1, { extrapolate: true });
    expect(extrapolation).toMatchObject({ fitted: false, energy: expect.closeTo(exact, 8) });
    expect(extrapolation!.error).toBeLessThan(1e-7);
  });

  test("points with no trend are not fitted", () => {
    const points = [-1, -1.2, -1.1].map((energy, i) => ({
      bondDim: 9 - i,
      discardedWeight: i,
      variance: i,
      sweepEnergy: energy,
      energy,
    }));
    expect(fitExtrapolation(points, 0)).toMatchObject({ fitted: false, energy: -1, error: expect.closeTo(0.2, 12) });
  });
});
