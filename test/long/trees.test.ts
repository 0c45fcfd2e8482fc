import { describe, expect, test } from "vitest";
import { measureState } from "../../src/algorithms/observables/measure.js";
import { memoryUsage } from "../../src/kernel/index.js";
import { Journal, type JournalEntries } from "../../src/runtime/journal.js";
import { restoreTree } from "../../src/states/saving.js";
import { parentsOf } from "../../src/tensor/topology.js";
import { applyHamiltonian, fockDot } from "../oracle/fock.js";
import { fullCi } from "../oracle/full-ci.js";
import { hubbardIntegrals, randomIntegrals } from "../oracle/random-integrals.js";
import { finish } from "../states/support.js";
import { added, expectClose, measuring, oneBody, range, twoBody } from "../algorithms/observables/support.js";
import { findStates, sample, settingsWith, solve, solveRoots, stage } from "../algorithms/support.js";
import { expandTree, onTree, treeSubject, treeWith } from "../algorithms/dmrg/tree/support.js";

const SPIDER = [0, 0, 0, 1, 2, 3];
const TWO_FORKS = [0, 0, 0, 1, 1, 4];
const STAR = [0, 0, 0, 0, 0, 0, 0];
const near = (energy: number): unknown => expect.closeTo(energy, 8);

describe.each(["su2", "u1"] as const)("%s", (symmetry) => {
  const spinAdapted = symmetry === "su2";

  test.each([
    { hooks: SPIDER, irreps: [0, 1, 0, 1, 0, 0, 1], electrons: 6, twiceSpin: 0, irrep: 0, roots: 2 },
    { hooks: TWO_FORKS, irreps: [0, 1, 2, 3, 0, 1, 2], electrons: 7, twiceSpin: 3, irrep: 2, roots: 1 },
    { hooks: STAR, irreps: [0, 1, 0, 1, 0, 1, 0, 1], electrons: 3, twiceSpin: 1, irrep: 1, roots: 1 },
    { hooks: [0, 0, 0], irreps: [0, 0, 0, 0], electrons: 4, twiceSpin: 4, irrep: 0, roots: 1 },
    { hooks: [0, 0, 0], irreps: [0, 0, 0, 0], electrons: 8, twiceSpin: 0, irrep: 0, roots: 1 },
    { hooks: [0, 0, 0], irreps: [0, 0, 0, 0], electrons: 0, twiceSpin: 0, irrep: 0, roots: 1 },
    { hooks: [0], irreps: [0, 0], electrons: 2, twiceSpin: 0, irrep: 0, roots: 3 },
    { hooks: [], irreps: [0], electrons: 1, twiceSpin: 1, irrep: 0, roots: 1 },
  ])("$electrons electrons on the tree $hooks give full CI", async ({ hooks, irreps, roots, ...sector }) => {
    const integrals = randomIntegrals({ irreps, seed: 2, restricted: spinAdapted });
    const found = await solveRoots(integrals, sector, roots, onTree(treeWith(hooks), { symmetry, bondDim: 100 }));
    expect(found.map(({ energy }) => energy)).toEqual(fullCi(integrals, { ...sector, spinAdapted, roots }).map(near));
    expect([found[0].converged, memoryUsage().live]).toEqual([true, 0]);
  });

  test.each([
    { hooks: SPIDER, sites: 2, precision: "double" },
    { hooks: TWO_FORKS, sites: 1, precision: "single" },
    { hooks: [0, 0, 0, 0, 0, 1], sites: 2, precision: "double" },
  ] as const)(
    "the energy on $hooks, truncated by $sites-site sweeps, is that of the state's determinants",
    async ({ hooks, ...changes }) => {
      const integrals = randomIntegrals({ irreps: [0, 0, 1, 0, 1, 0, 0], seed: 3 });
      const sector = { electrons: 5, twiceSpin: 1, irrep: 0 };
      const schedule = [stage({ ...changes, bondDim: 3, noise: 1e-4, residual: 1e-3 })];
      const { energy, state, bondDim } = await solve(
        integrals,
        sector,
        onTree(treeWith(hooks, 2), { symmetry, bondDim: 3, schedule, guess: { kind: "random" } }),
      );
      const vector = expandTree(state);
      expect(energy).toBeCloseTo(integrals.constant + fockDot(vector, applyHamiltonian(integrals, vector)), 10);
      expect(energy).toBeGreaterThan(fullCi(integrals, { ...sector, spinAdapted })[0] + 1e-4);
      expect(bondDim).toBe(3);
    },
  );

  test.each([
    { hooks: [0, 0, 0, 1, 1], steps: 0, electrons: 6, twiceSpin: 2 },
    { hooks: [0, 0, 0, 1, 1], steps: 3, electrons: 5, twiceSpin: 1 },
    { hooks: [0, 0, 0, 0, 1], steps: 6, electrons: 6, twiceSpin: 0 },
    { hooks: [0, 0, 0, 0, 0], steps: 9, electrons: 5, twiceSpin: 3 },
  ])("the RDMs on $hooks after $steps steps match the determinants'", async ({ hooks, steps, ...sector }) => {
    const labels = { ...sector, symmetry, irrep: 1, siteIrreps: [0, 1, 0, 0, 1, 0] };
    const { saved, vector } = await treeSubject(labels, treeWith(hooks, steps), steps);
    const one = added(...range(2).map((spin) => oneBody(vector, vector, 6, spin)));
    const found = await finish(measureState(saved, measuring(6, ["rdm2"])));
    expectClose(found["rdm1"].data, one);
    expectClose(
      found["rdm2"].data,
      added(...range(4).map((spins) => twoBody(vector, vector, 6, spins & 1, spins >> 1))),
    );
    expectClose((await finish(measureState(saved, measuring(6, ["rdm1"]))))["rdm1"].data, one);
    expect(memoryUsage().live).toBe(0);
  });
});

test("a Hubbard ring on a tree, where most operators are screened away, gives full CI", async () => {
  const integrals = hubbardIntegrals({ sites: 7, t: 1, u: 4, periodic: true });
  const sector = { electrons: 6, twiceSpin: 0, irrep: 0 };
  const { energy } = await solve(integrals, sector, onTree(treeWith(TWO_FORKS), { bondDim: 50 }));
  expect(energy).toEqual(near(fullCi(integrals, { ...sector, spinAdapted: true })[0]));
});

test("an inner bond regains the sectors that it lost at a small bond dimension", async () => {
  const { integrals, target, exact } = await sample("h10-tree");
  const edges = [0, 0, 0, 0, 4, 5, 0, 7, 8].map((hook, i) => [hook, i + 1] as const);
  const { energy } = await solve(integrals, target, onTree(parentsOf(10, edges), { bondDim: 100 }));
  expect(energy).toBeCloseTo(exact, 6);
});

test("a path gives the chain's energy at a truncating bond dimension", async () => {
  const integrals = hubbardIntegrals({ sites: 10, t: 1, u: 4 });
  const sector = { electrons: 10, twiceSpin: 0, irrep: 0 };
  const changes = {
    bondDim: 12,
    guess: { kind: "random" } as const,
    schedule: [stage({ bondDim: 12, sweeps: 4, noise: 1e-4 }), stage({ bondDim: 12, sweeps: 8 })],
  };
  const chain = await solve(integrals, sector, { ...changes, order: "none" });
  const path = await solve(
    integrals,
    sector,
    onTree(
      range(10).map((node) => node - 1),
      changes,
    ),
  );
  expect(chain.discardedWeight).toBeGreaterThan(1e-5);
  expect(path.sweepEnergy).toBeCloseTo(chain.sweepEnergy, 7);
});

test("a sweep goes depth first to the farthest node, and leaves out branches that hold all their states", async () => {
  const integrals = randomIntegrals({ irreps: Array(7).fill(0), seed: 1 });
  const labels = { symmetry: "su2", electrons: 6, twiceSpin: 0, irrep: 0, siteIrreps: Array(7).fill(0) } as const;
  const state = restoreTree([(await treeSubject(labels, [-1, 0, 1, 2, 3, 1, 5], 0, integrals)).saved]);
  expect(state.route("left", 0).route).toEqual([1, 5, 6, 5, 1, 2, 3, 4]);
  expect(state.route("left", 7).route).toEqual([1, 5, 1, 2, 3]);
});

test("resumed at any pause, a run on a tree ends where the whole run does", async () => {
  const integrals = randomIntegrals({ irreps: [0, 1, 0, 1, 0, 0, 1], seed: 3 });
  const target = { electrons: 6, twiceSpin: 0, irrep: 0, weights: [1] };
  const schedule = [stage({ bondDim: 5, sweeps: 3, noise: 1e-4 })];
  const problem = {
    integrals,
    settings: settingsWith(onTree(treeWith(SPIDER), { bondDim: 5, schedule })),
    storage: undefined,
  };
  const pauses: JournalEntries[] = [];
  const journal = Journal.from();
  const run = findStates(problem, target, journal);
  let next = await run.next();
  for (; !next.done; next = await run.next())
    if (next.value.kind === "step") pauses.push(structuredClone(journal.entries()));
  expect(pauses.length).toBeGreaterThan(15);
  for (const entries of pauses) {
    const [{ energy, history }] = await finish(findStates(problem, target, Journal.from(entries)));
    expect([energy, history.length]).toEqual([near(next.value[0].energy), 3]);
  }
});
