import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { type Job, loadJob } from "../../../src/job/read.js";
import { resolveJob } from "../../../src/job/resolve.js";
import { folderWith, integralFile, refusalOf } from "../../cli/support.js";

const N2 = integralFile("n2-sto3g-2.0A");

async function resolve(source: string | Job, ...set: string[]) {
  const warnings: string[] = [];
  const remarks = { note: () => {}, warn: (message: string) => warnings.push(message) };
  return { ...(await resolveJob(await loadJob(source, { set }), remarks)), warnings };
}

function edited(name: string, from: string, to: string): string {
  return join(folderWith({ FCIDUMP: readFileSync(integralFile(name), "utf8").replace(from, to) }), "FCIDUMP");
}

describe("defaults", () => {
  test("come from the header", async () => {
    const { calculations, warnings } = await resolve(integralFile("o2-631g"));
    expect(calculations).toEqual([
      {
        target: { electrons: 16, twiceSpin: 2, irrep: 3, weights: [1] },
        settings: {
          symmetry: "su2",
          bondDim: 500,
          discardedWeight: 0,
          seed: 1,
          order: "auto",
          sharesOrder: false,
          guess: { kind: "auto" },
          excited: "average",
          refine: false,
          extrapolate: false,
          mpo: { kind: "complementary" },
          segments: 1,
        },
      },
    ]);
    expect(warnings).toEqual([]);
  });

  test("an ion gets the lowest spin that it can have", async () => {
    const { calculations } = await resolve(N2, "states.electrons=13");
    expect(calculations[0].target.twiceSpin).toBe(1);
  });

  test("a header irrep that is not the lowest determinant's draws a warning, and the job's own does not", async () => {
    const file = edited("o2-631g", "ISYM=4", "ISYM=1");
    expect((await resolve(file)).warnings.join()).toMatch(/lowest determinant.* irrep 4.*irrep=lowest/);
    expect((await resolve(file, "states.irrep=1")).warnings).toEqual([]);
  });

  test("a stage fills in what it omits, and the largest one sets the bond dimension", async () => {
    const { calculations } = await resolve(N2, "dmrg.schedule=[{bond_dim: 900, noise: 1e-3}, {}]");
    const stage = { sweeps: 4, noise: 0, residual: 1e-4, sites: 2, precision: "double" };
    const schedule = [
      { ...stage, bondDim: 900, noise: 1e-3 },
      { ...stage, bondDim: 500 },
    ];
    expect(calculations[0].settings).toMatchObject({ bondDim: 900, schedule });
  });
});

test("orbitals count from 1 in the file's order, and the resolved job resolves to itself", async () => {
  const orbitals = "orbitals={core: [2, 1, 4], active: [9, 5, 6, 7, 8], order: [9, 5, 7, 6, 8]}";
  const first = await resolve(N2, orbitals, "hamiltonian.point_group=D2h", "states={irrep: b1g, multiplicity: 3}");
  expect([...first.integrals.irreps]).toEqual([0, 2, 1, 5, 6]);
  expect(first.calculations[0].target).toEqual({ electrons: 8, twiceSpin: 2, irrep: 3, weights: [1] });
  expect(first.calculations[0].settings.order).toEqual([4, 0, 2, 1, 3]);
  const second = await resolve(first.job);
  expect([second.job, second.calculations]).toEqual([first.job, first.calculations]);
});

test("paths are relative to the job file", async () => {
  const job = "hamiltonian: {fcidump: .\\h2}\noutput: out.h5";
  const folder = folderWith({ "job.yaml": job, h2: readFileSync(integralFile("h2-sto3g")) });
  expect((await resolve(join(folder, "job.yaml"))).job).toMatchObject({
    hamiltonian: { fcidump: join(folder, "h2") },
    output: join(folder, "out.h5"),
  });
});

describe("what cannot exist is refused", () => {
  test.each([
    ["hamiltonian.fcidump=nowhere", /does not exist/],
    ["hamiltonian.point_group=c1", /ORBSYM has the label 7/],
    ["hamiltonian.point_group=oh", /not D2h or one of its subgroups/],
    ["orbitals={core: 4, active: 8}", /make 12, but the file has 10/],
    ["orbitals.core=10", /leaves none/],
    ["orbitals.active=[1, 11]", /no orbital 11/],
    ["orbitals.core=[1, 1]", /twice/],
    ["orbitals={core: 2, active: [2, 3]}", /both core and active/],
    ["orbitals={core: 7, order: [1, 2, 3]}", /List each of 8, 9, 10 once/],
    ["orbitals.core=8", /14 electrons do not fit/],
    ["states.electrons=21", /hold 0 to 20/],
    ["states.multiplicity=2", /parity[^]*1, 3, 5, 7/],
    ["states.multiplicity=9", /8 unpaired electrons.* 6 at most/],
    ["states.irrep=9", /no irrep "9"/],
    ["states.irrep=0", /no irrep "0"/],
    ["states.irrep=Ag", /point group is not known/],
    ["states={electrons: 20, irrep: 2}", /No state of 20.* irrep 2[^]*possible: 1\./],
    ["dmrg={bond_dim: 50, schedule: [{bond_dim: 60}]}", /set to 50.* up to 60/],
    ["dmrg.guess=2222222", /7 orbitals, but the state has 10/],
    ["dmrg.guess=2222220000", /12 active electrons, but the state has 14/],
    ["dmrg.guess=222222aa00", /2 more a than b/],
    ["dmrg.guess=222222ab00", /as its irrep/],
    ["dmrg.guess=hf", /not a known kind/],
  ])("%s", async (assignment, message) => {
    expect((await refusalOf(() => resolve(N2, assignment))).message).toMatch(message);
  });

  test("a header whose NELEC and MS2 disagree needs the spin from the job", async () => {
    const file = edited("oh-631g", "MS2=1", "MS2=0");
    expect((await refusalOf(() => resolve(file))).message).toMatch(/MS2=0[^]*Set `multiplicity`/);
    expect((await resolve(file, "states.multiplicity=2")).calculations[0].target.twiceSpin).toBe(1);
  });

  test("unrestricted integrals need u1", async () => {
    const text = "&FCI NORB=1,NELEC=2,MS2=0,UHF=.TRUE.\n&END\n0.5 1 1 2 2\n-1 1 1 0 0\n-2 2 2 0 0\n0 0 0 0 0\n";
    const file = join(folderWith({ uhf: text.replace("NORB=1", "NORB=2") }), "uhf");
    expect((await refusalOf(() => resolve(file))).message).toMatch(/unrestricted[^]*symmetry=u1/);
    expect((await resolve(file, "dmrg.symmetry=u1")).integrals.restricted).toBe(false);
  });
});
