import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Integrals } from "../../../src/integrals/integrals.js";
import { type Job, runJob } from "../../../src/index.js";
import { fcidumpLines } from "../../../src/io/fcidump/write.js";
import { loadJob } from "../../../src/job/read.js";
import { resolveJob } from "../../../src/job/resolve.js";
import { irrepNames } from "../../../src/symmetry/point-group.js";
import { parseTerm } from "../../../src/symmetry/term-symbols.js";
import { folderWith, integralFile, referenceEnergy, refusalOf, weft } from "../../cli/support.js";

const textOf = (name: string): string => readFileSync(integralFile(name), "utf8");
const fileWith = (text: string): string => join(folderWith({ FCIDUMP: text }), "FCIDUMP");
const run = (job: Job, ...set: string[]) => runJob(job, { set, output: join(folderWith(), "a.h5"), threads: 1 });

async function resolve(job: Job, ...set: string[]) {
  const warnings: string[] = [];
  const remarks = { note: () => {}, warn: (message: string) => warnings.push(message) };
  return { ...(await resolveJob(await loadJob(job, { set }), remarks)), warnings };
}

describe("numbering", () => {
  // Two π orbitals of C2h with PySCF's ids Au = 2 and Bg = 1. Their open-shell singlet is Bu, at h11 + h22 + J + K.
  const PI = `&FCI NORB=2,NELEC=2,ORBSYM=2,1,ISYM=1 /
    0.6 1 1 1 1\n0.7 2 2 2 2\n0.5 1 1 2 2\n0.2 1 2 1 2\n-1.2 1 1 0 0\n-0.4 2 2 0 0\n0 0 0 0 0\n`;
  const piJob = (irrep: string): Job => ({
    hamiltonian: { fcidump: fileWith(PI), point_group: "c2h" },
    states: { irrep },
  });

  test("gives names their meaning where no label is 0", async () => {
    const { states, warnings } = await run(piJob("Bu"), "hamiltonian.numbering=PySCF");
    expect(states[0]).toMatchObject({ irrep: 3, irrep_name: "Bu", energy: expect.closeTo(-0.9, 10) });
    expect(warnings).toEqual([]);
    expect((await resolve(piJob("Bg"), "hamiltonian.numbering=psi4")).calculations[0].target.irrep).toBe(1);
  });

  test("is named wherever it is assumed for a name, and nowhere else", async () => {
    const { warnings } = await resolve(piJob("Au"));
    expect(warnings.join()).toMatch(/assume Molpro's .* are Ag, Au\..* PySCF's \(Bg, Au\).*`hamiltonian.numbering`/);
    expect((await refusalOf(() => resolve(piJob("Bu")))).cure).toContain("`hamiltonian.numbering`");
    expect((await resolve({ hamiltonian: { fcidump: fileWith(PI) } })).warnings).toEqual([]);
    expect((await resolve(piJob("Au"), "hamiltonian.point_group=ci")).warnings).toEqual([]);
  });

  test("is refused where the labels contradict it", async () => {
    const hamiltonian = { fcidump: fileWith(PI.replace("2,1,", "3,0,")), numbering: "molpro" } as const;
    expect((await refusalOf(() => resolve({ hamiltonian }))).message).toMatch(/FCIDUMP:1: .*\nSet it to pyscf/);
  });

  test.each(["c2v", undefined])("survives an export from a job with the point group %s", async (point_group) => {
    const ids = "ORBSYM=0,0,3,0,2,0,3,3,2,0,0,3,0,";
    const folder = folderWith({ FCIDUMP: textOf("h2o-631g").replace(/ORBSYM=.*/, ids) });
    const states = { electrons: 9, irrep: 2 };
    const job = { hamiltonian: { fcidump: join(folder, "FCIDUMP"), point_group }, states };
    const options = { output: join(folder, "a.h5"), threads: 1 };
    const first = await runJob({ ...job, orbitals: { core: 2, active: 4 } }, options);
    writeFileSync(join(folder, "exported"), (await weft(folder, ["export", "a.h5"])).stdout);
    const hamiltonian = { fcidump: join(folder, "exported"), point_group: point_group ? undefined : "c2v" };
    const { states: found } = await run({ hamiltonian, states: [{ irrep: "B1" }, {}] });
    const expected = { irrep_name: "B1", energy: expect.closeTo(first.states[0].energy, 9) };
    expect(found).toMatchObject([expected, expected]);
  });
});

describe("doubts", () => {
  test("of every state include a file that is cut off", async () => {
    const fcidump = fileWith(textOf("h2-sto3g").replace(/^.* 0 0\s*$/gm, ""));
    const { states } = await run({ hamiltonian: { fcidump }, evolve: { time: 0.1 } });
    const doubts = ["The file looks cut off: it has no one-electron integrals and no constant."];
    expect(states).toMatchObject([{ doubts }, { doubts, time: 0.1 }]);
  });

  test("about the header's irrep go only to the states that take it", async () => {
    const fcidump = fileWith(textOf("o2-631g").replace("ISYM=4", "ISYM=1"));
    const { entries } = await resolve({ hamiltonian: { fcidump }, states: [{}, { irrep: 1 }] });
    expect(entries.map(({ doubts }) => doubts)).toEqual([[expect.stringContaining("lowest determinant")], []]);
  });
});

describe("linear molecules", () => {
  const O2: Job = {
    hamiltonian: { fcidump: integralFile("o2-631g"), point_group: "dooh", numbering: "molpro" },
    orbitals: { core: 4, active: 6 },
  };
  // From dense full CI in PySCF, within the eigenspaces of S² and of Lz² from its integrals of r × ∇.
  const [SIGMA_PLUS, DELTA, SIGMA_MINUS] = [[-149.5438271501, -148.9589140436], -149.5688618123, -148.5617475157];
  const named = (irrep_name: string, energy: number) => ({
    irrep_name,
    energy: expect.closeTo(energy, 8),
    converged: true,
    doubts: [],
    error_estimate: expect.closeTo(0, 6),
  });

  test.each([
    ["Sigma_g^+", "Σg+", "Ag", 0],
    ["Σᵤ⁻", "Σu-", "Au", 0],
    ["sigma-g", "Σg-", "B1g", 0],
    ["a1u", "A1u", "B1u", 0],
    ["\\Pi_{u}", "Πu", "B3u", 1],
    ["E1gy", "E1gy", "B3g", 1],
    ["Delta u x", "Δux", "B1u", 2],
    ["E3uy", "E3uy", "B2u", 3],
  ])("%s is %s, in %s", (text, name, irrep, lambda) => {
    const expected = { name, irrep: irrepNames("d2h", "pyscf").indexOf(irrep), lambda };
    expect([text, name].map((each) => parseTerm(each, "dooh", "pyscf"))).toMatchObject([expected, expected]);
  });

  test("give the state that is named, whatever lies below it in D2h", async () => {
    const states = [{ irrep: "A1g", roots: 2 }, { irrep: "E2gx" }, { irrep: "Sigma_g-" }];
    const summary = await run({ ...O2, states: states.map((state) => ({ ...state, multiplicity: 1 })) });
    expect(summary.states).toMatchObject([
      { ...named("A1g", SIGMA_PLUS[0]), root: 0 },
      { ...named("A1g", SIGMA_PLUS[1]), root: 1 },
      named("E2gx", DELTA),
      named("Σg-", SIGMA_MINUS),
    ]);
  });

  test("keep it while the orbitals are optimised for it alone", async () => {
    const { states, scf } = await run({ ...O2, states: { irrep: "Σg+", multiplicity: 1 }, scf: {} });
    // PySCF's CASSCF with wfnsym A1g.
    expect(states).toMatchObject([{ irrep_name: "Σg+", energy: expect.closeTo(-149.57637173, 7) }]);
    expect(scf?.energy).toBe(states[0].energy);
  });

  test("start afresh only from a checkpoint of format 1, which may have known only the irrep of C2v", async () => {
    const output = join(folderWith(), "a.h5");
    const jobIn = (point_group: string): Job => ({
      hamiltonian: { fcidump: integralFile("lih-631g"), point_group, numbering: "molpro" },
      orbitals: { active: 5 },
      states: { irrep: "A1" },
    });
    const controller = new AbortController();
    const onEvent = (event) => event.progress?.kind === "sweep" && controller.abort();
    await expect(runJob(jobIn("c2v"), { output, threads: 1, signal: controller.signal, onEvent })).rejects.toThrow();
    const resume = () => runJob(jobIn("coov"), { output, threads: 1, resume: true });
    expect((await refusalOf(resume)).message).toMatch(/`states.0.irrep` was 1, and is now A1/);

    // The format follows the 8 letters that open a checkpoint, and a SHA-256 ends it.
    const bytes = readFileSync(`${output}.checkpoint`).subarray(0, -32);
    bytes.writeUInt32LE(1, 8);
    writeFileSync(`${output}.checkpoint`, Buffer.concat([bytes, createHash("sha256").update(bytes).digest()]));
    const { states, warnings } = await resume();
    expect(warnings).toEqual([expect.stringMatching(/^Starting afresh.*a\.h5\.checkpoint\.prev/)]);
    expect(states[0].energy).toBeCloseTo((await run(jobIn("c2v"))).states[0].energy, 8);
  });

  test("keep the meaning of D2h's names", async () => {
    const { states } = await run({ ...O2, states: { irrep: "B1g" } });
    expect(states).toMatchObject([named("B1g", referenceEnergy("o2-631g", { core: 4 }))]);
    expect((await resolve({ ...O2, states: { irrep: "Ag" } })).calculations[0].target.momentum).toBeUndefined();
  });

  test.each([
    [["states={irrep: Sigma_g-, multiplicity: 1, roots: 4}"], /has only 3 Σg- states/],
    [["states={irrep: E6g, multiplicity: 1}"], /has no E6g states/],
    [["states.irrep=Sigma_g"], /no irrep "Sigma_g" in dooh[^]*Sigma_g\+/],
    [["states.irrep=Pi_u", "hamiltonian.point_group=d2h"], /needs `hamiltonian.point_group: dooh`/],
    [["states.irrep=Pi_g", "orbitals.active=[5-8, 10]"], /do not have cylindrical symmetry/],
    [["states.irrep=A2g", "hamiltonian.numbering=psi4"], /do not have cylindrical symmetry/],
  ])("refuse %s", async (set, message) => {
    expect((await refusalOf(() => resolve(O2, ...set))).message).toMatch(message);
  });
});

describe("atoms", () => {
  /** A p shell with the Slater–Condon parameters F0 = 1 and F2 = 0.01, and three electrons. */
  function shell(): string {
    const integrals = new Integrals([1, 2, 4], true);
    for (let p = 0; p < 3; p++) {
      integrals.setOne(0, p, p, -1);
      integrals.setTwo(0, 0, p, p, p, p, 1.04);
      for (let q = 0; q < p; q++) {
        integrals.setTwo(0, 0, p, p, q, q, 0.98);
        integrals.setTwo(0, 0, p, q, p, q, 0.03);
      }
    }
    return fileWith([...fcidumpLines(integrals, { electrons: 3, twiceSpin: 1, irrep: 0 })].join("\n"));
  }

  test("give the terms of Condon and Shortley, also where a level fills an irrep twice", async () => {
    const terms = [
      ["Sg", 2, 1, -0.9],
      ["Dg", 2, 1, -0.99],
      ["d+0", 2, 1, -0.99],
      ["Pg", 2, 3, -1.05],
      ["Pu", 3, 2, 0],
      ["Du", 3, 2, -0.06],
      ["Su", 3, 4, -0.15],
    ] as const;
    const { states } = await run({
      hamiltonian: { fcidump: shell(), point_group: "so3", numbering: "molpro" },
      states: terms.map(([irrep, electrons, multiplicity]) => ({ irrep, electrons, multiplicity })),
    });
    expect(states).toMatchObject(
      terms.map(([irrep_name, , , energy]) => ({ irrep_name, energy: expect.closeTo(energy, 9), doubts: [] })),
    );
  });
});
