// A device whose memory the rest of weft cannot reach. If anything went round the kernel's interface, it would get other numbers.
import { join } from "node:path";
import { afterEach, expect, test } from "vitest";
import { type Job, readResult, runJob } from "../../src/index.js";
import { backend } from "../../src/kernel/backend.js";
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
    write: (memory, source) => at(memory).set(source),
    read: (target, memory) => target.set(at(memory)),
    copy: (target, source) => at(target).set(at(source).subarray(0, at(target).length)),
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

afterEach(() => selectDevice(undefined));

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

test("a device's buffer goes to a file and back through an array", async () => {
  simulatedDevice();
  const [buffer, restored] = [KernelBuffer.from(Float32Array.of(1, 2, 3)), KernelBuffer.allocate("single", 2)];
  let file: number[] = [];
  await buffer.head(2).send(async (array) => void (file = [...array]));
  await restored.receive(async (array) => array.set(file.toReversed()));
  await restored.send(async (array) => void (file = [...array]));
  expect(file).toEqual([2, 1]);
});
