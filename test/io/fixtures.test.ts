// Files that an earlier weft wrote. The first have two singlets and a triplet of N2 with 6 electrons in 6 orbitals.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { type JobEvent, measureResult, readResult, type Result, runJob } from "../../src/index.js";
import { readCheckpoint } from "../../src/io/checkpoint.js";
import { folderWith, referenceEnergy, ROOT } from "../cli/support.js";

const fixture = (extension: string, kind = "") => join(ROOT, `test/fixtures/format-1${kind}.${extension}`);

test("a result of format 1 opens whole", async () => {
  const { summary, job, integralsHash, orbitals, states, transitions } = await readResult(fixture("h5"));
  expect(summary.states).toMatchObject([
    { multiplicity: 1, irrep: 1, energy: expect.closeTo(referenceEnergy("n2-sto3g-2.0A", { core: 4 }), 8) },
    { multiplicity: 1, root: 1 },
    { multiplicity: 3, irrep: 5, irrep_name: "B1u", electrons: 14, s2: expect.closeTo(2, 10) },
  ]);
  expect(job).toMatchObject({ orbitals: { core: 4, active: 6 }, dmrg: { bond_dim: 500 } });
  expect(integralsHash).toMatch(/^[0-9a-f]{64}$/);
  expect(orbitals).toEqual({ total: 10, active: [5, 6, 7, 8, 9, 10], restricted: true });
  expect(states).toHaveLength(3);
  states.forEach(({ history, mps, datasets }, index) => {
    expect(history.at(-1)).toMatchObject({ energy: summary.states[index].sweep_energy, precision: "double" });
    expect(mps).toMatchObject({ symmetry: "su2", electrons: 6, twiceSpin: index & 2, order: [0, 5, 1, 4, 2, 3] });
    expect([mps.bonds.length, mps.tensors.length]).toEqual([7, 6]);
    expect(Math.hypot(...mps.tensors[mps.center])).toBeCloseTo(1, 10);
    expect(datasets["rdm2"].shape).toEqual([6, 6, 6, 6]);
    expect(datasets["determinants/occupations"].data[0]).toMatch(/^[0ab2]{6}$/);
  });
  expect(transitions).toMatchObject([{ bra: 0, ket: 1, datasets: { overlap: { shape: [] } } }]);
});

test("a checkpoint of format 1 resumes where it stopped, and ends at that result", async () => {
  const folder = folderWith({ "a.h5.checkpoint": readFileSync(fixture("checkpoint")) });
  const sweeps: string[] = [];
  const onEvent = (event: JobEvent) =>
    event.kind === "progress" &&
    event.progress.kind === "sweep" &&
    sweeps.push(`${event.progress.entry}:${event.progress.record.sweep}`);
  const { states } = await runJob(fixture("yaml"), { output: join(folder, "a.h5"), resume: true, threads: 1, onEvent });
  const { summary } = await readResult(fixture("h5"));
  expect(sweeps[0]).toBe("1:2");
  expect(states.map(({ energy }) => energy)).toEqual(summary.states.map(({ energy }) => expect.closeTo(energy, 9)));
});

test("a checkpoint of format 2 resumes in the middle of its sweep, and ends at the full-CI energy", async () => {
  const path = join(ROOT, "test/fixtures/format-2");
  expect(readCheckpoint(`${path}.checkpoint`)?.format).toBe(2);
  const output = join(folderWith({ "a.h5.checkpoint": readFileSync(`${path}.checkpoint`) }), "a.h5");
  const steps: [sweep: number, done: number][] = [];
  const onEvent = (event: JobEvent) =>
    event.kind === "progress" &&
    event.progress.kind === "step" &&
    steps.push([event.progress.sweep, event.progress.done]);
  const { states } = await runJob(`${path}.yaml`, { output, resume: true, threads: 1, onEvent });
  expect(steps[0][0]).toBe(2);
  expect(steps[0][1]).toBeGreaterThanOrEqual(3);
  expect(states[0].energy).toBeCloseTo(referenceEnergy("n2-sto3g-2.0A", { core: 4 }), 8);
});

test("a scan of format 2 opens whole, with each state's own orbitals", async () => {
  const { summary, points } = await readResult(join(ROOT, "test/fixtures/format-2-scan.h5"));
  // PySCF's CASSCF(2,2) of the singlet and of the triplet.
  const states = [-7.9810804195, -7.9153851885].map((energy, curve) => ({ energy: expect.closeTo(energy, 7), curve }));
  expect(summary.scan?.points).toMatchObject([0, 1].map((value) => ({ value, states })));
  expect(points?.flatMap((point) => point.states.map(({ datasets }) => datasets["scf/rotation"].shape))).toEqual(
    new Array(4).fill([11, 11]),
  );
});

test("a tree of format 1 opens whole, and can be measured", async () => {
  const { summary, states } = await readResult(fixture("h5", "-tree"));
  expect(summary.states[0].energy).toBeCloseTo(referenceEnergy("n2-sto3g-2.0A", { core: 4 }), 8);
  expect([summary.tree?.length, states[0].mps.tree?.parents.length, states[0].mps.rotation?.length]).toEqual([
    6, 7, 36,
  ]);
  const copy = join(folderWith({ "a.h5": readFileSync(fixture("h5", "-tree")) }), "a.h5");
  const [{ natural_occupations = [] }] = (await measureResult(copy, ["rdm1"])).states;
  expect(natural_occupations.reduce((sum, occupation) => sum + occupation)).toBeCloseTo(6, 10);
});

test("an evolved model of format 1 opens whole", async () => {
  const { summary, states, evolution } = await readResult(fixture("h5", "-model"));
  expect(summary).toMatchObject({
    symmetry: "z3",
    model: { name: "clock" },
    states: [{ charge: 0 }, { charge: 1, time: 1 }],
  });
  expect(states[1].mps).toMatchObject({ complex: true, lattice: { moduli: [0, 3] } });
  expect(Math.hypot(...states[1].mps.tensors[states[1].mps.center])).toBeCloseTo(1, 10);
  expect([evolution?.["observed/X"].shape, evolution?.["spectrum/energy"].shape]).toEqual([[9, 4], [256]]);
});

test.each(["-tree", "-model"])("the checkpoint format-1%s resumes, and ends at its result", async (kind) => {
  const output = join(folderWith({ "a.h5.checkpoint": readFileSync(fixture("checkpoint", kind)) }), "a.h5");
  const events: JobEvent[] = [];
  await runJob(fixture("yaml", kind), { output, resume: true, threads: 1, onEvent: (event) => events.push(event) });
  expect(JSON.stringify(events.filter((event) => event.kind === "progress"))).not.toMatch(
    /making the first guess|"kind":"time","record":\{[^{]*"step":0,/,
  );
  const numbersIn = ({ summary, evolution }: Result) => [
    summary.states[0].energy,
    ...((evolution?.["observed/X"].data as Float64Array) ?? []),
  ];
  expect(numbersIn(await readResult(output))).toEqual(
    numbersIn(await readResult(fixture("h5", kind))).map((value) => expect.closeTo(value, 8)),
  );
});

test.each([
  ["-released", "oh-631g", 1, 7],
  ["-search", "o2-631g", 4, 8],
])(
  "the result format-1%s has the full-CI energy, and its checkpoint resumes to it",
  async (kind, name, core, active) => {
    const energy = referenceEnergy(name, { core });
    const { summary, states } = await readResult(fixture("h5", kind));
    expect(summary.states[0].energy).toBeCloseTo(energy, 8);
    const occupations = states[0].datasets["natural_occupations"].data as Float64Array;
    expect(occupations.reduce((sum, occupation) => sum + occupation)).toBeCloseTo(active, 8);
    const output = join(folderWith({ "a.h5.checkpoint": readFileSync(fixture("checkpoint", kind)) }), "a.h5");
    const activities: string[] = [];
    const onEvent = (event: JobEvent) =>
      event.kind === "progress" && activities.push(event.progress.kind === "activity" ? event.progress.activity : "");
    const resumed = await runJob(fixture("yaml", kind), { output, resume: true, threads: 1, onEvent });
    expect(resumed.states[0].energy).toBeCloseTo(energy, 8);
    // The guesses alone pause 56 times.
    expect(activities.filter((activity) => activity === "making the first guess").length).toBeLessThan(20);
  },
);

test("a result with checksums opens whole", async () => {
  const { summary, states } = await readResult(fixture("h5", "-checksums"));
  expect(summary.states[0].energy).toBeCloseTo(referenceEnergy("oh-631g", { core: 1 }), 8);
  expect(Math.hypot(...states[0].mps.tensors[states[0].mps.center])).toBeCloseTo(1, 10);
});
