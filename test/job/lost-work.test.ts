import { existsSync, lstatSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { type JobEvent, measureResult, readResult, runJob, StorageError } from "../../src/index.js";
import { writeReport } from "../../src/io/report/write.js";
import { RunFiles } from "../../src/io/run-files.js";
import { checkRoom } from "../../src/io/writable.js";
import { folderWith, integralFile, referenceEnergy, refusalOf, ROOT, weft } from "../cli/support.js";

const H2 = integralFile("h2-sto3g");
const fixture = (name: string): Buffer => readFileSync(join(ROOT, "test/fixtures", name));
const FILES = {
  result: fixture("format-1-tree.h5"),
  checkpoint: fixture("format-1-released.checkpoint"),
  report: "<!doctype html><title>a.h5 · weft</title>",
  integrals: readFileSync(H2),
  "other HDF5": fixture("format-1-released.h5").subarray(0, 48),
  job: "hamiltonian: { fcidump: h2.fcidump }\n",
  page: "<!doctype html><title>My thesis</title>",
};

const contentsOf = (folder: string) =>
  readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "hex")]);

describe("a file of another kind", () => {
  const run = (folder: string) => runJob(H2, { output: join(folder, "a.h5"), threads: 1 });
  const measure = (folder: string) => measureResult(join(folder, "b.h5"), ["rdm1"], { output: join(folder, "a.h5") });
  const report = (folder: string) => writeReport(join(folder, "a.html"), FILES.report, "b.h5");

  test.each([
    ["run", "a.h5", "result", run],
    ["run", "a.h5.prev", "result", run],
    ["run", "a.h5.checkpoint", "checkpoint", run],
    ["run", "a.h5.checkpoint.prev", "checkpoint", run],
    ["run", "a.h5.lock", "lock", run],
    ["measure", "a.h5", "result", measure],
    ["measure", "a.h5.prev", "result", measure],
    ["report", "a.html", "report", report],
  ])("stops %s when it is named %s", async (_command, name, own, command) => {
    for (const [, content] of Object.entries(FILES).filter(([kind]) => kind !== own)) {
      const others = { "a.h5": FILES.result, "b.h5": FILES.result, "a.h5.checkpoint": FILES.checkpoint };
      const folder = folderWith({ ...others, [name]: content });
      const before = contentsOf(folder);
      expect((await refusalOf(() => command(folder))).message).toMatch(/would be lost/);
      expect(contentsOf(folder)).toEqual(before);
    }
  });

  test("that comes during the run is kept, and so is the work", async () => {
    const output = join(folderWith(), "a.h5");
    const onEvent = ({ kind }: JobEvent) => kind === "start" && writeFileSync(output, FILES.integrals);
    await expect(runJob(H2, { output, threads: 1, onEvent })).rejects.toThrow(StorageError);
    expect(readFileSync(output)).toEqual(FILES.integrals);
    expect(existsSync(`${output}.checkpoint`)).toBe(true);
  });

  test("that takes the checkpoint's place during the run is kept", async () => {
    const output = join(folderWith(), "a.h5");
    const onEvent = ({ kind }: JobEvent) => kind === "start" && writeFileSync(`${output}.checkpoint`, FILES.job);
    const { warnings } = await runJob(H2, { output, threads: 1, onEvent });
    expect(warnings).toEqual([expect.stringContaining("Cannot write the checkpoint")]);
    expect(readFileSync(`${output}.checkpoint`, "utf8")).toBe(FILES.job);
  });

  test("is known through a link, and a link to a file that is still to come is followed", async () => {
    const folder = folderWith({ integrals: FILES.integrals });
    symlinkSync("integrals", join(folder, "a.html"));
    expect((await refusalOf(() => report(folder))).cause).toMatch(/is an FCIDUMP file, not a report/);
    mkdirSync(join(folder, "far"));
    symlinkSync("far/real.h5", join(folder, "a.h5"));
    await run(folder);
    await run(folder);
    expect(lstatSync(join(folder, "a.h5")).isSymbolicLink()).toBe(true);
    expect(readdirSync(join(folder, "far"))).toEqual(["real.h5", "real.h5.prev"]);
  });

  test("is not an empty file, or an older result", async () => {
    for (const content of ["", FILES.result]) {
      const folder = folderWith({ "a.h5": content });
      await run(folder);
      expect(readFileSync(join(folder, "a.h5.prev"))).toEqual(Buffer.from(content));
    }
  });
});

describe("room for the result", () => {
  test("is missed before the first sweep where `ulimit -f` leaves none", async () => {
    const folder = folderWith({ "a.h5": FILES.result });
    const { status, stderr } = await weft(folder, ["run", H2, "-o", "a.h5"], { before: "ulimit -f 2" });
    expect(stderr).toMatch(/^error: .*a.h5: The result cannot be written here: .*ulimit -f.*\n.*\n$/);
    expect([status, contentsOf(folder)]).toEqual([2, [["a.h5", FILES.result.toString("hex")]]]);
  });

  test("is compared with the disk, and then tried", async () => {
    const folder = folderWith();
    const [output, warnings] = [join(folder, "a.h5"), new Array<string>()];
    const warn = (message: string) => warnings.push(message);
    expect(() => checkRoom(output, { likely: 2 ** 60, most: 2 ** 61, states: 0 }, warn)).toThrow(/is free/);
    checkRoom(output, { likely: 1, most: 2 ** 61, states: 0 }, warn);
    expect(warnings).toEqual([expect.stringContaining("may take up to")]);
    const workspace = await RunFiles.claim(output, folder, warn);
    // Linux's full device fails as a used-up quota does, though the disk has room.
    if (existsSync("/dev/full")) {
      symlinkSync("/dev/full", workspace.result.draft);
      expect(() => workspace.tryWriting(1000)).toThrow(/the disk is full/);
    }
    await workspace.release();
    expect(readdirSync(folder)).toEqual([]);
  });
});

test("a disk that fills up during the run is named, and harms no earlier result", async () => {
  const folder = folderWith({ "a.h5": FILES.result });
  const output = join(folder, "a.h5");
  const warnings: string[] = [];
  const onEvent = (event: JobEvent) => {
    if (event.kind === "warning") warnings.push(event.message);
    if (event.kind !== "start" && event.kind !== "progress") return;
    const { token } = JSON.parse(readFileSync(`${output}.lock`, "utf8")) as { token: string };
    const draft = `${output}.${token}.tmp`;
    if (!existsSync(draft)) symlinkSync("/dev/full", draft);
  };
  await expect(runJob(H2, { output, threads: 1, onEvent })).rejects.toThrow(/write the result .*: the disk is full/);
  expect(warnings).toEqual([expect.stringContaining("Cannot write the checkpoint")]);
  expect(contentsOf(folder)).toEqual([["a.h5", FILES.result.toString("hex")]]);
});

test("under a limit on addresses, a job reads an earlier result and writes its own", async () => {
  const folder = folderWith();
  await runJob(H2, { output: join(folder, "guess.h5"), threads: 1 });
  const job = ["run", H2, "-o", "a.h5", "--set", "dmrg.guess=guess.h5"];
  const outcome = await weft(folder, job, { before: "ulimit -v 8000000" });
  expect(outcome.status, outcome.stderr).toBe(0);
  const { summary } = await readResult(join(folder, "a.h5"));
  expect(summary.states[0].energy).toBeCloseTo(referenceEnergy("h2-sto3g"), 8);
});

test.each(["su2", "projected"] as const)(
  "a kill costs little of the search for a first guess under %s",
  async (symmetry) => {
    const job = {
      hamiltonian: { fcidump: integralFile("h2o-631g") },
      orbitals: { core: 3, active: 4 },
      dmrg: { symmetry, bond_dim: 3, schedule: [{ bond_dim: 3, sweeps: 1 }] },
    };
    /** Each pause before the first sweep ends, with the checkpoint that a kill would leave there. */
    const run = async (checkpoint?: Buffer) => {
      const output = join(folderWith(checkpoint && { "a.h5.checkpoint": checkpoint }), "a.h5");
      const pauses: { activity: string; checkpoint: Buffer | undefined }[] = [];
      const onEvent = (event: JobEvent) => {
        if (event.kind !== "progress" || !["activity", "step"].includes(event.progress.kind)) return;
        const path = `${output}.checkpoint`;
        const activity = event.progress.kind === "activity" ? event.progress.activity : "step";
        pauses.push({ activity, checkpoint: existsSync(path) ? readFileSync(path) : undefined });
      };
      const { states } = await runJob(job, { output, resume: true, threads: 1, onEvent });
      const trials = pauses.filter(({ activity }) => activity.startsWith("trying"));
      return { pauses, trials, energy: states[0].energy };
    };
    const whole = await run();
    const fromLastTrial = await run(whole.trials.at(-1)?.checkpoint);
    expect(fromLastTrial.trials.length).toBeLessThan(whole.trials.length / 3);
    const fromFirstStep = await run(whole.pauses.find(({ activity }) => activity === "step")?.checkpoint);
    expect(fromFirstStep.pauses.filter(({ activity }) => /trying|guess/.test(activity))).toEqual([]);
    for (const { energy } of [fromLastTrial, fromFirstStep]) expect(energy).toBeCloseTo(whole.energy, 10);
  },
);
