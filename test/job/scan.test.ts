import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { type JobEvent, JobStopped, measureResult, readResult, runJob, type Summary } from "../../src/index.js";
import { Integrals } from "../../src/integrals/integrals.js";
import { fcidumpLines } from "../../src/io/fcidump/write.js";
import { weftInProcess } from "../cli/in-process.js";
import { folderWith, integralFile, refusalOf, ROOT } from "../cli/support.js";
import { fullCi } from "../oracle/full-ci.js";
import { hubbardIntegrals } from "../oracle/random-integrals.js";
import { closeTo, resultOf } from "./support.js";

const nitrogen = (bohr: string) => join(ROOT, `integrals/n2-ccpvdz/${bohr}bohr.fcidump.gz`);
/** PySCF's CASSCF(6,6) and strongly contracted NEVPT2. The order of the irreps changes between the first two. */
const CURVE = {
  "1.8": [-108.98553068, -109.13695574],
  "2.0": [-109.08120921, -109.23614673],
  "2.2": [-109.08500165, -109.24315878],
  "2.4": [-109.04667035, -109.20787585],
};
const HUBBARD = { hamiltonian: { model: { name: "hubbard", size: 4 } }, scan: { parameter: "u", values: [2, 3, 4] } };
const pointsOf = ({ scan }: Summary) => scan!.points;
const hubbardEnergy = (u: number) =>
  fullCi(hubbardIntegrals({ sites: 4, t: 1, u }), { electrons: 4, twiceSpin: 0, irrep: 0, spinAdapted: true })[0];

/** Two electrons in two orbitals, with the closed shells at 2 h + (pp|pp). Nothing couples them. */
function levels(first: number, second: number): string {
  const integrals = new Integrals([0, 1], true);
  [first, second].forEach((level, p) => integrals.setOne(0, p, p, level));
  [0.5, 0.7].forEach((repulsion, p) => integrals.setTwo(0, 0, p, p, p, p, repulsion));
  return [...fcidumpLines(integrals, { electrons: 2, twiceSpin: 0, irrep: 0 })].join("\n");
}

test("a curve from FCIDUMP files has PySCF's energies, and each point starts close to its end", async () => {
  const job = { scan: { files: Object.keys(CURVE).map(nitrogen) }, orbitals: { core: 4, active: 6 }, scf: {}, pt: {} };
  const { summary, points } = await resultOf(job);
  expect(pointsOf(summary).map(({ states: [{ energy, pt }] }) => [energy, pt?.energy])).toEqual(
    Object.values(CURVE).map((energies) => closeTo(energies, 6)),
  );
  expect([pointsOf(summary).map(({ value }) => value), summary.warnings]).toEqual([[1.8, 2, 2.2, 2.4], []]);
  for (const { scf, summary: point } of points!.slice(1)) {
    expect(Number(scf!["history/energy"].data[0]) - point.states[0].energy).toBeLessThan(0.01);
    expect(point.states[0].overlap).toBeGreaterThan(0.99);
  }
});

test("a guess may have its irreps in another order", async () => {
  const job = (bohr: string) => ({ hamiltonian: { fcidump: nitrogen(bohr) }, orbitals: { core: 4, active: 6 } });
  const [first, alone] = [await resultOf(job("1.8")), await resultOf(job("2.0"))];
  const dmrg = { guess: first.summary.output, schedule: [{ sweeps: 2 }] };
  const { summary } = await resultOf({ ...job("2.0"), dmrg });
  expect(summary.states[0].energy).toBeCloseTo(alone.summary.states[0].energy, 7);
});

test("roots are followed through a crossing", async () => {
  const folder = folderWith({ "r1.dump": levels(-1, -0.9), "r2.dump": levels(-1, -1.05), "r3.dump": levels(-1, -1.2) });
  const { summary } = await resultOf({ scan: { files: join(folder, "r*.dump") }, states: { roots: 2 } });
  const curve = (index: number) =>
    pointsOf(summary).map(({ states }) => states.find((state) => state.curve === index)?.energy);
  expect([curve(0), curve(1)]).toEqual([closeTo([-1.5, -1.5, -1.5], 9), closeTo([-1.1, -1.4, -1.7], 9)]);
});

test("a point is taken from the other direction where that is lower", async () => {
  // Each point only polishes its start, which on the way out is stuck in the wrong closed shell.
  const dmrg = { schedule: [{ bond_dim: 1, sweeps: 2, sites: 1 }] };
  const folder = folderWith({ "1.dump": levels(-1, -0.9), "2.dump": levels(-1, -1.2), "3.dump": levels(-1, -1.3) });
  const curve = async (reverse: boolean) => {
    const { summary } = await resultOf({ scan: { files: join(folder, "*.dump"), reverse }, dmrg });
    return [pointsOf(summary).map(({ states }) => states[0].energy), pointsOf(summary).map(({ start }) => start)];
  };
  expect(await curve(false)).toEqual([closeTo([-1.5, -1.5, -1.5], 9), ["own", "previous", "previous"]]);
  expect(await curve(true)).toEqual([closeTo([-1.5, -1.7, -1.9], 9), ["own", "next", "own"]]);
});

test("a model's scan resumes, can be measured, and is the guess of another", async () => {
  const [output, controller] = [join(folderWith(), "a.h5"), new AbortController()];
  const swept = new Set<string>();
  const onEvent = (event: JobEvent) => {
    if (event.kind !== "progress" || event.progress.kind !== "sweep") return;
    swept.add(event.progress.point!);
    if (event.progress.point === "u = 4") controller.abort();
  };
  await expect(runJob(HUBBARD, { output, threads: 1, signal: controller.signal, onEvent })).rejects.toThrow(JobStopped);
  swept.clear();
  const summary = await runJob(HUBBARD, { output, threads: 1, resume: true, onEvent });
  const exact = closeTo(HUBBARD.scan.values.map(hubbardEnergy), 8);
  expect(pointsOf(summary).map(({ states }) => states[0].energy)).toEqual(exact);
  expect([...swept].filter((point) => point < "u = 4")).toEqual([]);

  const measured = await measureResult(output, ["variance"]);
  expect(pointsOf(measured).map(({ states }) => states[0].variance)).toEqual(closeTo([0, 0, 0], 6));
  expect((await readResult(`${output}#1`)).summary.states[0].energy).toEqual(exact[1]);
  const again = await resultOf({ ...HUBBARD, dmrg: { guess: output } });
  expect(pointsOf(again.summary).map(({ states }) => states[0].energy)).toEqual(exact);
});

test("the command writes one result, one table and one plot", async () => {
  const folder = folderWith({
    "u.yaml": JSON.stringify({ ...HUBBARD, states: [{}, { multiplicity: 3 }], couplings: {} }),
  });
  expect(await weftInProcess(folder, ["run", "u.yaml", "-q"])).toMatchObject({
    status: 0,
    stderr: "",
    stdout: expect.stringMatching(/\n4 +DMRG +H = -2J S_A·S_B +J = -0\./),
  });
  const [header, ...rows] = readFileSync(join(folder, "u.csv"), "utf8")
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  const column = (name: string) => rows.map((row) => Number(row.at(header.indexOf(name) - header.length)));
  expect([column("value"), column("curve")]).toEqual([
    [2, 2, 3, 3, 4, 4],
    [0, 1, 0, 1, 0, 1],
  ]);
  expect(rows[4].map(Number)).toContainEqual(expect.closeTo(hubbardEnergy(4), 8));
  expect(readFileSync(join(folder, "u.html"), "utf8")).toContain("<svg");
  expect((await weftInProcess(folder, ["show", "u.h5#3"])).status).toBe(2);
});

test.each([
  [{ ...HUBBARD, scan: { parameter: "w", values: [1] } }, /\bw\b/],
  [{ ...HUBBARD, scan: { parameter: "size", values: [4, -1] } }, /size/],
  [{ scan: { files: "nothing-*.fcidump" } }, /0 files match/],
  [{ scan: { files: [integralFile("h2-sto3g"), "absent.fcidump"] } }, /absent.fcidump does not exist/],
  [{ scan: { files: [integralFile("h2-sto3g")], values: [1, 2] } }, /2 values for 1 file/],
])("%j is refused", async (job, message) => {
  expect((await refusalOf(() => resultOf(job))).message).toMatch(message);
});
