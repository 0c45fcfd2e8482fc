import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { communicatorsFor, placeConnections } from "../../../src/algorithms/dmrg/segments.js";
import { runJob } from "../../../src/index.js";
import type { JobEvent } from "../../../src/job/events.js";
import { JobStopped } from "../../../src/runtime/stop.js";
import type { RunOptions } from "../../../src/job/run.js";
import { folderWith, integralFile, referenceEnergies, referenceEnergy, refusalOf } from "../../cli/support.js";

const N2 = "n2-sto3g-2.0A";

function run(name: string, set: string[], options: RunOptions = {}, folder = folderWith()) {
  return runJob(integralFile(name), { output: join(folder, "a.h5"), threads: 1, set, ...options });
}

test.each([
  ["dmrg={mpo: sum}", 1],
  ["dmrg={mpo: sum, split: pairs, groups: 3, symmetry: u1, bond_dim: 1000}", 1],
  ["dmrg={segments: 2}", 3],
  ["dmrg={segments: 4, guess: random, symmetry: u1, bond_dim: 1000}", 1],
  ["dmrg={segments: 3, excited: project, mpo: sum, groups: 2}", 2],
])("%s finds %d of N2's roots", async (settings, roots) => {
  const { states, converged } = await run(N2, [settings, `states.roots=${roots}`]);
  const exact = referenceEnergies(N2).slice(0, roots);
  expect([states.map(({ energy }) => energy), converged]).toEqual([
    exact.map((energy) => expect.closeTo(energy, 7)),
    true,
  ]);
});

test("under truncation, segments lose less than a tenth more than one sweep does", async () => {
  const error = async (segments: number) =>
    (await run("h12-local", ["dmrg.bond_dim=24", "orbitals.order=none", `dmrg.segments=${segments}`])).states[0]
      .energy - referenceEnergy("h12-local");
  const [whole, divided] = [await error(1), await error(3)];
  expect(whole).toBeGreaterThan(1e-5);
  expect(divided).toBeGreaterThan(0);
  expect(divided).toBeLessThan(1.1 * whole);
});

test.each([
  ["dmrg={segments: 2}", "dmrg={mpo: sum}"],
  ["dmrg={mpo: sum}", "dmrg={segments: 3}"],
])("a run with %s, stopped in a sweep, resumes with %s", async (before, after) => {
  const [folder, controller] = [folderWith(), new AbortController()];
  let steps = 0;
  const onEvent = (event: JobEvent) => {
    if (event.kind === "progress" && event.progress.kind === "step" && event.progress.sweep === 2 && ++steps === 4)
      controller.abort();
  };
  await expect(run(N2, [before], { signal: controller.signal, onEvent }, folder)).rejects.toThrow(JobStopped);
  expect((await run(N2, [after], { resume: true }, folder)).states[0].energy).toBeCloseTo(referenceEnergy(N2), 7);
  expect(readdirSync(folder)).toEqual(["a.h5"]);
});

test.each(["he-sto3g", "h2-sto3g"])("%s takes more groups and segments than it has orbitals", async (name) => {
  const { states } = await run(name, ["dmrg={mpo: sum, groups: 9, segments: 4}"]);
  expect(states[0].energy).toBeCloseTo(referenceEnergy(name), 9);
});

test("`groups` without a sum is refused", async () => {
  expect((await refusalOf(() => run(N2, ["dmrg.groups=2"]))).cure).toMatch(/mpo: sum/);
});

test("connections move to where the work is, and weigh the communicators", () => {
  const even = new Array(12).fill(1);
  expect(placeConnections(even, [1, 1, 1])).toEqual([0, 4, 8, 12]);
  expect(placeConnections(even, [2, 1])).toEqual([0, 8, 12]);
  expect(placeConnections([1, 1, 1, 1, 1, 1, 3, 3, 1, 1, 1, 3], [1, 1, 1])).toEqual([0, 6, 8, 12]);
  expect(placeConnections([99, 1, 1, 1, 1, 99], [1, 1, 1])).toEqual([0, 2, 4, 6]);
  expect([communicatorsFor(2, 5), communicatorsFor(3, 2)]).toEqual([
    [
      [0, 1],
      [2, 3, 4],
    ],
    [[0], [1]],
  ]);
});
