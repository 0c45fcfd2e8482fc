import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { readCheckpoint } from "../../src/io/checkpoint.js";
import { folderWith, integralFile, referenceEnergy, weft } from "../cli/support.js";
import { LAUNCHERS, mpirun, summaryOf, tightJob } from "./support.js";

const CHAIN = "h8-sto6g-3bohr";
const RUN = ["run", "job.yaml", "--json"];

/** The same state many times makes a job that is sure to be running when a signal comes. */
function jobFolder(dmrg = {}): string {
  const job = { hamiltonian: { fcidump: integralFile(CHAIN) }, states: new Array(12).fill({}), dmrg };
  return folderWith({ "job.yaml": JSON.stringify(job) });
}

const errorsIn = (text: string) => text.match(/^(internal )?error: .*/gm);
const ENERGIES = new Array(12).fill(expect.objectContaining({ energy: expect.closeTo(referenceEnergy(CHAIN), 7) }));

describe.each(Object.entries(LAUNCHERS))("%s", (_, launcher) => {
  test.each([
    [["--set", "dmrg.bond_dimm=5"], /bond_dim/],
    [["--bogus"], /unknown option/],
  ])("%j ends all ranks with one message", async (flags, message) => {
    const folder = jobFolder();
    const { status, stderr } = await mpirun(folder, [...RUN, ...flags], { ranks: 3, launcher });
    expect([status, errorsIn(stderr), readdirSync(folder)]).toEqual([
      2,
      [expect.stringMatching(message)],
      ["job.yaml"],
    ]);
  });

  test("a scratch folder that only one rank cannot use is named with that rank", async () => {
    const { job, cap } = await tightJob(1, { ranks: 2, launcher });
    const { status, stderr } = await mpirun(folderWith(), [...job, ...cap], {
      ranks: 2,
      launcher,
      onLastRank: "export SLURM_TMPDIR=/dev/null",
    });
    expect([status, errorsIn(stderr)]).toEqual([2, [expect.stringMatching(/Rank 1 on .*cannot hold scratch/)]]);
  });

  test("a disk that fills under one rank in a sweep ends all with one message", async () => {
    const folder = folderWith();
    const { job, cap } = await tightJob(20, { ranks: 2, launcher });
    const running = mpirun(folder, [...job, ...cap, "--scratch", "s"], {
      ranks: 2,
      launcher,
      afterSweeps: [1, (processes) => spawnSync("prlimit", ["--fsize=1000", "--pid", String(processes[1])])],
    });
    const { status, stderr } = await running;
    expect([status, errorsIn(stderr)]).toEqual([
      1,
      [expect.stringMatching(/Rank 1 on .*Cannot write the scratch file/)],
    ]);
    expect(readdirSync(join(folder, "s"))).toEqual([]);
  });

  test("a killed rank leaves the checkpoint whole, and it resumes on other ranks", async () => {
    const folder = jobFolder();
    const killed = await mpirun(folder, RUN, {
      ranks: 2,
      launcher,
      afterSweeps: [3, ([, second]) => process.kill(second, "SIGKILL")],
    });
    expect(killed.status).not.toBe(0);
    expect(readCheckpoint(join(folder, "job.h5.checkpoint"))).toBeDefined();
    const resumed = await mpirun(folder, [...RUN, "--resume"], { ranks: 3, launcher });
    expect(summaryOf(resumed).states).toEqual(ENERGIES);
    expect(resumed.stderr).not.toMatch(/entry 0 +sweep +1 /);
    expect(readdirSync(folder)).toEqual(["job.h5", "job.yaml"]);
  });

  test("a signal to all ranks stops a sweep in segments with 75, and one process finishes", async () => {
    const folder = jobFolder({ segments: 2 });
    const signalAll = (processes: number[]) => processes.forEach((pid) => process.kill(pid, "SIGUSR1"));
    const stopped = await mpirun(folder, RUN, { ranks: 4, launcher, afterSweeps: [1, signalAll] });
    expect([stopped.status, stopped.stderr.match(/Stopped by/g)]).toEqual([75, ["Stopped by"]]);
    expect(summaryOf(await weft(folder, [...RUN, "--resume"])).states).toEqual(ENERGIES);
  });
});
