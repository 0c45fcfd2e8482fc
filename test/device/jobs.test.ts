import type { ChildProcess } from "node:child_process";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { DeviceError, type Job, readResult, runJob, type RunOptions } from "../../src/index.js";
import { Accelerator, measureSpeeds, openClDriver, selectedDevice } from "../../src/kernel/index.js";
import { ScratchDisk } from "../../src/runtime/scratch.js";
import { findStates, sample, settingsWith, withoutSearch } from "../algorithms/support.js";
import { folderWith, integralFile, referenceEnergies, referenceEnergy, weft } from "../cli/support.js";
import { largestDifference } from "../kernel/support.js";
import { complexFcidump, exactLevels, randomComplexIntegrals } from "../oracle/complex.js";
import { finish } from "../states/support.js";
import { useDevice } from "./support.js";

const N2 = "n2-sto3g-2.0A";
const nitrogen = { hamiltonian: { fcidump: integralFile(N2) } };
const water = { hamiltonian: { fcidump: integralFile("h2o-631g") }, orbitals: { core: 3, active: 4 } };
const spins = { model: { name: "heisenberg", size: [6] } };
const near = (energy: number): unknown => expect.closeTo(energy, 7);

const run = (job: object, options: RunOptions = {}) =>
  runJob(job as Job, { output: join(folderWith(), "a.h5"), threads: 1, device: 0, ...options });

test.each([
  ["su2", { symmetry: "su2" }],
  ["u1", { symmetry: "u1" }],
])("the device does all the products of a ground state under %s", async (_, dmrg) => {
  const { states, device, output } = await run({ ...nitrogen, dmrg });
  expect(states[0].energy).toEqual(near(referenceEnergy(N2)));
  expect([device!.flops > 1e7, device!.host_flops]).toEqual([true, 0]);
  expect((await readResult(output)).summary.device).toEqual(device);
});

test.each(["average", "project"])("it finds several roots by the method %s", async (excited) => {
  const { states } = await run({ ...nitrogen, states: [{ roots: 2 }], dmrg: { excited } });
  expect(states.map(({ energy }) => energy)).toEqual(referenceEnergies(N2).slice(0, 2).map(near));
});

test.each([
  ["optimised orbitals and NEVPT2", { ...water, scf: {}, pt: { method: "sc-nevpt2" }, measure: ["rdm2"] }],
  ["CASPT2", { ...water, pt: { method: "caspt2" } }],
  ["spin projection", { ...water, dmrg: { symmetry: "projected" }, measure: ["rdm1"] }],
  ["a tree", { hamiltonian: spins, tree: { shape: "balanced" }, observe: ["S.S"] }],
  ["polar factorisations", { ...water, dmrg: { factorisation: "polar" } }],
  ["a complex state", { ...water, evolve: { ionise: 5, time: 1, step: 1 }, observe: ["n"] }],
])("it gives the processor's numbers for %s", async (_, job) => {
  const numbersOn = async (device: "cpu" | 0) => {
    const {
      summary,
      states: [{ datasets }],
    } = await readResult((await run(job, { device })).output);
    const [{ energy, pt }] = summary.states;
    return [
      energy,
      pt?.energy ?? 0,
      ...Object.values(datasets).flatMap(({ data }) => (data instanceof Float64Array ? [...data] : [])),
    ];
  };
  expect(largestDifference(await numbersOn(0), await numbersOn("cpu"))).toBeLessThan(1e-6);
});

test("it finds the ground state of a complex Hamiltonian", async () => {
  const integrals = randomComplexIntegrals(6, 1);
  const fcidump = join(folderWith({ FCIDUMP: complexFcidump(integrals, "NELEC=3,TREL=T") }), "FCIDUMP");
  const { states } = await run({ hamiltonian: { fcidump } });
  expect(states[0].energy).toEqual(near(exactLevels(integrals, 3).energies[0]));
});

test("it shares the products with the host, in a given part or by the measured speeds", async () => {
  const { states, device } = await run(nitrogen, { deviceShare: 0.5 });
  expect(states[0].energy).toEqual(near(referenceEnergy(N2)));
  expect(device!.host_flops / device!.flops).toBeGreaterThan(0.3);

  const driver = openClDriver(0);
  vi.spyOn(driver.info, "kind", "get").mockReturnValue("card");
  expect((await run(nitrogen)).states[0].energy).toEqual(near(referenceEnergy(N2)));
  expect(Object.keys((selectedDevice() as Accelerator).settings.share)).toEqual(Object.keys(measureSpeeds(driver)));
});

test("it keeps to its cap, and leaves to the processor the steps that do not fit", async () => {
  const whole = (await run(nitrogen)).device!;
  for (const part of [0.7, 0.1]) {
    const deviceMemory = part * whole.peak_memory;
    const { states, device, warnings } = await run(nitrogen, { deviceMemory });
    expect(states[0].energy).toEqual(near(referenceEnergy(N2)));
    expect(device!.peak_memory).toBeLessThanOrEqual(deviceMemory);
    if (part < 0.5) expect(warnings).toEqual([expect.stringContaining("do not fit")]);
  }
});

test.each([0, 3e5])("environments pass between the device and scratch under a budget of %d bytes", async (budget) => {
  const { integrals, target } = await sample("h8-sto6g-3bohr");
  const [settings, disk] = [
    settingsWith({ bondDim: 130, ...withoutSearch("abababab") }),
    new ScratchDisk(folderWith()),
  ];
  const used = vi.spyOn(disk, budget === 0 ? "map" : "read");
  const { counts } = useDevice();
  const [{ energy }] = await finish(findStates({ integrals, settings, storage: { disk, budget } }, target));
  expect([energy, counts.hostFlops]).toEqual([near(referenceEnergy("h8-sto6g-3bohr")), 0]);
  expect(used).toHaveBeenCalled();
});

test("a job whose device fails resumes after its last sweep", async () => {
  const [driver, output] = [openClDriver(0), join(folderWith(), "a.h5")];
  const sweeps: number[] = [];
  const fail = () => {
    throw new DeviceError("card", new Error("it fell off the bus"), false);
  };
  const onEvent: RunOptions["onEvent"] = (event) => {
    if (event.kind !== "progress" || event.progress.kind !== "sweep") return;
    if (sweeps.push(event.progress.record.sweep) !== 2) return;
    for (const call of ["launch", "read", "write", "flush", "finishWritesAhead"] as const)
      vi.spyOn(driver, call).mockImplementation(fail);
  };
  await expect(run(nitrogen, { output, onEvent })).rejects.toThrow(/fell off the bus.*--resume and --device cpu/);
  const { states } = await run(nitrogen, { output, onEvent, resume: true, device: "cpu" });
  expect([states[0].energy, sweeps]).toEqual([near(referenceEnergy(N2)), [1, 2, 3]]);
});

test("a signal still stops a job with a checkpoint, though the driver's compiler would take it", async () => {
  const afterSweep = (child: ChildProcess) => child.kill("SIGUSR1");
  const { status, stderr } = await weft(folderWith(), ["run", integralFile(N2), "--device", "0"], { afterSweep });
  expect([status, stderr]).toEqual([75, expect.stringContaining("Stopped by SIGUSR1")]);
});

test("doctor lists the device, checks it and measures it", async () => {
  const { stdout } = await weft(folderWith(), ["doctor"]);
  expect(stdout).toMatch(/device 0 .*\n +agrees with the processor; \d+ GFLOP\/s/);
});
