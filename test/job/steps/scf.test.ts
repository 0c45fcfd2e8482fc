import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { type JobEvent, JobStopped, measureResult, readResult, runJob, type RunOptions } from "../../../src/index.js";
import { readFcidump } from "../../../src/io/fcidump/index.js";
import { SCF_DATASETS } from "../../../src/io/result/datasets.js";
import { folderWith, integralFile, refusalOf, weft } from "../../cli/support.js";
import { expectClose, range } from "../../algorithms/observables/support.js";
import { closeTo } from "../support.js";
import { fullCi } from "../../oracle/full-ci.js";
import { energyInOrbitals, rotated } from "../../oracle/rotated.js";

const O2 = integralFile("o2-631g");
/** PySCF's CASSCF of O2 with 8 electrons in 6 orbitals: the triplet, and its average with the three lowest singlets. */
const TRIPLET = -149.6370543485;
const AVERAGE = -149.60521683;

function run(folder: string, set: string[], options: RunOptions = {}) {
  const job = {
    hamiltonian: { fcidump: O2, point_group: "d2h" },
    orbitals: { core: 4, active: 6 },
    states: { irrep: 4 },
    scf: {},
  };
  return runJob(job, { output: join(folder, "a.h5"), threads: 1, set, ...options });
}

test.each([
  [[], 3],
  [["dmrg.symmetry=u1"], 3],
  [["scf.active_rotations=true"], 4],
  [["scf.coupled=false"], 15],
  [["orbitals={core: {Ag: 2, B1u: 2}, active: {1: 1, 2: 1, 3: 1, 5: 1, B2g: 1, B3g: 1}}"], 3],
])("%j reaches PySCF's energy within %d iterations", async (set, most) => {
  const { scf, converged, states } = await run(folderWith(), set);
  expect([scf!.energy, states[0].energy, converged]).toEqual([expect.closeTo(TRIPLET, 7), scf!.energy, true]);
  expect(scf!.iterations).toBeLessThanOrEqual(most);
});

test.each(["average", "project"])("an average over spins, irreps and roots, with `excited: %s`", async (way) => {
  const states = "states=[{irrep: 4}, {multiplicity: 1, irrep: 4}, {multiplicity: 1, irrep: 1, roots: 2}]";
  const summary = await run(folderWith(), [states, `dmrg.excited=${way}`]);
  expect(summary.scf!.energy).toBeCloseTo(AVERAGE, 7);
  expect(summary.states[1].energy).toBeCloseTo(summary.states[2].energy, 6);
});

test("with `state_specific` each state reaches PySCF's energy in orbitals of its own, which a guess brings back", async () => {
  const [folder, specific] = [folderWith(), [TRIPLET, -149.6038929719, -149.5763717254]];
  const set = ["states=[{irrep: 4}, {multiplicity: 1, irrep: 1, roots: 2}]", "scf.state_specific=true", "measure=rdm2"];
  const { output, states: summaries, converged } = await run(folder, set);
  expect([summaries.map(({ energy }) => energy), converged]).toEqual([closeTo(specific, 6), true]);
  const [{ states }, { integrals }] = [await readResult(output), await readFcidump(O2)];
  states.forEach(({ datasets }, index) => {
    const rows = range(10).map((k) => range(18).map((p) => datasets["scf/rotation"].data[p * 18 + k] as number));
    const densities = Float64Array.from(["rdm1", "rdm2"].flatMap((name) => [...(datasets[name].data as Float64Array)]));
    expect(energyInOrbitals(integrals, rows, 4, densities)).toBeCloseTo(summaries[index].energy, 8);
  });
  const again = await run(folderWith(), [...set, `dmrg.guess=${output}`]);
  expect(again.states.map(({ energy }) => energy)).toEqual(closeTo(specific, 6));
  expect(Math.max(...again.states.map(({ scf }) => scf!.iterations))).toBeLessThanOrEqual(1);
  expect((await refusalOf(() => measureResult(output, ["overlap"]))).cause).toMatch(/gives each its own/);
});

test("a tight tolerance is reached", async () => {
  const { scf } = await run(folderWith(), ["scf.tolerance=1e-12", "dmrg.tolerance=1e-12"]);
  expect(scf).toMatchObject({ converged: true, energy: expect.closeTo(TRIPLET, 9) });
  expect(scf!.gradient).toBeLessThan(1e-5);
});

test("weights count over all entries", async () => {
  const { scf, states } = await run(folderWith(), ["states=[{irrep: 4, weights: [3]}, {multiplicity: 1, irrep: 4}]"]);
  expect(scf!.energy).toBeCloseTo(0.75 * states[0].energy + 0.25 * states[1].energy, 10);
});

test("the stored orbitals give the energy, leave the frozen ones, and are canonical and natural", async () => {
  const { output, scf: summary } = await run(folderWith(), ["orbitals.frozen=2", "measure=rdm2"]);
  const { scf, states } = await readResult(output);
  const { integrals } = await readFcidump(O2);
  const size = integrals.orbitals;
  const rowsOf = (name: string) =>
    range(size).map((k) => range(size).map((p) => scf![name].data[p * size + k] as number));
  const [rows, natural] = [rowsOf("rotation"), rowsOf("natural_orbitals")];
  const densities = Float64Array.from(
    ["rdm1", "rdm2"].flatMap((name) => [...(states[0].datasets[name].data as Float64Array)]),
  );
  expect(Object.keys(scf!).sort()).toEqual(Object.keys(SCF_DATASETS).sort());
  expect(energyInOrbitals(integrals, rows.slice(0, 10), 4, densities)).toBeCloseTo(summary!.energy, 9);
  expect(summary!.energy - TRIPLET).toSatisfy((excess: number) => excess > 1e-7 && excess < 1e-3);
  expect([rows[0][0], rows[1][1]]).toEqual([1, 1]);
  const overlaps = natural.flatMap((a) => natural.map((b) => a.reduce((sum, value, p) => sum + value * b[p], 0)));
  expectClose(
    overlaps,
    range(size * size).map((i) => Number(i % (size + 1) === 0)),
  );
  expect(
    natural.every((row, k) => row.every((value, p) => value === 0 || integrals.irreps[p] === integrals.irreps[k])),
  ).toBe(true);

  const { one, two } = rotated(integrals, natural);
  const occupations = scf!["occupations"].data as Float64Array;
  const fock = (k: number, l: number) =>
    occupations.reduce((sum, n, m) => sum + n * (two(k, l, m, m) - two(k, m, m, l) / 2), one(k, l));
  expectClose(
    scf!["orbital_energies"].data,
    range(size).map((k) => fock(k, k)),
    1e-9,
  );
  const virtual = range(size).slice(10);
  expectClose(
    virtual.flatMap((k) => virtual.map((l) => (k === l ? 0 : fock(k, l)))),
    new Float64Array(virtual.length ** 2),
    1e-9,
  );
  expectClose(
    occupations.slice(4, 10).sort().reverse(),
    states[0].datasets["natural_occupations"].data as Float64Array,
  );
});

test("the exported active space has the same energy, and the result can be measured and restarted", async () => {
  const folder = folderWith();
  const { output } = await run(folder, []);
  writeFileSync(join(folder, "active.fcidump"), (await weft(folder, ["export", "a.h5"])).stdout);
  const { integrals, electrons, twiceSpin, irrep } = await readFcidump(join(folder, "active.fcidump"));
  expect(fullCi(integrals, { electrons, twiceSpin, irrep, spinAdapted: true })[0]).toBeCloseTo(TRIPLET, 7);
  expect((await measureResult(output, ["variance"])).states[0].variance).toBeLessThan(1e-8);
  const { scf } = await run(folder, [`dmrg.guess=${output}`]);
  expect(scf).toMatchObject({ iterations: 0, energy: expect.closeTo(TRIPLET, 7) });
});

test("a stopped run resumes after its last iteration, and one that runs out of them is not converged", async () => {
  const folder = folderWith();
  const controller = new AbortController();
  const iterations: number[] = [];
  const onEvent = (event: JobEvent) => {
    if (event.kind !== "progress" || event.progress.kind !== "iteration") return;
    if (iterations.push(event.progress.record.iteration) === 2) controller.abort();
  };
  await expect(run(folder, [], { signal: controller.signal, onEvent })).rejects.toThrow(JobStopped);
  const { scf } = await run(folder, [], { resume: true, onEvent });
  expect([iterations, scf!.energy]).toEqual([range(scf!.iterations + 1), expect.closeTo(TRIPLET, 7)]);
  expect(await run(folder, ["scf.max_iterations=1"])).toMatchObject({
    converged: false,
    scf: { iterations: 1, converged: false },
  });
});

test("at a small bond dimension no accepted step raises the energy, and active rotations lower it", async () => {
  const job = {
    hamiltonian: { fcidump: integralFile("h2o-631g") },
    orbitals: { core: 1, active: 8 },
    dmrg: { bond_dim: 8 },
  };
  const energies = [];
  // The second run goes on from the first, since two separate ones may end in different minima.
  let guess = "auto";
  for (const active_rotations of [false, true]) {
    // The default follows the truncation error, which is more than the rotations gain.
    const { output, scf: summary } = await runJob(
      { ...job, dmrg: { ...job.dmrg, guess }, scf: { active_rotations, tolerance: 1e-6 } },
      { output: join(folderWith(), "a.h5"), threads: 1 },
    );
    const { scf } = await readResult(output);
    const accepted = (scf!["history/energy"].data as Float64Array).filter((_, i) => scf!["history/accepted"].data[i]);
    expect(accepted.every((energy, i) => i === 0 || energy < accepted[i - 1] + 1e-3)).toBe(true);
    expect(summary!.converged).toBe(true);
    energies.push(summary!.energy);
    guess = output;
  }
  expect(energies[1]).toBeLessThan(energies[0] - 1e-4);
});

test.each([
  [["orbitals={}", "orbitals.active=18"], /file's 18 orbitals, 0 are frozen and 18 active/],
  [["orbitals.active=15"], /4 core and 15 active orbitals make 19, but the file has 18/],
  [["orbitals.frozen=5"], /5 orbitals are to be frozen, but the core has 4/],
  [["orbitals.frozen=[5]"], /Orbital 5 is frozen, but not in the core/],
  [["orbitals.frozen=1", "scf=false"], /nothing would change them/],
  [["orbitals.active={B2g: 3}"], /3 active orbitals of irrep 6 \(B2g\) .* has 2/],
  [["orbitals.active={E: 1}"], /"E" is not known/],
  [["scf.couple=no"], /Did you mean `coupled`/],
  [["hamiltonian.hdf5=a.h5"], /given twice/],
])("%j is refused before any work", async (set, message) => {
  const folder = folderWith();
  expect((await refusalOf(() => run(folder, set))).message).toMatch(message);
  expect(readdirSync(folder)).toEqual([]);
});
