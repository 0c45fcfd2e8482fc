import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import type { Summary } from "../../src/index.js";
import { folderWith, integralFile, referenceEnergy, weft } from "./support.js";

const H2 = integralFile("h2-sto3g");

test("run knows an integral file by its content, and show repeats its summary", async () => {
  const folder = folderWith({ "h2.yaml": gzipSync(readFileSync(H2)) });
  const run = await weft(folder, ["run", "h2.yaml", "--json", "--resume"]);
  const summary = JSON.parse(run.stdout) as Summary;
  expect([run.status, summary.output]).toEqual([0, join(folder, "h2.h5")]);
  expect(summary.states[0]).toMatchObject({ multiplicity: 1, irrep: 1, electrons: 2, root: 0, converged: true });
  expect(summary.states[0].energy).toBeCloseTo(referenceEnergy("h2-sto3g"), 9);
  expect(run.stderr.match(/^sweep /gm) ?? []).toHaveLength(summary.states[0].sweeps);
  expect(run.stderr).not.toMatch(/[^\P{Cc}\n]/u);

  const [json, csv, table] = await Promise.all(
    [["--json"], ["--csv"], []].map((form) => weft(folder, ["show", "h2.h5", ...form])),
  );
  expect(json.stdout).toBe(run.stdout);
  expect(csv.stdout.split("\n")[1]).toContain(`,${summary.states[0].energy},`);
  expect(table.stdout).toContain(summary.states[0].energy.toFixed(10));
});

test("what init prints passes check, and what check prints runs from standard input", async () => {
  const folder = folderWith();
  writeFileSync(join(folder, "job.yaml"), (await weft(folder, ["init", H2])).stdout);
  const check = await weft(folder, ["check", "job.yaml", "--set", "states.multiplicity=3", "--set", "states.irrep=5"]);
  expect(check.stdout).toMatch(/# memory +\d+M[^]*# scratch +none[^]*# time/);
  expect(readdirSync(folder)).toEqual(["job.yaml"]);
  const run = await weft(folder, ["run", "-", "--verbose", "--output", "t.h5"], { input: check.stdout });
  expect(run.stdout).toContain(referenceEnergy("h2-sto3g", { multiplicity: 3 }).toFixed(6));
  expect(run.stderr).toMatch(/phase +seconds.*GFLOP/);
  expect(readdirSync(folder)).toEqual(["job.yaml", "t.h5"]);
});

test("integrals on standard input are refused as what they are", async () => {
  const run = await weft(folderWith(), ["run", "-"], { input: readFileSync(H2, "utf8") });
  expect([run.status, run.stderr]).toEqual([2, expect.stringContaining("These are integrals")]);
});

test("the portable kernel warns once, also under --quiet", async () => {
  const run = await weft(folderWith(), ["run", H2, "--quiet"], { env: { WEFT_KERNEL: "portable" } });
  expect([run.status, run.stderr]).toEqual([0, expect.stringMatching(/^warning: Using the portable kernel.*\n$/)]);
});

test("a run that does not converge writes its result and exits with 3", async () => {
  const folder = folderWith();
  const dmrg = "dmrg={guess: random, tolerance: 1e-12, schedule: [{bond_dim: 8, sweeps: 1}]}";
  const run = await weft(folder, ["run", integralFile("h8-sto6g-3bohr"), "--set", dmrg, "--json", "-o", "a.h5"]);
  expect([run.status, readdirSync(folder)]).toEqual([3, ["a.h5"]]);
  expect(JSON.parse(run.stdout)).toMatchObject({ converged: false });
});

test("info, schema and doctor", async () => {
  const commands = [["info", integralFile("o2-631g")], ["schema"], ["doctor"]];
  // With no driver in sight, doctor spends no time on OpenCL.
  const env = { OCL_ICD_VENDORS: folderWith() };
  const [info, schema, doctor] = await Promise.all(commands.map((args) => weft(folderWith(), args, { env })));
  expect(info.stdout).toMatch(/irrep 1 +5: 1 3 5 14 17\n[^]*lowest determinant +2222222aa000000000\n/);
  expect(JSON.parse(schema.stdout)).toMatchObject({
    required: ["hamiltonian"],
    properties: { dmrg: { additionalProperties: false, properties: { bond_dim: { type: "integer", minimum: 1 } } } },
  });
  expect(doctor.stdout).toMatch(
    /^kernel +(native|portable)[^]*^LAPACK[^]*^threads +1, from OMP_NUM_THREADS[^]*^devices +none/m,
  );
});

test.each([
  [["run", "absent.yaml"], /absent.yaml: Cannot read the job: there is no such file/],
  [["run", "typo.yaml"], /typo.yaml:2: Unknown key "dmgr".\nDid you mean `dmrg`/],
  [["run", "broken.fcidump"], /broken.fcidump:2: /],
  [["run", "huge.yaml"], /too large for a job/],
  [["run", H2, "--output", "absent/a.h5"], /cannot be written/],
  [["run", H2, "--memory", "8"], /such as 8G/],
  [["run", H2, "--threads", "9999"], /9999 threads/],
  [["show", "typo.yaml"], /not an HDF5 file/],
  [["rnu"], /Did you mean run/],
])("bad input %# exits with 2, says why, and writes nothing", async (args, message) => {
  const files = {
    "typo.yaml": "hamiltonian: {fcidump: x}\ndmgr: {}\n",
    "broken.fcidump": "&FCI NORB=1,NELEC=2 &END\n0.5 1 x 1 1\n",
    "huge.yaml": "# words\n".repeat(40_000),
  };
  const folder = folderWith(files);
  const { status, stdout, stderr } = await weft(folder, args);
  expect([status, stdout, readdirSync(folder).length]).toEqual([2, "", 3]);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/^\s+at /m);
});
