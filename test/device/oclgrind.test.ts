// PoCL runs the work-items of a group in turn and checks no bounds, so it hides faults that a card would show.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { runJob } from "../../src/index.js";
import { deviceError, openClDriver } from "../../src/kernel/index.js";
import { folderWith } from "../cli/support.js";
import { shapes } from "../kernel/random-plans.js";
import { checkPlans, checkVectors, useDevice } from "./support.js";

const folder = mkdtempSync(join(tmpdir(), "weft-test-"));
afterAll(() => rmSync(folder, { recursive: true }));
// This must come before OpenCL is loaded.
Object.assign(process.env, {
  OCL_ICD_VENDORS: process.env["OCLGRIND_LIBRARY"] ?? "/usr/lib/oclgrind/liboclgrind-rt-icd.so",
  OCLGRIND_LOG: join(folder, "log"),
  OCLGRIND_DATA_RACES: "1",
  OCLGRIND_UNIFORM_WRITES: "1",
  OCLGRIND_CHECK_API: "1",
});
const complaints = () => readFileSync(join(folder, "log"), "utf8");

test("random plans, whole and shared with the host, have no race and leave no buffer", () => {
  for (const share of [1, 0.5]) {
    useDevice(share);
    checkPlans(shapes([0, 9], [0, 9], [0, 9], [0, 3]), 3);
  }
  useDevice();
  checkPlans(shapes([17, 70], [17, 70], [1, 20], [1, 2]), 2, { minLength: 3, maxLength: 3 });
  checkVectors(200);
  expect(complaints()).toBe("");
});

test("nor have products through scratch, with each tile", () => {
  expect(deviceError(openClDriver(0), "double")).toBeLessThan(1e-13);
  expect(complaints()).toBe("");
});

test("nor has a job", async () => {
  const job = {
    hamiltonian: { model: { name: "heisenberg", size: [4] } },
    dmrg: { guess: "random", schedule: [{ bond_dim: 4, sweeps: 2 }] },
  } as const;
  const { states, device } = await runJob(job, { output: join(folderWith(), "a.h5"), device: 0 });
  expect([states[0].energy, device!.name]).toEqual([expect.closeTo(-0.75 - Math.sqrt(0.75), 10), "Oclgrind Simulator"]);
  expect(complaints()).toBe("");
});

test("Oclgrind does notice a race, and a read beyond a buffer", () => {
  const driver = openClDriver(0);
  const memory = driver.allocate(8 * 64);
  const at = (start: bigint) => [memory, BigInt64Array.of(start)];
  driver.launch("copy", 1, [BigInt64Array.of(64n), new Float64Array(8), ...at(0n), ...at(1n)]);
  driver.flush(true);
  expect(complaints()).toMatch(/data race/);
  expect(complaints()).toMatch(/Invalid read/);
});
