import { expect, test } from "vitest";
import { type Dense, memoryUsage } from "../../src/kernel/index.js";
import { estimateResources, findLowestState, type Snapshot } from "../../src/methods/dmrg/index.js";
import { finish } from "../network/support.js";
import { randomIntegrals } from "../oracle/random-integrals.js";
import { sample, settingsWith } from "./support.js";

/** Copies only after a delay, as a real transfer does, so that an array that is reused too early shows. */
function slowDisk(failAtWrite = Infinity) {
  const files = new Map<string, Dense>();
  const later = () => new Promise((resolve) => setImmediate(resolve));
  const disk = {
    files,
    writes: 0,
    async write(name: string, data: Dense) {
      await later();
      if (++disk.writes === failAtWrite) throw new Error("disk full");
      files.set(name, data.slice());
    },
    async read(name: string, into: Dense) {
      await later();
      into.set(files.get(name)!);
    },
    async remove(name: string) {
      files.delete(name);
    },
  };
  return disk;
}

test.each([0, 1.5e6, 3e6])("a budget of %d bytes changes no digit, and leaves nothing behind", async (budget) => {
  const { integrals, target } = await sample("h10-shuffled");
  const settings = settingsWith({ bondDim: 60, order: "fiedler" });
  const free = await finish(findLowestState(integrals, target, settings));
  const disk = slowDisk();
  const spilled = await finish(findLowestState(integrals, target, settings, { storage: { disk, budget } }));
  expect(spilled.energy).toBe(free.energy);
  expect(disk.writes).toBeGreaterThan(0);
  expect([disk.files.size, memoryUsage().live]).toEqual([0, 0]);
});

test("a write that fails in the background ends the run", async () => {
  const { integrals, target } = await sample("h10-shuffled");
  const run = findLowestState(integrals, target, settingsWith({ bondDim: 30 }), {
    storage: { disk: slowDisk(9), budget: 0 },
  });
  await expect(finish(run)).rejects.toThrow("disk full");
  expect(memoryUsage().live).toBe(0);
});

test("a run resumed from any snapshot ends where the whole run does", async () => {
  const integrals = randomIntegrals({ irreps: [0, 1, 0, 1, 0, 0, 1], seed: 3 });
  const target = { electrons: 6, twiceSpin: 0, irrep: "lowest" } as const;
  const settings = settingsWith({ bondDim: 16, order: "none" });
  const snapshots: Snapshot[] = [];
  const run = findLowestState(integrals, target, settings);
  let next = await run.next();
  for (; !next.done; next = await run.next()) if (next.value.snapshot) snapshots.push(next.value.snapshot());
  const whole = next.value;

  expect(snapshots.length).toBeGreaterThan(50);
  const stride = Math.ceil(snapshots.length / 12);
  for (const resume of snapshots.filter((_, i) => i % stride === 0)) {
    const resumed = await finish(findLowestState(integrals, target, settings, { resume }));
    expect(resumed.energy).toBeCloseTo(whole.energy, 10);
    expect(resumed.history.length).toBe(whole.history.length);
  }
});

test("a run that is stopped frees its arrays", async () => {
  const { integrals, target } = await sample("h10-shuffled");
  for await (const progress of findLowestState(integrals, target, settingsWith({ bondDim: 30 }))) {
    if (progress.kind !== "step" || progress.done < 4) continue;
    expect(memoryUsage().live).toBeGreaterThan(0);
    break;
  }
  expect(memoryUsage().live).toBe(0);
});

test("estimates grow as M² in memory and M³ in work", () => {
  const integrals = randomIntegrals({ irreps: Array(20).fill(0), seed: 1 });
  const [small, large] = [400, 800].map((bondDim) =>
    estimateResources(integrals, { electrons: 20, twiceSpin: 0, irrep: 0 }, settingsWith({ bondDim })),
  );
  expect(Math.log2(large.scratch / small.scratch)).toBeCloseTo(2, 0);
  expect(Math.log2(large.flops / small.flops)).toBeCloseTo(3, 0);
  expect(small.minimum).toBeLessThan(small.inMemory);
});
