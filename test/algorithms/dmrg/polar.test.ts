import { expect, onTestFinished, test, vi } from "vitest";
import { Optimizer } from "../../../src/algorithms/dmrg/optimizer.js";
import { averageOf, rootsFrom } from "../../../src/algorithms/dmrg/roots.js";
import type { DmrgSettings } from "../../../src/algorithms/dmrg/types.js";
import { firstGuess } from "../../../src/algorithms/start/guesses.js";
import { backend } from "../../../src/kernel/backend.js";
import { Journal } from "../../../src/runtime/journal.js";
import { restoreRoots } from "../../../src/states/saving.js";
import { makeSector } from "../../../src/symmetry/sector.js";
import { densityOf } from "../../../src/states/network-state.js";
import { upTo } from "../../oracle/complex.js";
import { jacobiEigenpairs } from "../../oracle/lowest-eigenvalues.js";
import { finish } from "../../states/support.js";
import { sample, settingsWith, stage } from "../support.js";

const DECOMPOSITIONS = [
  "symmetricEigen",
  "hermitianEigen",
  "orthogonalFactors",
  "unitaryFactor",
  "singularValues",
] as const;

/** Counts the kernel's decompositions from now on, and apart from them those of Davidson's subspace. */
function countDecompositions() {
  const counts = { subspace: 0, others: 0 };
  const kernel = backend() as Record<(typeof DECOMPOSITIONS)[number], (jobs: never) => void>;
  for (const name of DECOMPOSITIONS) {
    const original = kernel[name].bind(kernel);
    const spy = vi.spyOn(kernel, name).mockImplementation((jobs) => {
      counts[new Error().stack?.includes("solvers/subspace") ? "subspace" : "others"]++;
      original(jobs);
    });
    onTestFinished(() => spy.mockRestore());
  }
  return counts;
}

async function hydrogen(changes: Partial<DmrgSettings>, wanted: number) {
  const { integrals } = await sample("h8-sto6g-3bohr");
  const settings = settingsWith({ order: "none", guess: { kind: "random" }, ...changes });
  const problem = { integrals, settings, storage: undefined };
  const roots = firstGuess(problem, { target: makeSector(8, 0, 0), wanted, order: upTo(8), bondDim: 12 });
  return { problem, roots };
}

const schedule = [
  stage({ bondDim: 16, noise: 1e-4, residual: 1e-3, precision: "single" }),
  stage({ bondDim: 16, sweeps: 1, noise: 1e-5, residual: 1e-3, sites: 1 }),
  stage({ bondDim: 16, sweeps: 1, residual: 1e-3, sites: 1 }),
];

test.each<[string, number, Partial<DmrgSettings>]>([
  ["one root, by a discarded weight", 1, { discardedWeight: 1e-6, symmetry: "u1" }],
  ["roots that are averaged in segments, and then refined", 2, { segments: 2, refine: true }],
  ["one root in segments", 1, { segments: 3 }],
])("a run of %s decomposes nothing but Davidson's subspace", async (_name, wanted, changes) => {
  const counts = countDecompositions();
  const countsOf = async (factorisation: "polar" | undefined) => {
    const { problem, roots } = await hydrogen({ ...changes, schedule, bondDim: 16, factorisation }, wanted);
    const targeted = averageOf({ weights: [1, 1] }, wanted);
    counts.subspace = counts.others = 0;
    await finish(rootsFrom(problem, targeted, { roots, complete: false }, Journal.from()));
    return { ...counts };
  };
  const polar = await countsOf("polar");
  expect(polar.others).toBe(0);
  expect(polar.subspace).toBeGreaterThan(0);
  // The ordinary run shows that the count sees them.
  expect((await countsOf(undefined)).others).toBeGreaterThan(20);
});

test("a step reports the weight of the multiplets beyond the cut", async () => {
  const { problem, roots } = await hydrogen({ factorisation: "polar" }, 1);
  const optimizer = new Optimizer(problem, upTo(8), restoreRoots(roots.slice(0, 1)));
  onTestFinished(() => optimizer.release());
  await finish(optimizer.sweep({ ...stage({ bondDim: 30 }), discardedWeight: 0, seeds: [1] }));
  const state = restoreRoots(optimizer.save()).rootCenteredAt(0, 3);
  const local = state.open("left", 2);
  const density = densityOf(local);
  const weights = [...density.rows.dims].flatMap((size, sector) => {
    const rows = upTo(size).map((i) => [...density.block(sector).subarray(i * size, (i + 1) * size)]);
    return jacobiEigenpairs(rows).map(({ value }) => value);
  });
  const tail = weights
    .sort((a, b) => b - a)
    .slice(7)
    .reduce((sum, weight) => sum + weight);
  expect(tail).toBeGreaterThan(1e-6);
  expect(state.split(local, { bondDim: 7, discardedWeight: 0, factorisation: "polar" })).toEqual([
    expect.closeTo(tail, 13),
  ]);
});
