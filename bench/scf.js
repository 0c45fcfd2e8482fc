// Runs weft's and CheMPS2's DMRG-SCF on one FCIDUMP file in D2h, with Molpro's labels. See docs/performance.md.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { readFcidump } from "#dist/io/fcidump/index.js";
import { irrepNames } from "#dist/symmetry/point-group.js";
import { measure } from "./measure.js";

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    core: { type: "string", default: "2" },
    active: { type: "string", default: "16" },
    "bond-dim": { type: "string", default: "250" },
    threads: { type: "string", default: "2" },
    verbose: { type: "boolean", default: false },
  },
});
if (positionals.length !== 1) {
  console.error("node bench/scf.js FCIDUMP [--core 2] [--active 16] [--bond-dim 250] [--threads 2] [--verbose]");
  console.error("It needs a build, and the command chemps2 (Debian's package of that name).");
  process.exit(2);
}
const fcidump = resolve(positionals[0]);
const [core, active, bondDim] = [options.core, options.active, options["bond-dim"]].map(Number);
/** Each program's time is also taken when it first comes this close to its own final energy. */
const CLOSE_ENOUGH = 1e-5;

const file = await readFcidump(fcidump);
/** CheMPS2 lists the irreps in Cotton's order. */
const irreps = irrepNames("d2h", "pyscf").map((name) => irrepNames("d2h", "molpro").indexOf(name));
/** @param {number} from @param {number} [to] @returns {string} */
const countsOf = (from, to) =>
  irreps.map((irrep) => file.integrals.irreps.slice(from, to).filter((each) => each === irrep).length).join(", ");

const folder = mkdtempSync(join(tmpdir(), "scf-bench-"));
const job = { hamiltonian: { fcidump }, orbitals: { core, active }, dmrg: { bond_dim: bondDim }, scf: {} };
const peerInput = {
  FCIDUMP: fcidump,
  GROUP: 7,
  MULTIPLICITY: file.twiceSpin + 1,
  NELECTRONS: file.electrons,
  IRREP: irreps.indexOf(file.irrep),
  SWEEP_STATES: `${Math.ceil(bondDim / 2)}, ${bondDim}`,
  SWEEP_ENERGY_CONV: "1e-5, 1e-6",
  SWEEP_MAX_SWEEPS: "3, 10",
  SWEEP_NOISE_PREFAC: "0.03, 0.0",
  SWEEP_DVDSON_RTOL: "1e-3, 1e-4",
  NOCC: countsOf(0, core),
  NACT: countsOf(core, core + active),
  NVIR: countsOf(core + active),
  SCF_DIIS_THR: 1e-2,
  SCF_GRAD_THR: 1e-3,
  SCF_ACTIVE_SPACE: "I",
  TMP_FOLDER: folder,
};
const here = process.cwd();
try {
  process.chdir(folder);
  writeFileSync("job.yaml", JSON.stringify(job));
  writeFileSync(
    "input",
    Object.entries(peerInput)
      .map(([key, value]) => `${key} = ${value}\n`)
      .join(""),
  );
  const env = { OMP_NUM_THREADS: options.threads, OPENBLAS_NUM_THREADS: "1" };
  const weft = [process.execPath, fileURLToPath(new URL("../bin/weft.js", import.meta.url)), "run", "job.yaml"];
  const ours = report(
    "weft",
    await measure(weft, { env, sweepLine: /^scf +\d+ +E (\S+)(?!.*rejected) /, statuses: [0] }),
  );
  const sweepLine = /Minimum energy encountered during all instructions = (\S+)/;
  const theirs = report("CheMPS2", await measure(["chemps2", "--file=input"], { env, sweepLine, statuses: [0] }));
  console.log(
    `CheMPS2 / weft: ${(theirs[0] / ours[0]).toFixed(2)} to the end, ${(theirs[1] / ours[1]).toFixed(2)} to within ${CLOSE_ENOUGH} Eh`,
  );
} finally {
  process.chdir(here);
  rmSync(folder, { recursive: true });
}

/** @param {string} name @param {import("./measure.js").Measurement} run @returns {number[]} */
function report(name, { seconds, bytes, energy, sweeps, log }) {
  if (options.verbose) console.log(log);
  const close = sweeps.find((each) => each.energy < energy + CLOSE_ENOUGH)?.seconds ?? seconds;
  const sizes = `${(bytes / 2 ** 20).toFixed(0)} MiB, ${sweeps.length} solves`;
  console.log(
    `${name}: ${energy.toFixed(7)} after ${seconds.toFixed(1)} s (close after ${close.toFixed(1)} s), ${sizes}`,
  );
  return [seconds, close];
}
