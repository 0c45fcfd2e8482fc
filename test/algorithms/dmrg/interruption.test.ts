import { readdirSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { ScratchDisk } from "../../../src/runtime/scratch.js";
import { type HostArray, largestMapping, memoryUsage, setMemoryLimit } from "../../../src/kernel/index.js";
import { estimateMolecule } from "../../../src/estimate/dmrg.js";
import { Journal, type JournalEntries } from "../../../src/runtime/journal.js";
import { folderWith } from "../../cli/support.js";
import { finish } from "../../states/support.js";
import { randomIntegrals } from "../../oracle/random-integrals.js";
import { findStates, sample, settingsWith, withoutSearch } from "../support.js";

/** Copies only after a delay, as a real transfer does, so that an array that is reused too early shows. */
function slowDisk(failAtWrite = Infinity) {
  const files = new Map<string, HostArray>();
  const later = () => new Promise((resolve) => setImmediate(resolve));
  const disk = {
    files,
    writes: 0,
    async write(name: string, data: HostArray) {
      await later();
      if (++disk.writes === failAtWrite) throw new Error("disk full");
      files.set(name, data.slice());
    },
    async read(name: string, into: HostArray) {
      await later();
      into.set(files.get(name)!);
    },
    map(name: string, precision: string, length: number, isNew: boolean) {
      if (isNew) files.set(name, new (precision === "single" ? Float32Array : Float64Array)(length).fill(NaN));
      return files.get(name)!;
    },
    async remove(name: string) {
      files.delete(name);
    },
  };
  return disk;
}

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
  const disk = slowDisk();
  const map = vi.spyOn(disk, "map");
  const [spilled] = await finish(findStates({ integrals, settings, storage: { disk, budget } }, target));
  expect(spilled.energy).toBe(inMemory);
  expect(budget === 0 ? map.mock.calls.length : disk.writes).toBeGreaterThan(0);
  expect([disk.files.size, memoryUsage().live]).toEqual([0, 0]);
});

test.runIf(largestMapping() > 0)("operators that are used from real files change no digit", async () => {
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

test("a write that fails in the background ends the run", async () => {
  const { integrals, target } = await sample("h10-shuffled");
  const run = findStates(
    { integrals, settings: settingsWith({ bondDim: 30 }), storage: { disk: slowDisk(9), budget: 1e6 } },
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
