import { cpSync, readdirSync, symlinkSync } from "node:fs";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { detectLaunch } from "../../src/parallel/launcher.js";
import { folderWith, integralFile, ROOT } from "../cli/support.js";

const SRUN = { SLURM_STEP_NUM_TASKS: "8", SLURM_PROCID: "5" };

test.each([
  [{}, undefined],
  [{ SLURM_NTASKS: "8", SLURM_PROCID: "0" }, undefined],
  [{ ...SRUN, WEFT_MPI: "none" }, undefined],
  [{ ...SRUN, OMPI_COMM_WORLD_SIZE: "1", OMPI_COMM_WORLD_RANK: "0" }, undefined],
  [
    { ...SRUN, OMPI_COMM_WORLD_SIZE: "3", OMPI_COMM_WORLD_RANK: "2" },
    { rank: 2, size: 3, families: ["openmpi"] },
  ],
  [
    { PMI_SIZE: "2", PMI_RANK: "1" },
    { rank: 1, size: 2, families: ["mpich"] },
  ],
  [SRUN, { rank: 5, size: 8, families: ["openmpi", "mpich"] }],
  [
    { ...SRUN, WEFT_MPI: "MPICH" },
    { rank: 5, size: 8, families: ["mpich"] },
  ],
])("%j is the launch %j", (env, launch) => expect(detectLaunch(env)).toEqual(launch));

const IN_SHELL = { ...SRUN, SLURM_PROCID: "0", SLURM_PTY_PORT: "4000", SLURM_TASK_PID: "0" };
const PMI = { PMI_SIZE: "8", PMI_RANK: "0" };

test.each([
  ["srun inside salloc", {}, false, 7, 8],
  ["srun inside salloc, through a script with job control", {}, false, 9, 8],
  ["srun --pty weft", {}, true, 7, 8],
  ["a command in the shell of srun --pty", {}, true, 9, undefined],
  ["a command in the shell of srun --pty --mpi=pmi2", PMI, true, 9, undefined],
  ["MPICH's mpirun in that shell", { ...PMI, PMI_SIZE: "2", MPI_LOCALNRANKS: "2" }, true, 9, 2],
])("%s", (_, env, hasTerminal, ownGroup, ranks) => {
  const sessionOf = (pid: number) => ({ group: pid === process.pid ? ownGroup : 7, hasTerminal });
  expect(detectLaunch({ ...IN_SHELL, ...env }, sessionOf)?.size).toBe(ranks);
});

test("under a launcher with no MPI support, rank 0 says how to build it and no rank runs the job", () => {
  const [copy, folder] = [folderWith(), folderWith()];
  for (const part of ["bin", "dist", "package.json"]) cpSync(join(ROOT, part), join(copy, part), { recursive: true });
  symlinkSync(join(ROOT, "node_modules"), join(copy, "node_modules"));
  const [first, second] = ["0", "1"].map((rank) =>
    spawnSync(process.execPath, [join(copy, "bin/weft.js"), "run", integralFile("h2-sto3g")], {
      cwd: folder,
      encoding: "utf8",
      env: { WEFT_KERNEL: "portable", OMPI_COMM_WORLD_SIZE: "2", OMPI_COMM_WORLD_RANK: rank },
    }),
  );
  expect(first).toMatchObject({
    status: 2,
    stdout: "",
    stderr: expect.stringMatching(/Open MPI is not built[^]*weft doctor/),
  });
  expect([second.stdout, second.stderr, readdirSync(folder)]).toEqual(["", "", []]);
});
