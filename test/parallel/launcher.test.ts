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
  [{ ...SRUN, SLURM_PTY_PORT: "4000" }, undefined],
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
