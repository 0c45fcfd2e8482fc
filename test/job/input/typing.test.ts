import { copyFileSync, existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { afterEach, describe, expect, test, vi } from "vitest";
import { parsePath } from "../../../src/cli/values.js";
import { loadJob, parseJob, validateJob } from "../../../src/job/read.js";
import type { Summary } from "../../../src/io/result/types.js";
import { folderWith, integralFile, refusalOf, weft } from "../../cli/support.js";

const jobOf = (text: string) => validateJob(parseJob(`hamiltonian: {fcidump: x}\n${text}`, "job.yaml", "/"));

afterEach(() => void vi.unstubAllEnvs());

describe("ranges", () => {
  test("stand for their orbitals in every list", () => {
    const { orbitals, evolve } = jobOf(
      `orbitals: {core: 1-3, frozen: [1..2], active: [4, 6–8], order: [8-6, 4], groups: {Fe: "4, 7-8"}}
evolve: {time: 1, ionise: 6-7, apply: [{ops: n, on: [1-3]}, {ops: n n n, on: [[1-3], [2, 4-5]]}]}`,
    );
    expect(orbitals).toEqual({
      core: [1, 2, 3],
      frozen: [1, 2],
      active: [4, 6, 7, 8],
      order: [8, 7, 6, 4],
      groups: { Fe: [4, 7, 8] },
    });
    expect(evolve?.ionise).toEqual([6, 7]);
    expect(JSON.stringify(evolve?.apply?.map(({ on }) => on))).toBe("[[1,2,3],[[1,2,3],[2,4,5]]]");
  });

  test.each(["7-4", "0-3", "1-99999999999", "4-"])("refuse %s on its own line", async (range) => {
    const error = await refusalOf(() => jobOf(`orbitals:\n  active:\n    - 1-3\n    - ${range}`));
    expect(error.message).toContain(`job.yaml:5: \`orbitals.active.1\` is "${range}"`);
  });
});

describe("paths", () => {
  test("expand the home folder and variables, in a job, in --set and in flags", async () => {
    vi.stubEnv("HOME", "/home/ann");
    vi.stubEnv("JOBID", "42");
    const job = { hamiltonian: { fcidump: "~/n2.fcidump", dipole: "$HOME/${WEFT_UNSET:-n2}.txt" } };
    expect(await loadJob(job, { set: ["output=/out/n2-${JOBID}.h5"] })).toMatchObject({
      integrals: "/home/ann/n2.fcidump",
      dipole: "/home/ann/n2.txt",
      output: "/out/n2-42.h5",
    });
    expect(parsePath("~/$JOBID/a~$.h5")).toBe("/home/ann/42/a~$.h5");
  });

  test("name a variable that has no value, unless a folder is really called so", async () => {
    vi.stubEnv("WEFT_EMPTY", "");
    const folder = folderWith({ "job.yaml": "hamiltonian:\n  fcidump: $WEFT_UNSET/n2.fcidump" });
    const file = join(folder, "job.yaml");
    expect((await refusalOf(() => loadJob(file))).message).toMatch(/job.yaml:2: .* WEFT_UNSET, which is not set/);
    expect((await refusalOf(() => parsePath("${WEFT_EMPTY}/a"))).message).toContain("WEFT_EMPTY, which is empty");
    mkdirSync(join(folder, "$WEFT_UNSET"));
    expect((await loadJob(file)).integrals).toBe(join(folder, "$WEFT_UNSET/n2.fcidump"));
  });
});

describe("names that JavaScript also uses", () => {
  test("are kept for centres, and checked for irreps", () => {
    const { orbitals, dmrg } = jobOf(
      "orbitals: {core: {__proto__: 1}}\ndmrg: {guess: {__proto__: {electrons: 1, spin: 0.5}}}",
    );
    expect(JSON.stringify([orbitals?.core, dmrg?.guess])).toBe(
      '[{"__proto__":1},{"__proto__":{"electrons":1,"spin":0.5}}]',
    );
  });

  test("are kept for groups, through the result file", async () => {
    const job = "hamiltonian: {fcidump: ~/h2}\norbitals: {groups: {__proto__: [1], constructor: [2]}}";
    const folder = folderWith({ "job.yaml": job });
    copyFileSync(integralFile("h2-sto3g"), join(folder, "h2"));
    const env = { HOME: folder, JOBID: "7" };
    await weft(folder, ["run", "job.yaml", "--output=~/${JOBID}.h5"], { env });
    expect(existsSync(join(folder, "7.h5"))).toBe(true);
    const { stdout } = await weft(folder, ["measure", "7.h5", "correlations", "--json"]);
    const { groups = [] } = (JSON.parse(stdout) as Summary).states[0];
    expect(groups.map(({ name }) => name)).toEqual(["__proto__", "constructor"]);
    expect(groups[0].electrons + groups[1].electrons).toBeCloseTo(2, 10);
  });
});
