import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { type JobEvent, JobStopped, measureResult, readResult, runJob, type RunOptions } from "../../../src/index.js";
import { readFcidump } from "../../../src/io/fcidump/index.js";
import { SCF_DATASETS, STATE_DATASETS, TRANSITION_DATASETS } from "../../../src/io/result/datasets.js";
import { extrapolateMeasurement } from "../../../src/algorithms/extrapolation.js";
import { QUANTITIES } from "../../../src/algorithms/observables/table.js";
import { folderWith, integralFile, referenceEnergy, refusalOf, ROOT, weft } from "../../cli/support.js";
import { resultOf } from "../support.js";
import { range } from "../../algorithms/observables/support.js";

const H8 = integralFile("h8-sto6g-3bohr");
/** The orbitals on a line, one bohr apart. */
const DIPOLES = range(24)
  .map((row) =>
    range(8)
      .map((q) => (row === q ? q : 0))
      .join(" "),
  )
  .join("\n");

/** With a guess and a schedule there is no search for a start, and any state will do for measuring. */
function run(folder: string, set: string[], options: RunOptions = {}) {
  const dmrg = { guess: "random", schedule: [{ bond_dim: 10, sweeps: 2 }] };
  const job = { hamiltonian: { fcidump: H8 }, orbitals: { order: [3, 1, 8, 2, 5, 7, 4, 6] }, dmrg };
  return runJob(job, { output: join(folder, "a.h5"), threads: 1, set, ...options });
}

test.each(["dmrg.excited=average", "dmrg.excited=project", "dmrg.symmetry=u1"])(
  "with %s, each root's RDMs give back its energy at a small bond dimension",
  async (setting) => {
    const { integrals } = await readFcidump(H8);
    const { output } = await run(folderWith(), [setting, "states=[{roots: 2}, {multiplicity: 3}]", "measure=rdm2"]);
    const { summary, states } = await readResult(output);
    expect(summary.states.map(({ root }) => root)).toEqual([0, 1, 0]);
    states.forEach(({ datasets }, index) => {
      const [one, two] = [datasets["rdm1"].data, datasets["rdm2"].data] as Float64Array[];
      const energy =
        one.reduce((sum, value, i) => sum + value * integrals.one(0, i >> 3, i & 7), integrals.constant) +
        two.reduce(
          (sum, value, i) => sum + (value * integrals.two(0, 0, i >> 9, (i >> 6) & 7, (i >> 3) & 7, i & 7)) / 2,
          0,
        );
      expect(energy).toBeCloseTo(summary.states[index].energy, 10);
    });
  },
);

test("measuring later gives what the run would have, keeps the states, and every dataset is documented", async () => {
  const folder = folderWith({ "r.txt": `${DIPOLES}\n28 0 0` });
  const states = "states=[{roots: 2}, {electrons: 7, multiplicity: 2}]";
  const [dipole, job] = [join(folder, "r.txt"), [states, "dmrg.extrapolate=true"]];
  // The whole 4-RDM would take longer than all the rest. It has tests of its own, as have the datasets of infinite states.
  const quantities = QUANTITIES.filter((quantity) => quantity !== "rdm4");
  const all = [`measure=[${quantities.join()}]`, `hamiltonian.dipole=${dipole}`, "orbitals.groups={a: [1, 2], b: [8]}"];
  const together = await readResult((await run(folder, [...job, ...all])).output);
  const { output } = await run(folder, job);
  const bare = await readResult(output);
  await measureResult(output, ["rdm2", "transition_rdm2"], { groups: { a: [1, 2], b: [8] } });
  await measureResult(
    output,
    quantities.filter((quantity) => !quantity.endsWith("rdm2")),
    { dipole },
  );

  const later = await readResult(output);
  const rounded = (value: unknown): unknown =>
    JSON.parse(
      JSON.stringify(value, (key, x: unknown) =>
        key === "seconds" ? 0 : typeof x === "number" ? Math.round(x * 1e8) : x,
      ),
    );
  expect(rounded(later)).toEqual(rounded(together));
  expect(later.states.map(({ mps }) => mps)).toEqual(bare.states.map(({ mps }) => mps));

  const restricted = (names: object) =>
    Object.keys(names)
      .filter((name) => !/^(rdm.s$|rdm4$|pt\/|scf\/|observed|extrapolated|rotation_loss|.*_imaginary$)/.test(name))
      .filter((name) => !/^(central_charge|correlation_length|distances|momenta|scaling|structure_factor)/.test(name))
      .sort();
  expect(Object.keys(later.states[1].datasets).sort()).toEqual(restricted(STATE_DATASETS));
  const between = new Set(later.transitions.flatMap(({ datasets }) => Object.keys(datasets)));
  expect([...between].sort()).toEqual(restricted(TRANSITION_DATASETS));
  // The eight orbitals hold one electron each, by the chain's symmetry on average, so the nuclei's 28 e·bohr are cancelled.
  expect(later.summary.states[0].dipole).toEqual([expect.closeTo(0, 1), 0, 0]);
  const manual = readFileSync(join(ROOT, "docs/reference/results.md"), "utf8");
  for (const name of Object.keys({ ...STATE_DATASETS, ...TRANSITION_DATASETS, ...SCF_DATASETS })) {
    expect(manual).toContain(`${name.split("/").at(-1)}\``);
  }
});

test("the error bars of extrapolated measurements cover the exact ones", async () => {
  const job = { hamiltonian: { fcidump: H8 }, measure: ["rdm1", "entropy"] };
  const [exact, found] = [await resultOf(job), await resultOf({ ...job, dmrg: { bond_dim: 12, extrapolate: "all" } })];
  const [[truth], [state]] = [exact.summary.states, found.summary.states];
  expect(truth.energy).toBeCloseTo(referenceEnergy("h8-sto6g-3bohr"), 8);
  for (const name of ["natural_occupations", "orbital_entropy"] as const) {
    const { value, error } = state.extrapolated_measurements![name] as { value: number[]; error: number[] };
    expect(Math.hypot(...value.map((each, i) => each - truth[name]![i]))).toBeLessThan(Math.hypot(...error));
    expect(Math.max(...error)).toBeLessThan(0.01);
  }
  expect(found.states[0].datasets["extrapolated/rdm1"].shape).toEqual([8, 8]);
});

test("a measurement that is linear in the discarded weight is extrapolated to its limit", () => {
  const points = [1e-4, 2e-4, 5e-4, 1e-3].map((weight) => [weight, 1.5 - 20 * weight] as const);
  expect(extrapolateMeasurement([points])[0].value).toBeCloseTo(1.5, 12);
});

test("a run that stops while it measures resumes with no sweep, also with other measurements", async () => {
  const folder = folderWith();
  const controller = new AbortController();
  const stopAtSecond = (event: JobEvent) =>
    event.kind === "progress" && event.progress.part === "state 1" && controller.abort();
  const stopped = run(folder, ["states.roots=2", "measure=rdm1"], { signal: controller.signal, onEvent: stopAtSecond });
  await expect(stopped).rejects.toThrow(JobStopped);
  const kinds = new Set<string>();
  const onEvent = (event: JobEvent) => event.kind === "progress" && kinds.add(event.progress.kind);
  const { states } = await run(folder, ["states.roots=2", "measure=s2"], { resume: true, onEvent });
  expect([...kinds]).toEqual(["found", "activity"]);
  expect(states.map(({ s2, natural_occupations }) => [s2, natural_occupations])).toEqual(
    [0, 1].map(() => [expect.closeTo(0, 10), undefined]),
  );
});

test("mutual information puts a shuffled chain back in line", async () => {
  const job = { hamiltonian: { fcidump: integralFile("h10-shuffled") }, dmrg: { bond_dim: 40 } };
  const set = ["orbitals.order=mutual_information", "measure=mutual_information"];
  const { states, output } = await runJob(job, { output: join(folderWith(), "a.h5"), threads: 1, set });
  expect(states[0].energy).toBeCloseTo(referenceEnergy("h10-shuffled"), 6);
  const used = (await readResult(output)).states[0].mps.order.map((orbital) => orbital + 1);
  expect([used, used.toReversed()]).toContainEqual(states[0].suggested_order);
});

test("the suggested space of stretched N2 is its six 2p orbitals", async () => {
  const options = { output: join(folderWith(), "a.h5"), threads: 1, set: ["measure=entropy", "orbitals.core=1"] };
  const { states } = await runJob(integralFile("n2-sto3g-2.0A"), options);
  expect(states[0].suggested_space).toEqual({ core: [2, 3, 4], active: [5, 6, 7, 8, 9, 10] });
});

test.each([
  [["measure=[rdm1, rmd2]"], /`measure.1` is "rmd2"[^]*rdm2/],
  [["measure=overlap"], /needs two states/],
  [["measure=csfs", "dmrg.symmetry=u1"], /one total spin/],
  [["measure=oscillator_strength", "states.roots=2"], /needs dipole integrals/],
  [["orbitals.groups={a: [9]}"], /Orbital 9 of the group "a" is not active/],
  [["orbitals.groups={a: [1, 1]}"], /there twice/],
  [[`orbitals.groups={${"a".repeat(65)}: [1]}`], /The name "a+\.\.\." cannot be used/],
  [["orbitals.groups={}"], /short names/],
  [["states.roots=11"], /11 roots do not fit a bond dimension of 10/],
  [["states={roots: 2, multiplicity: 9}"], /has only 1 /],
  [["states={roots: 2, weights: [1]}"], /1 weights for 2 roots/],
  [["states.weights=[1, 0]"], /above 0/],
  [["dmrg.refine=yes", "dmrg.excited=project"], /has no average/],
])("%j is refused before any work", async (set, message) => {
  const folder = folderWith();
  expect((await refusalOf(() => run(folder, set))).message).toMatch(message);
  expect(readdirSync(folder)).toEqual([]);
});

test.each([
  [DIPOLES.slice(0, -2), /has 191 numbers, but .* 8 orbitals are 192/],
  [`# x, y, z\n${DIPOLES.replace("1", "nan")}`, /r\.txt:3: "nan" is not a number/],
  [DIPOLES.replace("0 0", "0 1"), /r\.txt:1: .*x is not symmetric in orbitals 1 and 2/],
])("a bad dipole file is named with its fault", async (text, message) => {
  const folder = folderWith({ "r.txt": text });
  const set = ["states.roots=2", `hamiltonian.dipole=${join(folder, "r.txt")}`];
  expect((await refusalOf(() => run(folder, set))).message).toMatch(message);
});

test("the commands measure a result whose integrals have moved, and show several", async () => {
  const folder = folderWith({ "h8.fcidump": readFileSync(H8) });
  await run(folder, [`hamiltonian.fcidump=${join(folder, "h8.fcidump")}`, "states.roots=2"]);
  writeFileSync(
    join(folder, "h8.fcidump"),
    readFileSync(integralFile("h10-shuffled")).toString().replace("NELEC=10", "NELEC=8"),
  );
  const refused = await weft(folder, ["measure", "a.h5", "variance"]);
  expect([refused.status, refused.stderr]).toEqual([2, expect.stringContaining("--integrals")]);

  const flags = ["--integrals", H8, "--group", "left=1-4", "-o", "b.h5"];
  const measured = await weft(folder, ["measure", "a.h5", "variance,s2", ...flags]);
  expect(measured.stdout).toMatch(/gap \(eV\) +gap \(cm⁻¹\)[^]*State 1\n +variance[^]*left +\d/);
  const [csv, json] = await Promise.all(
    ["--csv", "--json"].map((flag) => weft(folder, ["show", "a.h5", "b.h5", flag])),
  );
  const [header, ...rows] = csv.stdout
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  expect(rows.map((row) => row[header.indexOf("s2")] !== "")).toEqual([false, false, true, true]);
  expect(JSON.parse(json.stdout)).toMatchObject([{ output: join(folder, "a.h5") }, { output: join(folder, "b.h5") }]);
});
