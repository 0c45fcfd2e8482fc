// The command line of `npm run bench`, and the sizes, files and folders that follow from it.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";

export const USAGE = `npm run bench -- [SECTION...] [options]
  With no section named, it runs the default ones and writes their tables into docs/performance.md.
  --integrals FOLDER   where the benchmark files are; docs/performance.md says where to get them
  --resume             go on with the last such run, or add the named sections to it
  --smoke              try the sections at tiny sizes, and write a copy of the page
  --files A,B  --bond-dim 300  --symmetry su2    for the sections on the benchmark files
  --threads 2  --verbose
  --python PATH        a Python that has the peers (default: one that is installed in bench/.venv)
  --launcher mpirun    for the section ranks, with any options that it needs

npm run bench -- [CASE...] --against CHECKOUT [--minutes 6]
  Compares this weft with another built checkout, and fails if a case has become slower.`;

export const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    integrals: { type: "string", default: "." },
    resume: { type: "boolean", default: false },
    smoke: { type: "boolean", default: false },
    files: { type: "string" },
    "bond-dim": { type: "string" },
    symmetry: { type: "string", default: "su2" },
    threads: { type: "string", default: "2" },
    verbose: { type: "boolean", default: false },
    python: { type: "string" },
    launcher: { type: "string", default: "mpirun" },
    against: { type: "string" },
    minutes: { type: "string", default: "6" },
    help: { type: "boolean", default: false },
  },
});

export const ROOT = fileURLToPath(new URL("..", import.meta.url));
export const threads = Number(options.threads);

/** npm runs scripts in the package's folder, but users mean their own. @param {...string} parts @returns {string} */
export const userPath = (...parts) => resolve(process.env.INIT_CWD ?? ".", ...parts);

/** @template T @param {T} real @param {T} smoke @returns {T} */
export const size = (real, smoke) => (options.smoke ? smoke : real);

/** @param {string} name @returns {string} */
export const ownFile = (name) => join(ROOT, "integrals", name);

/** @param {string} name @returns {string} */
export const benchmarkFile = (name) =>
  size(userPath(options.integrals, `${name}.fcidump`), ownFile("h2o-631g.fcidump"));

/** The fixed schedule, with so many sweeps at each of its two sizes. @param {number} bondDim */
export const scheduleTo = (bondDim, sweeps = size(4, 2)) => [
  { bond_dim: Math.ceil(bondDim / 2), sweeps, noise: 1e-4, residual: 3e-3 },
  { bond_dim: bondDim, sweeps: sweeps / 2, noise: 1e-5, residual: 1e-3 },
  { bond_dim: bondDim, sweeps: sweeps / 2, noise: 0, residual: 1e-3 },
];

/** Whether this run is the one of the page. Any other leaves the saved figures alone. */
export const isRecorded = options.against === undefined && (options.resume || positionals.length === 0);

/** It holds the saved figures, and the integrals that the sections make. */
export const FOLDER = isRecorded
  ? join(ROOT, "build", size("bench", "bench-smoke"))
  : mkdtempSync(join(tmpdir(), "weft-bench-"));
if (!isRecorded) process.on("exit", () => rmSync(FOLDER, { recursive: true, force: true }));
