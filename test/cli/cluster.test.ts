import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readResult, type Summary } from "../../src/index.js";
import { readCheckpoint } from "../../src/io/checkpoint.js";
import { readFcidump } from "../../src/io/fcidump/index.js";
import { restoreState } from "../../src/states/saving.js";
import { complementaryMpo } from "../../src/operators/complementary/hamiltonian.js";
import { expectation } from "../../src/algorithms/expectation.js";
import { finish } from "../states/support.js";
import { folderWith, integralFile, type Outcome, referenceEnergy, weft } from "./support.js";

const CHAIN = "h8-sto6g-3bohr";
const RUN = ["run", "job.yaml", "--json"];

/** The same state `count` times: many of them make a job that is sure to be running when a signal comes. */
function jobFolder(count: number, files: Record<string, string> = {}): string {
  const job = { hamiltonian: { fcidump: integralFile(CHAIN) }, states: new Array(count).fill({}) };
  return folderWith({ "job.yaml": JSON.stringify(job), ...files });
}

function expectFinished({ status, stdout }: { status: number | null; stdout: string }): void {
  expect(status).toBe(0);
  for (const { energy } of (JSON.parse(stdout) as Summary).states)
    expect(energy).toBeCloseTo(referenceEnergy(CHAIN), 7);
}

test.each(["SIGTERM", "SIGINT", "SIGUSR1"] as const)("%s leaves a checkpoint and nothing else", async (signal) => {
  const folder = jobFolder(60);
  const run = await weft(folder, RUN, { afterSweep: (child) => child.kill(signal) });
  expect([run.status, run.stdout, readdirSync(folder)]).toEqual([75, "", ["job.h5.checkpoint", "job.yaml"]]);
  expect(run.stderr).toContain(`Stopped by ${signal}`);
  expect(readCheckpoint(join(folder, "job.h5.checkpoint"))).toBeDefined();
});

test("SIGUSR1 neither opens the debugger nor disturbs a command that cannot stop early", async () => {
  const folder = folderWith();
  spawnSync("mkfifo", [join(folder, "pipe")]);
  // The shell's write to the pipe returns once weft has opened it, and `exec` gives weft the shell's process number.
  const before = `{ exec 3>pipe; kill -USR1 $$; sleep 0.2; cat "${integralFile("h2-sto3g")}" >&3; } & :`;
  const { status, stdout, stderr } = await weft(folder, ["info", "pipe"], { before });
  expect([status, stderr]).toEqual([0, ""]);
  expect(stdout).toMatch(/electrons/);
});

test("a time limit exits with 75, and --resume finishes", async () => {
  const folder = jobFolder(1);
  expect((await weft(folder, [...RUN, "--time-limit", "0.001s"])).status).toBe(75);
  expectFinished(await weft(folder, [...RUN, "--resume"]));
});

test("after SIGKILL, --resume goes on from the last sweep and clears away the rest", async () => {
  const folder = jobFolder(8);
  const killed = await weft(folder, RUN, { afterSweep: (child) => child.kill("SIGKILL") });
  expect(killed.stderr).toMatch(/entry 0 +sweep +1 /);
  const resumed = await weft(folder, [...RUN, "--resume"]);
  expectFinished(resumed);
  expect(resumed.stderr).not.toMatch(/entry 0 +sweep +1 /);
  expect(readdirSync(folder)).toEqual(["job.h5", "job.yaml"]);
});

test("a second job with the same output is refused while the first runs", async () => {
  const folder = jobFolder(60);
  let second: ReturnType<typeof weft> | undefined;
  const first = await weft(folder, RUN, {
    afterSweep: (child) => {
      child.kill("SIGSTOP");
      second = weft(folder, RUN).finally(() => child.kill("SIGTERM") && child.kill("SIGCONT"));
    },
  });
  expect(await second).toMatchObject({ status: 2, stderr: expect.stringContaining("Another run") });
  expect(first.status).toBe(75);
});

test("closed pipes cost only the text", async () => {
  const folder = jobFolder(3);
  const run = await weft(folder, RUN, {
    afterSweep: (child) => [child.stdout, child.stderr].map((pipe) => pipe.destroy()),
  });
  expect([run.status, readdirSync(folder)]).toEqual([0, ["job.h5", "job.yaml"]]);
});

test("a job that cannot fit is refused with what it needs, and then stays within that", async () => {
  const folder = folderWith();
  // The sweep sets this cap. The search for a start sets that of the tree in job/tree.test.ts.
  // With fewer states, the environments are no larger than the rest of the process, and the two peaks are alike.
  const dmrg = "dmrg={guess: random, schedule: [{bond_dim: 1100, sweeps: 1, residual: 0.1}]}";
  const job = ["run", integralFile("o2-631g"), "--set", dmrg, "--set", "orbitals.order=none", "--scratch", "s"];
  const refused = await weft(folder, [...job, "--memory", "100M"]);
  expect([refused.status, readdirSync(folder)]).toEqual([2, []]);
  const [, needed] = /needs at least (\d+)M/.exec(refused.stderr) ?? [];
  const run = await weft(folder, [...job, "--memory", `${needed}M`, "--verbose"]);
  expect(run.stderr).toMatch(/of scratch in s/);
  expect(Number(/peak resident memory (\d+)M/.exec(run.stderr)?.[1])).toBeLessThanOrEqual(Number(needed));
  expect(readdirSync(join(folder, "s"))).toEqual([]);
});

test("a wavefunction that no array can hold is refused, whatever the memory", async () => {
  const job = "hamiltonian: {model: {name: ising, size: 60}}\ndmrg: {bond_dim: 100000, discarded_weight: 0}\n";
  const { status, stderr } = await weft(folderWith({ "job.yaml": job }), ["check", "job.yaml", "--memory", "900T"]);
  expect([status, stderr]).toEqual([2, expect.stringMatching(/wavefunction of two sites.*Lower the bond dimension/s)]);
});

test("with more memory than this machine has, check sizes a job for another, whose disks it cannot know", async () => {
  const job = "hamiltonian: {model: {name: heisenberg, size: 900}}\ndmrg: {bond_dim: 30000}\n";
  const { status, stdout } = await weft(folderWith({ "job.yaml": job }), ["check", "job.yaml", "--memory", "2.5T"]);
  expect([status, stdout]).toEqual([0, expect.stringMatching(/# scratch +up to [\d.]+T/)]);
});

test("the peak memory is the job's own, however large the process that starts it", async () => {
  const ballast = Buffer.alloc(200 * 2 ** 20, 1);
  const { stderr } = await weft(folderWith(), ["run", integralFile("h2-sto3g"), "--verbose"]);
  expect(Number(/peak resident memory (\d+)M/.exec(stderr)?.[1]) * 2 ** 20).toBeLessThan(ballast.length);
});

test("sub-Hamiltonians take turns in memory, with no cap, and give the energy of the whole", async () => {
  const folder = folderWith();
  // With fewer states, the environments are no larger than the rest of the process, and the two peaks are alike.
  const dmrg = "dmrg={guess: random, schedule: [{bond_dim: 1100, sweeps: 1, residual: 0.3}]}";
  const job = [
    "run",
    integralFile("o2-631g"),
    "--set",
    dmrg,
    "--set",
    "orbitals.order=none",
    "--scratch",
    "s",
    "--json",
    "-v",
  ];
  const [whole, sum] = [await weft(folder, job), await weft(folder, [...job, "--set", "dmrg.mpo=sum"])];
  const peakOf = ({ stderr }: Outcome) => Number(/peak resident memory (\d+)M/.exec(stderr)?.[1]);
  expect(sum.stderr).toMatch(/of scratch in s/);
  expect(peakOf(sum)).toBeLessThan(0.9 * peakOf(whole));

  // Rounding picks the states of no weight, so two unconverged runs part ways. The saved state is what both forms share.
  const { summary, states } = await readResult(join(folder, "o2-631g.h5"));
  const { integrals } = await readFcidump(integralFile("o2-631g"));
  const state = restoreState(states[0].mps);
  const energy = await finish(expectation(complementaryMpo(integrals, state.chain.symmetry), state, state));
  expect(summary.states[0].energy).toBeCloseTo(energy + integrals.constant, 8);
});
