// A device whose memory the rest of weft cannot reach. If anything went round the kernel's interface, it would get other numbers.
import { join } from "node:path";
import { afterEach, expect, test } from "vitest";
import { type Job, readResult, runJob } from "../../src/index.js";
import { backend } from "../../src/kernel/backend.js";
import { setBlockLength } from "../../src/kernel/buffer.js";
import { type Device, type HostArray, KernelBuffer, selectDevice } from "../../src/kernel/index.js";
import { folderWith, integralFile } from "../cli/support.js";

/** A buffer is a number, and new memory holds NaN. */
function simulatedDevice() {
  const arrays = new Map<number, HostArray>();
  const at = (memory: number) => arrays.get(memory)!;
  const host = backend();
  const counts = { buffers: 0, plans: 0 };
  const device: Device<number> = {
    allocate(precision, length) {
      arrays.set(++counts.buffers, new (precision === "single" ? Float32Array : Float64Array)(length).fill(NaN));
      return counts.buffers;
    },
    release: (memory) => void arrays.delete(memory),
    clear: (memory) => void at(memory).fill(0),
    write: (memory, source, start) => at(memory).set(source, start),
    read: (target, memory, start) => target.set(at(memory).subarray(start, start + target.length)),
    plans: {
      createPlan: () => (counts.plans++, host.createPlan()),
      appendTasks: (plan, words, count) => host.appendTasks(plan, words, count),
      finishPlan: (plan) => host.finishPlan(plan),
      runWhileWriting: (plan, buffers) => host.runWhileWriting(plan, buffers.map(at)),
      runPlan: (plan, buffers) => host.runPlan(plan, buffers.map(at)),
      releasePlan: (plan) => host.releasePlan(plan),
    },
  };
  selectDevice(device);
  return { arrays, counts };
}

afterEach(() => {
  selectDevice(undefined);
  setBlockLength();
});

const water = { hamiltonian: { fcidump: integralFile("h2o-631g") }, orbitals: { core: 3, active: 4 } };
const spins = { model: { name: "heisenberg", size: [6] } };

test.each([
  ["optimised orbitals and NEVPT2", { ...water, scf: {}, pt: { method: "sc-nevpt2" }, measure: ["rdm2"] }],
  ["a truncated tree", { hamiltonian: spins, tree: { shape: "balanced" }, dmrg: { bond_dim: 2 }, observe: ["S.S"] }],
  ["a complex state", { ...water, evolve: { ionise: 5, time: 1, step: 1 }, observe: ["n"] }],
])("a device gives the processor's digits for %s", async (_, job) => {
  const run = async () => {
    const { output } = await runJob(job as Job, { output: join(folderWith(), "a.h5"), threads: 1 });
    return (await readResult(output)).states.map(({ mps, datasets }) => ({ mps, datasets }));
  };
  const expected = await run();
  const { arrays, counts } = simulatedDevice();
  expect(await run()).toEqual(expected);
  expect(counts.plans).toBeGreaterThan(100);
  expect(arrays.size).toBe(0);
});

test.each(["a device", "the processor"])(
  "a buffer of %s goes to a file and back by blocks, in part rounded",
  async (owner) => {
    if (owner === "a device") simulatedDevice();
    setBlockLength(3);
    const numbers = Float64Array.from({ length: 11 }, (_, i) => 1 / (i + 3));
    const [whole, restored] = [KernelBuffer.from(numbers), KernelBuffer.allocate("double", 11)];
    let file: HostArray[] = [];
    const write = async (blocks: readonly HostArray[]) => void (file = blocks.map((block) => block.slice()));
    await whole.send(write, 4);
    expect(file.map(({ byteLength }) => byteLength)).toEqual([24, 8, 12, 12, 4]);
    await restored.receive(async (blocks) => blocks.forEach((block, i) => block.set(file[i])), 4);
    await restored.send(write);
    expect(file.flatMap((block) => [...block])).toEqual([...numbers].map((x, i) => (i < 4 ? x : Math.fround(x))));
    for (const buffer of [whole, restored]) buffer.release();
  },
);
