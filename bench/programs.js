// Runs weft and its peers as their users would, and notes the wall time, the peak memory and the energy of each sweep.
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { cpus, totalmem } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { FOLDER, options, ownFile, ROOT, threads, userPath } from "./options.js";
import { once } from "./record.js";

/**
 * @typedef {object} Run
 * @property {number} seconds From start to exit.
 * @property {number} mebibytes The peak resident memory, or 0 where the system does not tell.
 * @property {{seconds: number, energy: number}[]} sweeps
 * @property {number} energy That of the last sweep.
 * @property {string} stdout
 * @property {boolean} abandoned
 *
 * @typedef {(sweeps: number) => number} Patience The seconds after which to abandon a run that has made so many sweeps.
 * @typedef {{env?: Record<string, string>, cwd?: string, sweepLine?: RegExp, statuses?: number[], patience?: Patience}} How
 *   `sweepLine` captures an energy.
 * @typedef {Run & {summary: import("#dist/index.js").Summary}} WeftRun
 */

const IS_AMD = /AMD/.test(cpus()[0].model);
const PYTHON = options.python ? userPath(options.python) : join(ROOT, "bench/.venv/bin/python");
const PACKAGES = { block2: "block2", TeNPy: "physics-tenpy", PySCF: "pyscf" };

let deadline = Infinity;

/** A program that still runs after so many seconds from now is killed. @param {number} seconds */
export function setTimeLimit(seconds) {
  deadline = performance.now() + 1000 * seconds;
}

/** @param {number | undefined} pid @returns {number} */
function peakMebibytes(pid) {
  try {
    return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1] ?? 0) / 1024;
  } catch {
    return 0;
  }
}

/** @param {string[]} command @param {How} [how] @returns {Promise<Run>} */
export function timed([program, ...args], { env, cwd, sweepLine, statuses = [0], patience } = {}) {
  const started = performance.now();
  const elapsed = () => (performance.now() - started) / 1000;
  const child = spawn(program, args, { cwd, env: { ...process.env, ...env }, stdio: ["ignore", "pipe", "pipe"] });
  /** @type {Run} */
  const run = { seconds: 0, mebibytes: 0, sweeps: [], energy: 0, stdout: "", abandoned: false };
  let log = "";
  const watch = setInterval(() => {
    run.mebibytes = Math.max(run.mebibytes, peakMebibytes(child.pid));
    run.abandoned ||= elapsed() > (patience?.(run.sweeps.length) ?? Infinity);
    if (run.abandoned || performance.now() > deadline) child.kill("SIGKILL");
  }, 100);
  for (const input of [child.stdout, child.stderr]) {
    createInterface({ input }).on("line", (line) => {
      if (options.verbose) console.error(line);
      log = `${log}\n${line}`.slice(-2000);
      if (input === child.stdout) run.stdout += `${line}\n`;
      const match = sweepLine?.exec(line);
      if (match) run.sweeps.push({ seconds: elapsed(), energy: (run.energy = Number(match[1])) });
    });
  }
  return new Promise((resolve, reject) => {
    child.on("error", reject);
    child.on("close", (status, signal) => {
      clearInterval(watch);
      if (run.abandoned || statuses.includes(status ?? -1)) resolve({ ...run, seconds: elapsed() });
      else reject(new Error(child.killed ? "It reached its time limit." : `${program}: ${status ?? signal}${log}`));
    });
  });
}

/** The JSON object that a run printed last. @param {Run} run */
export const printedBy = ({ stdout }) => JSON.parse(stdout.slice(stdout.lastIndexOf("\n{") + 1));

/** When a run first got below an energy. @param {Run} run @param {number} energy */
export const secondsTo = (run, energy) => (run.sweeps.find((sweep) => sweep.energy < energy) ?? run).seconds;

/** @param {string} [checkout] @returns {string[]} */
export const weftCommand = (checkout = ROOT) => [process.execPath, join(checkout, "bin/weft.js")];

/**
 * Leaves job.json and its result, job.h5, in the folder.
 * @param {string} folder @param {object} job
 * @param {{flags?: string[], env?: Record<string, string>, command?: string[]}} [how]
 * @returns {Promise<WeftRun>}
 */
export async function weftIn(folder, job, { flags = [], env, command = weftCommand() } = {}) {
  writeFileSync(join(folder, "job.json"), JSON.stringify(job));
  const sweepLine = "scf" in job ? /^scf +\d+ +E (\S+)(?!.*rejected) / : /^sweep +\d+ +E +(\S+)/;
  const args = ["run", "job.json", "--json", "--threads", options.threads, ...flags];
  const run = await timed([...command, ...args], { env, cwd: folder, sweepLine, statuses: [0, 3] });
  /** @type {WeftRun["summary"]} */
  const summary = printedBy(run);
  const ranks = summary.ranks?.map((rank) => rank.peak_memory / 2 ** 20) ?? [];
  return { ...run, summary, stdout: "", mebibytes: Math.max(run.mebibytes, ...ranks) };
}

/** @param {object} job @param {Parameters<typeof weftIn>[2]} [how] @returns {Promise<WeftRun>} */
export const weft = (job, how = {}) => once(["weft", job, how], (folder) => weftIn(folder, job, how));

/** Installs the peers unless the user has named a Python. @returns {Record<string, string>} Their versions. */
export function preparePeers() {
  if (options.python === undefined && spawnSync(PYTHON, ["-c", "import pandas"]).status !== 0) {
    spawnSync("python3", ["-m", "venv", join(ROOT, "bench/.venv")], { stdio: "inherit" });
    spawnSync(PYTHON, ["-m", "pip", "install", "--quiet", ...Object.values(PACKAGES), "pandas"], { stdio: "inherit" });
  }
  /** @param {string} program @param {...string} args @returns {string} */
  const version = (program, ...args) => /\d+(\.\d+)+/.exec(`${spawnSync(program, args).stdout}`)?.[0] ?? "missing";
  const script = "import importlib.metadata, sys; print(importlib.metadata.version(sys.argv[1]))";
  const versions = Object.entries(PACKAGES).map(([peer, name]) => [peer, version(PYTHON, "-c", script, name)]);
  return { ...Object.fromEntries(versions), CheMPS2: version("chemps2", "--version") };
}

/** The peers thread over operators, which at these sizes is faster than a threaded BLAS. */
const SERIAL_BLAS = { OMP_NUM_THREADS: options.threads, MKL_NUM_THREADS: "1", OPENBLAS_NUM_THREADS: "1" };

/** @param {string} script @param {object} job @param {How} how @returns {Promise<Run>} */
function python(script, job, how) {
  const command = [PYTHON, join(ROOT, "bench", script), JSON.stringify(job)];
  return once([script, job, how.env], (cwd) => timed(command, { ...how, cwd }));
}

/** Makes the integrals of hydrogen atoms, and gives their path. @param {"chain" | "cayley"} shape @param {number} count */
export async function hydrogens(shape, count) {
  const path = join(FOLDER, `${shape}-${count}.fcidump`);
  await once([path], () => timed([PYTHON, ownFile("generate.py"), `--${shape}=${count}`, "--output", path]));
  return path;
}

/** MKL takes a slow path on AMD processors, unless a preloaded library says that they are Intel's. @returns {string} */
function fastMklLibrary() {
  const [library, input] = [join(FOLDER, "fast-mkl.so"), "int mkl_serv_intel_cpu_true(void) { return 1; }"];
  if (!existsSync(library)) execFileSync("cc", ["-shared", "-fPIC", "-x", "c", "-o", library, "-"], { input });
  return library;
}

const block2Environment = () => ({ ...SERIAL_BLAS, ...(IS_AMD && { LD_PRELOAD: fastMklLibrary() }) });

/** @param {object} job As in spinor_job.py. @returns {Promise<Run>} Its time is that of the sweeps. */
export async function complexBlock2(job) {
  const run = await python("spinor_job.py", { ...job, threads }, { env: block2Environment() });
  return { ...run, ...printedBy(run) };
}

/** @param {object} job As in block2_job.py. @param {Patience} [patience] @returns {Promise<Run>} */
export function block2(job, patience) {
  const env = block2Environment();
  const resources = { threads, stackBytes: Math.floor(0.6 * totalmem()) };
  return python(
    "block2_job.py",
    { ...job, ...resources },
    { env, patience, sweepLine: /^Time elapsed.*?\| E =\s*(\S+)/ },
  );
}

/**
 * Runs block2 with each of its two MPOs, and gives the faster run.
 * @param {object} job
 * @param {number} [slack] The second run is abandoned once it is behind by this share of the first's whole time.
 * @returns {Promise<Run & {mpo: string}>}
 */
export async function fasterBlock2(job, slack = 0.1) {
  const first = await block2({ ...job, mpo: "conventional" });
  const second = await block2({ ...job, mpo: "bipartite" }, (sweeps) =>
    Math.min(first.seconds, (first.sweeps[sweeps]?.seconds ?? Infinity) + slack * first.seconds),
  );
  return second.abandoned || first.seconds < second.seconds
    ? { ...first, mpo: "conventional" }
    : { ...second, mpo: "bipartite" };
}

/**
 * The faster of a run on one thread and one on all, since small blocks can be slower on several.
 * @param {object} job As in the script. @param {string} [script]
 * @returns {Promise<Run & {spins: number[]}>} Its time leaves out starting Python.
 */
export async function fasterTenpy(job, script = "tenpy_job.py") {
  const runs = [];
  for (const count of new Set(["1", options.threads])) {
    const run = await python(script, job, { env: { OMP_NUM_THREADS: count, OPENBLAS_NUM_THREADS: count } });
    runs.push({ ...run, ...printedBy(run) });
  }
  return runs.sort((a, b) => a.seconds - b.seconds)[0];
}

/**
 * @param {object} job As in pyscf_job.py.
 * @returns {Promise<Run & {core: number, e2: number}>} Its time is that of CASCI and NEVPT2.
 */
export async function pyscf(job) {
  // The OpenBLAS in PySCF's wheel is older than AMD's Zen 2, and would fall back to SSE3 there.
  const kernel = IS_AMD && { OPENBLAS_CORETYPE: "Haswell" };
  const run = await python("pyscf_job.py", job, {
    env: { ...SERIAL_BLAS, ...kernel, PYTHONPATH: join(ROOT, "python/src") },
  });
  return { ...run, ...printedBy(run) };
}

/** @param {object} job As in naphthalene.py. @returns {Promise<Run>} */
export const naphthalene = (job) => python("naphthalene.py", job, { env: { PYTHONPATH: join(ROOT, "python/src") } });

/** @param {Record<string, string | number>} input By the keywords of its input file. @returns {Promise<Run>} */
export function chemps2(input) {
  const libraries = spawnSync("sh", ["-c", 'ldd "$(command -v chemps2)"'], { encoding: "utf8" }).stdout;
  if (!/openblas|mkl/.test(libraries)) throw new Error("It needs the command chemps2, with OpenBLAS or MKL.");
  const sweepLine = /Minimum energy encountered during all instructions = (\S+)/;
  return once(["chemps2", input], (cwd) => {
    const lines = Object.entries({ ...input, TMP_FOLDER: cwd }).map(([key, value]) => `${key} = ${value}\n`);
    writeFileSync(join(cwd, "input"), lines.join(""));
    return timed(["chemps2", "--file=input"], { env: SERIAL_BLAS, cwd, sweepLine });
  });
}
