import { readdirSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { beforeEach, expect, test, vi } from "vitest";
import type { Storage } from "../../../src/environments/environment-store.js";
import { StoredEnvironment } from "../../../src/environments/stored-environment.js";
import { ScratchDisk } from "../../../src/runtime/scratch.js";
import { setBlockLength } from "../../../src/kernel/buffer.js";
import { canMapFiles, type HostArray, memoryUsage, setMemoryLimit } from "../../../src/kernel/index.js";
import { estimateMolecule } from "../../../src/estimate/dmrg.js";
import { Journal, type JournalEntries } from "../../../src/runtime/journal.js";
import { folderWith } from "../../cli/support.js";
import { finish } from "../../states/support.js";
import { randomIntegrals } from "../../oracle/random-integrals.js";
import { findStates, sample, settingsWith, withoutSearch } from "../support.js";

/** Moves the blocks only after a delay, as a busy disk does, so that a buffer that is reused too early shows. */
class SlowDisk extends ScratchDisk {
  writes = 0;
  singles = 0;

  constructor(private readonly failAtWrite = Infinity) {
    super(folderWith());
  }

  async write(name: string, blocks: readonly HostArray[], position?: number) {
    await setImmediate();
    if (++this.writes === this.failAtWrite) throw new Error("disk full");
    this.singles += blocks.filter((block) => block instanceof Float32Array).length;
    return super.write(name, blocks, position);
  }

  async read(name: string, blocks: readonly HostArray[], position?: number) {
    await setImmediate();
    return super.read(name, blocks, position);
  }
}

// A buffer of a few thousand numbers then has several blocks, as a real one does.
beforeEach(() => {
  setBlockLength(1000);
  return () => setBlockLength();
});

const STARTS = {
  "a search": ["h8-sto6g-3bohr", {}],
  "a determinant": ["h10-shuffled", withoutSearch("ababababab")],
} as const;
const energiesInMemory = new Map<string, number>();

/** A hydrogen chain from one of the starts, and its energy with all operators in memory. */
async function hydrogenFrom(start: keyof typeof STARTS) {
  const [name, changes] = STARTS[start];
  const { integrals, target } = await sample(name);
  const settings = settingsWith({ bondDim: 60, ...changes, order: "fiedler" });
  if (!energiesInMemory.has(start)) {
    const [{ energy }] = await finish(findStates({ integrals, settings, storage: undefined }, target));
    energiesInMemory.set(start, energy);
  }
  return { integrals, target, settings, inMemory: energiesInMemory.get(start) };
}

test.each([
  [0, "a search"],
  [6e5, "a search"],
  [3e6, "a determinant"],
] as const)("a budget of %d bytes changes no digit from %s, and leaves nothing behind", async (budget, start) => {
  const { integrals, target, settings, inMemory } = await hydrogenFrom(start);
  const disk = new SlowDisk();
  const map = vi.spyOn(disk, "map");
  const [spilled] = await finish(findStates({ integrals, settings, storage: { disk, budget } }, target));
  expect(spilled.energy).toBe(inMemory);
  expect(budget === 0 && canMapFiles() ? map.mock.calls.length : disk.writes).toBeGreaterThan(0);
  expect([readdirSync(disk.folder), memoryUsage().live]).toEqual([[], 0]);
});

test.runIf(canMapFiles())("operators that are used from real files change no digit", async () => {
  const { integrals, target, settings, inMemory } = await hydrogenFrom("a determinant");
  const disk = new ScratchDisk(folderWith());
  const map = vi.spyOn(disk, "map");
  setMemoryLimit(0);
  const run = finish(findStates({ integrals, settings, storage: { disk, budget: 0 } }, target));
  const [mapped] = await run.finally(() => setMemoryLimit(Infinity));
  expect(mapped.energy).toBe(inMemory);
  expect(map).toHaveBeenCalled();
  expect(readdirSync(disk.folder)).toEqual([]);
});

test.each([
  ["lower roots", { excited: "project" }, [1, 1]],
  ["a projector", { symmetry: "projected", points: 2 }, [1]],
] as const)("the blocks of %s go to scratch too, and change no digit", async (_, changes, weights) => {
  const { integrals, target } = await sample("h8-sto6g-3bohr");
  const schedule = [{ bondDim: 12, sweeps: 2, noise: 1e-4, residual: 1e-4, sites: 2, precision: "double" } as const];
  const settings = settingsWith({ bondDim: 12, schedule, ...withoutSearch("abababab"), ...changes });
  const energies = async (storage?: Storage) =>
    (await finish(findStates({ integrals, settings, storage }, { ...target, weights }))).map(({ energy }) => energy);
  const map = vi.spyOn(StoredEnvironment.prototype, canMapFiles() ? "map" : "read");
  expect(await energies({ disk: new SlowDisk(), budget: 0 })).toEqual(await energies());
  // In the middle of the chain, H has dozens of operators and an overlap at most one for each rotation.
  const inner = map.mock.contexts.map(({ environment }) => environment).filter(({ states }) => states === 12);
  expect(inner.some(({ mpoSectors }) => mpoSectors.reduce((sum, { count }) => sum + count, 0) <= 16)).toBe(true);
});

test("scratch in single precision moves the energy by far less than the truncation does", async () => {
  const { integrals, target } = await sample("h10-shuffled");
  const schedule = [{ bondDim: 30, sweeps: 6, noise: 0, residual: 1e-5, sites: 2, precision: "double" } as const];
  const run = async (scratchPrecision: "single" | "double", budget: () => number) => {
    const settings = settingsWith({ bondDim: 30, schedule, ...withoutSearch("ababababab"), order: "fiedler" });
    const storage = Object.defineProperty({ disk: new SlowDisk(), budget: 0 }, "budget", { get: budget });
    const [result] = await finish(
      findStates({ integrals, settings: { ...settings, scratchPrecision }, storage }, target),
    );
    expect([readdirSync(storage.disk.folder), memoryUsage().live]).toEqual([[], 0]);
    return { ...result, singles: storage.disk.singles };
  };
  const [exact, rounded] = [await run("double", () => 9e5), await run("single", () => 9e5)];
  expect([exact.singles, rounded.singles > 10]).toEqual([0, true]);
  expect(rounded.sweepEnergy).not.toBe(exact.sweepEnergy);
  expect(rounded.sweepEnergy).toBeCloseTo(exact.sweepEnergy, 7);
  expect(rounded.energy).toBeCloseTo(exact.energy, 8);
  // A step that must use its operators from files finds rounded ones there.
  let calls = 0;
  expect((await run("single", () => (calls++ % 50 < 40 ? 9e5 : 0))).energy).toBeCloseTo(exact.energy, 8);
});

test("a write that fails in the background ends the run", async () => {
  const { integrals, target } = await sample("h10-shuffled");
  const run = findStates(
    { integrals, settings: settingsWith({ bondDim: 30 }), storage: { disk: new SlowDisk(9), budget: 1e6 } },
    target,
  );
  await expect(finish(run)).rejects.toThrow("disk full");
  expect(memoryUsage().live).toBe(0);
});

test.each([
  ["the lowest irrep", "lowest", [1], {}],
  ["refined roots", 1, [2, 1], { refine: true }],
  [
    "projected and extrapolated roots",
    0,
    [1, 1],
    { excited: "project", extrapolate: true, ...withoutSearch("202020") },
  ],
] as const)("resumed at any pause, a run ends where the whole run does: %s", async (_name, irrep, weights, changes) => {
  const integrals = randomIntegrals({ irreps: [0, 1, 0, 1, 0, 1], seed: 3 });
  const target = { electrons: 6, twiceSpin: 0, irrep, weights };
  const problem = { integrals, settings: settingsWith({ bondDim: 10, order: "none", ...changes }), storage: undefined };
  const pauses: JournalEntries[] = [];
  const journal = Journal.from();
  const run = findStates(problem, target, journal);
  let next = await run.next();
  for (; !next.done; next = await run.next()) pauses.push(structuredClone(journal.entries()));
  const whole = next.value;

  expect(pauses.length).toBeGreaterThan(50);
  const stride = Math.ceil(pauses.length / 8);
  for (const entries of pauses.filter((_, i) => i % stride === stride >> 1)) {
    const resumed = await finish(findStates(problem, target, Journal.from(entries)));
    resumed.forEach(({ energy, history, extrapolation }, root) => {
      expect(energy).toBeCloseTo(whole[root].energy, 9);
      expect(extrapolation?.energy ?? 0).toBeCloseTo(whole[root].extrapolation?.energy ?? 0, 7);
      expect(history.length).toBe(whole[root].history.length);
    });
  }
});

test("a run that is stopped frees its arrays", async () => {
  const { integrals, target } = await sample("h10-shuffled");
  for await (const progress of findStates(
    { integrals, settings: settingsWith({ bondDim: 30, ...withoutSearch("ababababab") }), storage: undefined },
    target,
  )) {
    if (progress.kind !== "step" || progress.done < 4) continue;
    expect(memoryUsage().live).toBeGreaterThan(0);
    break;
  }
  expect(memoryUsage().live).toBe(0);
});

test("estimates grow as M² in memory and M³ in work", () => {
  const integrals = randomIntegrals({ irreps: Array(20).fill(0), seed: 1 });
  const [small, large] = [400, 800].map((bondDim) =>
    estimateMolecule(integrals, { electrons: 20, twiceSpin: 0, irrep: 0, weights: [1] }, settingsWith({ bondDim })),
  );
  expect(Math.log2(large.scratch / small.scratch)).toBeCloseTo(2, 0);
  expect(Math.log2(large.cost().flops / small.cost().flops)).toBeCloseTo(3, 0);
  expect(small.minimum).toBeLessThan(small.inMemory);
});
