import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { readResult } from "../../src/index.js";
import { folderWith, integralFile, referenceEnergies, referenceEnergy, ROOT, weft } from "../cli/support.js";
import { expectClose } from "../algorithms/observables/support.js";
import { complexFcidump, exactLevels, quartetsOf, randomComplexIntegrals } from "../oracle/complex.js";
import { LAUNCHERS, mpirun, type Start, summaryOf, tightJob } from "./support.js";

const N2 = "n2-sto3g-2.0A";
const near = (energy: number): unknown => expect.closeTo(energy, 7);

async function run(job: string, sets: string[], start: Start, folder = folderWith()) {
  return summaryOf(
    await mpirun(folder, ["run", job, "--json", "--output", "a.h5", ...sets.flatMap((set) => ["--set", set])], start),
  );
}

test("each rank runs its products on a device of its own", async () => {
  const input = JSON.stringify({ hamiltonian: { fcidump: integralFile(N2) } });
  // PoCL then offers two devices, whose names differ.
  vi.stubEnv("POCL_DEVICES", "basic pthread");
  const args = ["run", "-", "--json", "--output", "a.h5", "--device", "0"];
  const { states, ranks } = summaryOf(await mpirun(folderWith(), args, { ranks: 2, input }));
  expect(states[0].energy).toEqual(near(referenceEnergy(N2)));
  expect(ranks!.map(({ device }) => device!.name.split("-")[0])).toEqual(["basic", "pthread"]);
  for (const { device } of ranks!) expect(device!.flops).toBeGreaterThan(100 * device!.host_flops);
});

test.each(Object.entries(LAUNCHERS))(
  "under %s every rank works, and only one prints and writes",
  async (_, launcher) => {
    const folder = folderWith();
    const input = JSON.stringify({ hamiltonian: { fcidump: integralFile(N2) } });
    const outcome = await mpirun(folder, ["run", "-", "--json", "--output", "a.h5"], { ranks: 3, launcher, input });
    const { states, ranks } = summaryOf(outcome);
    expect(states[0].energy).toEqual(near(referenceEnergy(N2)));
    expect(ranks!.map(({ flops, bytes_sent }) => flops > ranks![0].flops / 3 && bytes_sent > 0)).toEqual([
      true,
      true,
      true,
    ]);
    expect([outcome.stderr.match(/^weft /gm), readdirSync(folder)]).toEqual([["weft "], ["a.h5"]]);
  },
);

test.each([
  ["dmrg={mpo: sum}", 2, 3],
  ["dmrg={mpo: sum, split: pairs, groups: 5, symmetry: u1, bond_dim: 1000}", 3, 1],
  ["dmrg={mpo: sum, groups: 1}", 2, 1],
  ["dmrg={excited: project, guess: random}", 2, 2],
  ["dmrg={symmetry: projected}", 4, 1],
  ["dmrg={segments: 2}", 5, 3],
  ["dmrg={segments: 3, mpo: sum, excited: project}", 2, 2],
  ["dmrg={segments: 2, mpo: sum, guess: random}", 4, 1],
])("%s on %d ranks finds %d of N2's roots", async (settings, ranks, roots) => {
  const { states } = await run(integralFile(N2), [settings, `states.roots=${roots}`], { ranks });
  expect(states.map(({ energy }) => energy)).toEqual(referenceEnergies(N2).slice(0, roots).map(near));
});

test("ranks share a complex Hamiltonian and its density matrices", async () => {
  const integrals = randomComplexIntegrals(7, 1);
  const folder = folderWith({ "a.fcidump": complexFcidump(integrals, "NELEC=3,TREL=T") });
  const { states, ranks } = await run("a.fcidump", ["states.roots=2", "measure=[rdm2]"], { ranks: 3 }, folder);
  const exact = exactLevels(integrals, 3);
  expect(states.map(({ energy }) => energy)).toEqual(exact.energies.slice(0, 2).map(near));
  expect(ranks!.every(({ bytes_sent }) => bytes_sent > 0)).toBe(true);
  const { datasets } = (await readResult(join(folder, "a.h5"))).states[0];
  const expected = quartetsOf(7).map(([p, q, r, s]) => exact.element(0, 0, [p, r], [s, q])[1]);
  expectClose([...datasets["rdm2_imaginary"].data].map(Number), expected, 1e-4);
});

test("a truncated run, with noise and single precision, repeats bit for bit and extrapolates", async () => {
  const once = async () =>
    (await run(integralFile("h12-local"), ["dmrg={bond_dim: 40, extrapolate: true}"], { ranks: 3 })).states[0];
  const [first, second] = [await once(), await once()];
  expect(second).toEqual(first);
  expect(first.energy).toBeGreaterThan(referenceEnergy("h12-local"));
  expect(Math.abs(first.extrapolated!.energy - referenceEnergy("h12-local"))).toBeLessThan(first.extrapolated!.error);
});

test.each(["su2", "u1"])("under %s, ranks measure the density matrices that one process does", async (symmetry) => {
  const folder = folderWith();
  const quantities = ["rdm2", "transition_rdm2", "variance"];
  const job = [
    "run",
    integralFile(N2),
    "-o",
    "a.h5",
    "--set",
    `dmrg={symmetry: ${symmetry}, bond_dim: 20}`,
    "--set",
    "states=[{}, {irrep: 5}]",
  ];
  await weft(folder, job);
  await weft(folder, ["measure", "a.h5", ...quantities, "-o", "one.h5"]);
  summaryOf(await mpirun(folder, ["measure", "a.h5", ...quantities, "-o", "three.h5", "--json"], { ranks: 3 }));
  const [one, three] = [await readResult(join(folder, "one.h5")), await readResult(join(folder, "three.h5"))];
  for (const name of ["rdm2", "variance"])
    expectClose(three.states[0].datasets[name].data, one.states[0].datasets[name].data as Float64Array);
  expectClose(three.transitions[0].datasets["rdm2"].data, one.transitions[0].datasets["rdm2"].data as Float64Array);
});

// PySCF's NEVPT2, OpenMolcas's CASPT2, and Table I of Sharma and Chan.
test.each([
  ["sc-nevpt2", [], expect.closeTo(-109.2389134368, 5)],
  ["caspt2", [], expect.closeTo(-109.25245931, 5)],
  ["t-nevpt2", ["dmrg.segments=2"], expect.closeTo(-109.2422, 4)],
])("DMRG-SCF and %s run on three ranks", async (method, sets, energy) => {
  const { states, scf } = await run(join(ROOT, "inputs/n2-nevpt2.yaml"), [`pt.method=${method}`, ...sets], {
    ranks: 3,
  });
  expect([scf!.converged, states[0].pt!.energy]).toEqual([true, energy]);
});

test.each([
  ["{h0: dyall, order: 3}", "{core: 3, active: 6}"],
  ["{h0: epstein-nesbet}", "{core: 0}"],
])("ranks share mps-pt with %s", async (settings, orbitals) => {
  const folder = folderWith();
  const reference = [`orbitals=${orbitals}`, "dmrg.bond_dim=12"];
  await weft(folder, ["run", integralFile(N2), "-o", "start.h5", ...reference.flatMap((set) => ["--set", set])]);
  const again = ["dmrg.guess=start.h5", "dmrg.schedule=[{sweeps: 4, noise: 0, residual: 1e-7}]"];
  const job = [...reference, ...again, `pt=${settings}`, "pt.method=mps-pt", "pt.bond_dim=300"];
  const [one, three] = [
    await run(integralFile(N2), job, { ranks: 1 }, folder),
    await run(integralFile(N2), job, { ranks: 3 }, folder),
  ];
  expect(one.states[0].pt!.e2).toBeLessThan(-1e-4);
  expect(three.states[0].pt!.energy).toBeCloseTo(one.states[0].pt!.energy, 6);
  expect(three.ranks!.map(({ flops }) => flops > three.ranks![0].flops / 10)).toEqual([true, true, true]);
});

// Free electrons on a ring of ten sites fill the levels −2 cos(2πk / 10) with |k| ≤ 2.
test.each([
  ["{}", 3],
  ["{segments: 2, symmetry: u1}", 4],
])("a model with dmrg: %s runs on %d ranks", async (dmrg, ranks) => {
  const model = "{name: hubbard, size: 10, periodic: true, t: 1, u: 0}";
  const folder = folderWith({ "job.yaml": `hamiltonian: {model: ${model}}\ndmrg: ${dmrg}\n` });
  const summary = await run("job.yaml", ["dmrg.bond_dim=1024", "dmrg.discarded_weight=1e-13"], { ranks }, folder);
  const levels = [-2, -1, 0, 1, 2].map((k) => -2 * Math.cos((2 * Math.PI * k) / 10));
  expect(summary.states[0].energy).toEqual(near(2 * levels.reduce((sum, level) => sum + level)));
  expect(summary.ranks!.every(({ flops }) => flops > 0)).toBe(true);
});

test("each rank keeps within the cap, on scratch of its own that is then removed", async () => {
  const folder = folderWith();
  const { job, cap, bytes } = await tightJob(1, { ranks: 2 });
  const capped = await mpirun(folder, [...job, ...cap, "--scratch", "s"], { ranks: 2 });
  const free = await mpirun(folder, job, { ranks: 2 });
  const [summary, expected] = [capped, free].map(({ stdout }) => JSON.parse(stdout));
  expect(capped.stderr).toMatch(/of scratch in s/);
  expect(summary.states[0].energy).toBe(expected.states[0].energy);
  for (const { peak_memory } of summary.ranks) expect(peak_memory).toBeLessThanOrEqual(bytes);
  expect(readdirSync(join(folder, "s"))).toEqual([]);
});

test("doctor names both libraries, once", async () => {
  const { stdout } = await mpirun(folderWith(), ["doctor"], { ranks: 2 });
  expect(stdout.match(/^MPI .*/gm)).toEqual([expect.stringMatching(/Open MPI v\d.*; MPICH \d/)]);
});
