/** These submit jobs to the Slurm that `sbatch` finds, so they run only with WEFT_TEST_SLURM=1. One machine is enough. */
import { spawnSync } from "node:child_process";
import { chmodSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { readResult } from "../../src/index.js";
import { COMMAND, folderWith, integralFile, referenceEnergy, ROOT } from "../cli/support.js";

const CHAIN = "h8-sto6g-3bohr";
const PATIENCE = { timeout: 240_000, interval: 200 };

function jobFolder(states: number, files: Record<string, string> = {}): string {
  const job = { hamiltonian: { fcidump: integralFile(CHAIN) }, states: new Array(states).fill({}) };
  const folder = folderWith({
    "job.yaml": JSON.stringify(job),
    weft: `#!/bin/sh\nexec ${COMMAND.join(" ")} "$@"\n`,
    ...files,
  });
  chmodSync(join(folder, "weft"), 0o755);
  return folder;
}

function shell(cwd: string, line: string) {
  const env = { ...process.env, OMP_NUM_THREADS: "1", PATH: `${cwd}:${process.env["PATH"]}` };
  return spawnSync("sh", ["-c", line], { cwd, env, encoding: "utf8", timeout: PATIENCE.timeout });
}

/** The manual's script that requeues itself. */
function scriptOf(page: string): string {
  const blocks = readFileSync(join(ROOT, "docs", page), "utf8").split(/```(?:sh batch)?\n/);
  return blocks.filter((block) => block.includes("scontrol requeue"))[0];
}

/** Submits job.sh. `act` gets the job's number once the first sweep is logged. */
async function expectRequeuedAndFinished(folder: string, size: string, act?: (job: string) => unknown): Promise<void> {
  const job = shell(folder, `sbatch --parsable --output=log --mem=2G --cpus-per-task=1 ${size} job.sh`).stdout.trim();
  onTestFinished(() => void spawnSync("scancel", [job]));
  const shown = () => shell(folder, `scontrol show job ${job}`).stdout;
  await vi.waitFor(() => expect(readFileSync(join(folder, "log"), "utf8")).toMatch(/sweep +1 /), PATIENCE);
  act?.(job);
  await vi.waitFor(() => expect(shown()).toMatch(/JobState=PENDING[^]*Restarts=1/), PATIENCE);
  expect(existsSync(join(folder, "job.h5.checkpoint"))).toBe(true);
  // Slurm holds a requeued job back for minutes, and refuses to start it in the second in which it ended.
  shell(folder, `sleep 3; scontrol update job ${job} StartTime=now`);
  await vi.waitFor(() => expect(shown()).toMatch(/JobState=COMPLETED/), PATIENCE);
  for (const { energy } of (await readResult(join(folder, "job.h5"))).summary.states)
    expect(energy).toBeCloseTo(referenceEnergy(CHAIN), 7);
}

describe.runIf(process.env["WEFT_TEST_SLURM"])("Slurm", () => {
  test.each([
    ["salloc -n2 srun --pty -n1 --overlap bash -ic 'srun --overlap -n2 --mpi=pmix weft run job.yaml -q; exit'", 2],
    ["srun -n2 --mpi=pmix --pty weft run job.yaml -q", 2],
    ["srun -n2 --mpi=pmi2 --pty bash -c '[ -t 0 ] || exit 0; set -m; weft run job.yaml -q; exit'", undefined],
  ])("%s runs on %s ranks", async (line, ranks) => {
    const folder = jobFolder(1, { line });
    // `script` provides the terminal, and the pipe that nothing writes to keeps its input open.
    const { status, stdout } = shell(folder, 'mkfifo keys; script -qec "sh line" /dev/null <>keys');
    expect(status, stdout).toBe(0);
    const { summary } = await readResult(join(folder, "job.h5"));
    expect([summary.ranks?.length, summary.states[0].energy]).toEqual([
      ranks,
      expect.closeTo(referenceEnergy(CHAIN), 7),
    ]);
  });

  test("--kill-on-bad-exit gives 75, though the other tasks are slow to end", () => {
    const task = "weft run job.yaml --time-limit 0.001s; s=$?; [ $SLURM_PROCID = 0 ] || sleep 0.2; exit $s";
    expect(shell(jobFolder(1), `srun -n3 --mpi=pmix --kill-on-bad-exit sh -c '${task}'`).status).toBe(75);
  });

  test("the script of batch.md requeues itself on the warning signal", async () => {
    const folder = jobFolder(12, { "job.sh": scriptOf("how-to/batch.md") });
    await expectRequeuedAndFinished(folder, "", (job) => shell(folder, `scancel --batch --signal=USR1 ${job}`));
  });

  test("the script of mpi.md requeues itself", async () => {
    const folder = jobFolder(12, { "job.sh": scriptOf("how-to/mpi.md") });
    const signalRanks = (job: string) => shell(folder, `scancel --signal=USR1 ${job}.0`);
    await expectRequeuedAndFinished(folder, "--nodes=1", signalRanks);
  });
});
