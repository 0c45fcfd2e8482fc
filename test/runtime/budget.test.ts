import { describe, expect, onTestFinished, test, vi } from "vitest";
import { ScratchDisk } from "../../src/runtime/scratch.js";
import { HEADROOM, imposeBudget, returnUnusedMemory } from "../../src/runtime/budget.js";
import { alone } from "../../src/job/allocation.js";
import { phasesOf } from "../../src/job/estimate.js";
import { prepareJob } from "../../src/job/prepare.js";
import type { Job } from "../../src/job/read.js";
import { memoryUsage, profile, resetProfile, setBudget, setMemoryLimit, timed } from "../../src/kernel/index.js";
import { total } from "../../src/estimate/cost.js";
import { type SiteObservable, Observer } from "../../src/algorithms/observables/site-operators.js";
import { Chain } from "../../src/states/chain.js";
import { compressExpansion } from "../../src/states/guess.js";
import { orbitalChain } from "../../src/states/saving.js";
import { randomChain } from "../../src/states/tree/random.js";
import { seededRandom } from "../../src/solvers/random.js";
import { Environments } from "../../src/environments/environments.js";
import { VACUUM } from "../../src/symmetry/sector.js";
import { BlockMatrix } from "../../src/tensor/block-matrix.js";
import { DenseMatrix } from "../../src/tensor/dense-matrix.js";
import { folderWith, integralFile, weft } from "../cli/support.js";
import { runModel } from "../job/support.js";
import { finish } from "../states/support.js";

const MIB = 2 ** 20;

function prepared(job: object) {
  const options = { output: `${folderWith()}/a.h5`, threads: 1 };
  return prepareJob(job as Job, options, { note: () => {}, warn: () => {} }, alone());
}

/** A Heisenberg chain under U(1), with a random state of Sz = 0 and the job's S.S. */
async function spinChain(size: number, bondDim: number) {
  const job = { hamiltonian: { model: { name: "heisenberg", size } }, dmrg: { symmetry: "u1", bond_dim: bondDim } };
  const resolved = await prepared({ ...job, observe: ["S.S"] });
  if (!("model" in resolved) || !resolved.measure.observing) throw new Error("The job has no model to observe.");
  const { model } = resolved;
  const chain = new Chain(model.lattice.symmetry, model.lattice.sites, VACUUM);
  const state = randomChain(chain, { bondDim, roots: 1, random: seededRandom(1) }).rootCenteredAt(0, 0);
  return { model, state, observable: resolved.measure.observing.observables[0] };
}

test("a cap below what the process holds by itself is refused as that", async () => {
  const options = { output: `${folderWith()}/a.h5`, memory: 20 * MIB };
  const preparing = prepareJob(integralFile("h2-sto3g"), options, { note: () => {}, warn: () => {} }, alone());
  await expect(preparing).rejects.toThrow(/holds [\d.]+[MG] of memory before it reads .* but --memory allows 20/);
});

describe("one budget", () => {
  test.each<[string, () => unknown]>([
    ["arrays", () => new DenseMatrix(256, 1024).data.fill(1)],
    ["objects", () => timed("objects", () => Array.from({ length: 8000 }, (_, i) => ({ i, pair: [i, i] })))],
  ])("holds work that never asks for it, and leaves %s behind", (_, make) => {
    onTestFinished(() => (setBudget(undefined), setMemoryLimit(Infinity)));
    returnUnusedMemory();
    const outside = process.memoryUsage.rss() + 32 * MIB;
    const ceiling = outside + HEADROOM;
    imposeBudget({ outside, inMemory: outside, minimum: ceiling }, ceiling);
    // Each lives long enough to leave the young generation, where V8 would free it soon by itself.
    const recent: unknown[] = [];
    for (let i = 0; i < 100; i++) {
      recent[i % 12] = make();
      expect(process.memoryUsage.rss()).toBeLessThan(ceiling);
    }
  });

  test("is shared: environments that wait make way for those of a step", async () => {
    const { model, state } = await spinChain(24, 24);
    const [before, disk] = [memoryUsage().live, new ScratchDisk(folderWith())];
    const storage = { disk, budget: Infinity };
    const [waiting, working] = [0, 1].map(() => new Environments([model.mpo], state, state, "double", storage));
    await finish(waiting.build());
    const one = memoryUsage().live - before;
    storage.budget = before + one / 2;
    await finish(working.build());
    expect(memoryUsage().live - before).toBeLessThan(one / 2);
    await Promise.all([waiting.release(), working.release()]);
    await disk.close();
  });
});

describe("phases that once grew without bound", () => {
  test("correlations expand a few pairs, and store no block of operators for later", async () => {
    const size = 60;
    const { model, state, observable } = await spinChain(size, 8);
    let expanded = 0;
    const counted: SiteObservable = { ...observable, termsAt: (sites) => (expanded++, observable.termsAt(sites)) };
    const measuring = new Observer(model.lattice, [counted]).measure(state, undefined);
    const before = memoryUsage().live;
    let [step, most] = [await measuring.next(), 0];
    for (; !step.done; step = await measuring.next()) most = Math.max(most, memoryUsage().live - before);
    expect(expanded).toBe(3);
    // One block has three operators for each site, and a unit is stored for each bond.
    expect(most).toBeLessThan(4 * size * 8 * 8 ** 2);
    const data = step.value["observed/S.S"].data as Float64Array;
    for (let i = 0; i < size; i++) expect(data[i * (size + 1)]).toBeCloseTo(0.75, 12);
  });

  test("the largest array of a guess does not grow with its roots", () => {
    const made = vi.spyOn(BlockMatrix, "zeros");
    onTestFinished(() => made.mockRestore());
    const [sites, count, random] = [12, 400, seededRandom(1)];
    const siteIrreps = new Array<number>(sites).fill(0);
    const chain = orbitalChain({ symmetry: "u1", electrons: sites, twiceSpin: 0, irrep: 0, siteIrreps });
    const distinct = new Map<string, number[]>();
    const half = (): number[] =>
      siteIrreps
        .map((_, site) => [site % 2, random()])
        .sort((a, b) => a[1] - b[1])
        .map(([bit]) => bit);
    while (distinct.size < count) {
      const [alpha, beta] = [half(), half()];
      const codes = alpha.map((bit, site) => bit + 2 * beta[site]);
      distinct.set(codes.join(), codes);
    }
    const occupations = Uint8Array.from([...distinct.values()].flat());
    const [few, many] = [2, 12].map((roots) => {
      made.mockClear();
      const coefficients = Array.from({ length: roots }, () => Float64Array.from({ length: count }, random));
      compressExpansion(chain, { count, occupations, coefficients }, { bondDim: 60, randomWeight: 1e-4, random });
      return Math.max(...made.mock.results.map(({ value }) => (value as BlockMatrix).data.length));
    });
    expect(many).toBeLessThan(2 * few);
  });

  test("the lowest cap counts what an evolution records", async () => {
    const minimumWith = async (observe: string[]) => {
      const evolve = { start: ["up", "down"], method: "tebd", time: 100, step: 0.1, bond_dim: 4 };
      return (await prepared({ hamiltonian: { model: { name: "xxz", size: 100 } }, evolve, observe })).memory;
    };
    const [few, many] = [await minimumWith(["Sz"]), await minimumWith(["Sz Sz"])];
    expect(many.minimum - many.outside - (few.minimum - few.outside)).toBeGreaterThan(1000 * 2 * 8 * 100 ** 2);
  });
});

describe("weft check", () => {
  test("names a cap that the run takes and keeps to", async () => {
    const job = {
      hamiltonian: { model: { name: "heisenberg", size: 80 } },
      states: { multiplicity: 1 },
      dmrg: { guess: "random", schedule: [{ bond_dim: 4, sweeps: 1 }] },
      observe: ["S.S"],
    };
    const folder = folderWith({ "job.json": JSON.stringify(job) });
    const [, cap] = /lowest cap that works is (\d+)M/.exec((await weft(folder, ["check", "job.json"])).stdout) ?? [];
    const { stderr } = await weft(folder, ["run", "job.json", "--memory", `${cap}M`, "--verbose"]);
    expect(Number(/peak resident memory (\d+)M/.exec(stderr)?.[1])).toBeLessThanOrEqual(Number(cap));
  });

  test("counts the search for a start, which is most of a run at a small bond dimension", async () => {
    const serialOf = async (guess: string) => {
      const dmrg = { guess, schedule: [{ bond_dim: 50, sweeps: 4 }] };
      const job = { hamiltonian: { fcidump: integralFile("h12-local") }, orbitals: { order: "none" }, dmrg };
      return total(...phasesOf(await prepared(job), 1).map((phase) => phase.cost())).serial;
    };
    expect(await serialOf("auto")).toBeGreaterThan(3 * (await serialOf("random")));
  });
});

test("a time step of four spins is two exponentials, and a record builds no environment of H", async () => {
  const callsAfter = async (steps: number) => {
    resetProfile();
    await runModel({ name: "heisenberg", size: 4 }, { evolve: { start: ["up", "down"], time: steps / 10, step: 0.1 } });
    return Object.fromEntries(profile().map(({ phase, calls }) => [phase, calls]));
  };
  const [short, long] = [await callsAfter(5), await callsAfter(6)];
  expect(long["lanczos"] - short["lanczos"]).toBe(2);
  // Three sites each way, and three for the overlap with the start.
  expect(long["renormalize"] - short["renormalize"]).toBe(9);
});
