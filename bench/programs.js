// The programs under test, behind one kind of call.
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir, totalmem } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { readResult } from "#dist/index.js";
import { measure } from "./measure.js";

/**
 * @typedef {import("./measure.js").Measurement} Measurement
 * @typedef {{bond_dim: number, sweeps: number, noise: number, residual: number}} Stage
 */

const here = fileURLToPath(new URL(".", import.meta.url));

/** The Python of the peers' own environment, which is made on first use. @param {string} name @param {string} [module] @returns {string} */
export function installPeer(name, module = name) {
  const folder = join(here, ".venv");
  const python = join(folder, "bin/python");
  if (existsSync(python) && spawnSync(python, ["-c", `import ${module}`]).status === 0) return python;
  console.error(`Installing ${name} into ${folder}`);
  for (const [program, ...args] of [
    ["python3", "-m", "venv", folder],
    [python, "-m", "pip", "install", "--quiet", name],
  ]) {
    if (spawnSync(program, args, { stdio: "inherit" }).status !== 0) throw new Error(`${name} could not be installed.`);
  }
  return python;
}

/**
 * @param {string} python
 * @param {{fcidump: string, symmetry: string, mpo: string, order: number[] | null, schedule: Stage[],
 *   tolerance: number, threads: number, rdm2?: boolean}} job
 * @param {import("./measure.js").GiveUp} [giveUp]
 * @returns {Promise<Measurement>}
 */
export async function runBlock2(python, job, giveUp) {
  const folder = mkdtempSync(join(tmpdir(), "block2-bench-"));
  const spec = JSON.stringify({ rdm2: false, ...job, stackBytes: Math.floor(0.6 * totalmem()) });
  const env = { OMP_NUM_THREADS: String(job.threads), MKL_NUM_THREADS: "1", OPENBLAS_NUM_THREADS: "1" };
  const sweepLine = /^Time elapsed.*?\| E =\s*(\S+)/;
  try {
    return await measure([python, join(here, "block2_job.py"), spec, folder], {
      env,
      sweepLine,
      statuses: [0],
      giveUp,
    });
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/**
 * @param {{fcidump?: string, model?: object, dmrg: object, more?: object, order?: number[], threads: number, env?: Record<string, string>,
 *   flags?: string[], measureLater?: string, launcher?: string[]}} job `more` holds further keys of the job file.
 * @returns {Promise<Measurement & {order: number[], measuringSeconds: number, summary: import("#dist/index.js").Summary}>}
 */
export async function runWeft({
  fcidump,
  model,
  dmrg,
  more,
  order,
  threads,
  env = {},
  flags = [],
  measureLater,
  launcher = [],
}) {
  const folder = mkdtempSync(join(tmpdir(), "weft-bench-"));
  try {
    const [file, output] = [join(folder, "job.yaml"), join(folder, "result.h5")];
    const orbitals = { order: order?.map((orbital) => orbital + 1) ?? "auto" };
    writeFileSync(file, JSON.stringify({ hamiltonian: { fcidump, model }, orbitals, dmrg, ...more, output }));
    const weft = [process.execPath, join(here, "../bin/weft.js")];
    const command = [...launcher, ...weft, "run", file, "--verbose", ...flags];
    const options = { env, sweepLine: /^(?:sweep +\d+|step +\d+ +t +\S+) +E +(\S+)/, statuses: [0, 3] };
    const measurement = await measure([...command, "--threads", String(threads)], options);
    // The table's first row stands for the line of a sweep.
    const measuring = { ...options, sweepLine: /^ +0 .* (-\d+\.\d+)/ };
    const later =
      measureLater &&
      (await measure([...weft, "measure", output, measureLater, "--threads", String(threads)], measuring));
    const { states, summary } = await readResult(output);
    return {
      ...measurement,
      ...(summary.ranks && { bytes: Math.max(...summary.ranks.map((rank) => rank.peak_memory)) }),
      measuringSeconds: later ? later.seconds : 0,
      summary,
      order: [...states[0].mps.order],
    };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
