import { spawn, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { expect, onTestFinished } from "vitest";
import type { Summary } from "../../src/index.js";
import { COMMAND, folderWith, integralFile, type Outcome } from "../cli/support.js";

/** Debian's names, under which both libraries can be installed at once. */
export const LAUNCHERS = {
  "Open MPI": ["mpirun.openmpi", "--oversubscribe", "--allow-run-as-root", "--quiet"],
  MPICH: ["mpirun.mpich"],
};

export interface Start {
  ranks: number;
  launcher?: string[];
  input?: string;
  /** Shell commands that the last rank runs first. */
  onLastRank?: string;
  /** Called once, when so many sweeps have been logged, with each rank's process. */
  afterSweeps?: [count: number, act: (processes: number[]) => void];
}

const RANK = "${OMPI_COMM_WORLD_RANK:-$PMI_RANK}";

export function mpirun(
  cwd: string,
  args: string[],
  { ranks, launcher = LAUNCHERS["Open MPI"], input = "", onLastRank = ":", afterSweeps }: Start,
) {
  const script = `if [ "${RANK}" = ${ranks - 1} ]; then ${onLastRank}; fi; exec "$@"`;
  const [program, ...rest] = [...launcher, "-n", String(ranks), "sh", "-c", script, "sh", ...COMMAND, ...args];
  const child = spawn(program, rest, { cwd, env: { ...process.env, OMP_NUM_THREADS: "1" } });
  onTestFinished(() => {
    if (child.exitCode === null) for (const pid of ranksUnder(child.pid!)) process.kill(pid, "SIGKILL");
  });
  const outcome: Outcome = { status: null, stdout: "", stderr: "" };
  let pending = afterSweeps;
  child.stdout.setEncoding("utf8").on("data", (text: string) => (outcome.stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text: string) => {
    outcome.stderr += text;
    if (pending === undefined || outcome.stderr.split(/sweep +\d+ /).length <= pending[0]) return;
    pending[1](ranksUnder(child.pid!));
    pending = undefined;
  });
  child.stdin.on("error", () => {}).end(input);
  return new Promise<Outcome>((resolve, reject) =>
    child.on("error", reject).on("close", (status) => resolve({ ...outcome, status })),
  );
}

/** In the order of their ranks. MPICH starts them from a proxy. */
function ranksUnder(launcher: number): number[] {
  const childrenOf = (pid: number) =>
    spawnSync("pgrep", ["-P", String(pid)], { encoding: "utf8" })
      .stdout.split("\n")
      .filter(Boolean)
      .map(Number);
  const leaves = (pid: number): number[] => (childrenOf(pid).length === 0 ? [pid] : childrenOf(pid).flatMap(leaves));
  const rankOf = (pid: number) =>
    Number(/\0(?:OMPI_COMM_WORLD|PMI)_RANK=(\d+)/.exec(`\0${readFileSync(`/proc/${pid}/environ`, "latin1")}`)?.[1]);
  return leaves(launcher).sort((a, b) => rankOf(a) - rankOf(b));
}

/** Standard output must be one JSON object, and so come from one rank. */
export function summaryOf({ status, stdout, stderr }: Outcome): Summary {
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout) as Summary;
}

/** The arguments of a job that needs scratch, under the lowest cap that it is allowed. */
export async function tightJob(sweeps: number, start: Start): Promise<{ job: string[]; cap: string[]; bytes: number }> {
  const job = [
    "run",
    integralFile("o2-631g"),
    "--set",
    `dmrg={guess: random, schedule: [{bond_dim: 700, sweeps: ${sweeps}, residual: 0.3}]}`,
    "--set",
    "orbitals.order=none",
    "--json",
  ];
  const refusalAt = async (cap: number) => (await mpirun(folderWith(), [...job, "--memory", `${cap}M`], start)).stderr;
  // An MPI that loads an OpenCL driver holds more than 100M from the start.
  const first = await refusalAt(100);
  const [, held] = /holds (\d+)M of memory/.exec(first) ?? [];
  const [, needed] = /needs at least (\d+)M/.exec(held ? await refusalAt(Number(held) + 30) : first) ?? [];
  return { job, cap: ["--memory", `${needed}M`], bytes: Number(needed) * 2 ** 20 };
}
