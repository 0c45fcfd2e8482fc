// Runs weft and block2 in turn on FCIDUMP files, and prints their times, memory and energies. See docs/performance.md.
import { readdirSync, statSync } from "node:fs";
import { cpus } from "node:os";
import { basename, join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { readFcidump } from "#dist/io/fcidump/index.js";
import { exactPoints, seniorityOf } from "#dist/symmetry/projector.js";
import { installPeer, runBlock2, runWeft } from "./programs.js";

/** @typedef {import("./measure.js").Measurement} Measurement */

const USAGE = `npm run bench -- FOLDER_OR_FILE... [options]
  --mode schedule    both programs on one order and one two-site, double-precision schedule (the default)
  --mode converge    the time that each takes, with its own defaults, to reach block2's converged energy
  --mode threads     weft on that schedule against itself on one thread
  --mode variants    the same with AVX2, and with no LAPACK
  --mode memory      weft on that schedule against itself under --memory, at a third of its peak
  --mode ranks       weft on that schedule on one thread, against two MPI ranks of one thread
  --mode sum         weft on that schedule against itself with a sum of MPOs
  --mode projection  weft under --symmetry projected against itself under u1, on that schedule
  --mode rdm         that schedule, and then the time that each takes for the 2-RDM
  --mode A,B         several of those
  --bond-dim 500  --symmetry su2|u1|projected  --threads 2  --only PATTERN  --verbose
  --mpo conventional|bipartite    block2's MPO (default: run both, and count the faster)
  --launcher mpirun               with any options that it needs
  --python PATH      a Python that has block2 (default: an environment of its own in bench/.venv)`;

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    mode: { type: "string", default: "schedule" },
    "bond-dim": { type: "string", default: "500" },
    symmetry: { type: "string", default: "su2" },
    threads: { type: "string", default: "2" },
    only: { type: "string", default: "" },
    mpo: { type: "string" },
    launcher: { type: "string", default: "mpirun" },
    python: { type: "string" },
    verbose: { type: "boolean", default: false },
  },
});
const { symmetry } = options;
const bondDim = Number(options["bond-dim"]);
const threads = Number(options.threads);
const half = Math.ceil(bondDim / 2);

const SCHEDULE = [
  { bond_dim: half, sweeps: 4, noise: 1e-4, residual: 3e-3 },
  { bond_dim: bondDim, sweeps: 2, noise: 1e-5, residual: 1e-3 },
  { bond_dim: bondDim, sweeps: 2, noise: 0, residual: 1e-3 },
];

/** What block2's own input reader makes of a largest bond dimension, with as many last sweeps as it needs. */
const BLOCK2_DEFAULTS = {
  schedule: [
    { bond_dim: half, sweeps: 8, noise: 1e-3, residual: 1e-2 },
    { bond_dim: bondDim, sweeps: 8, noise: 1e-4, residual: Math.sqrt(1e-5) },
    { bond_dim: bondDim, sweeps: 100, noise: 0, residual: 1e-3 },
  ],
  tolerance: 1e-5,
  order: null,
};
const CLOSE_ENOUGH = 1e-4;
/** block2's second MPO is abandoned if its early sweeps take this many times as long as those of the first. */
const HOPELESS = 1.25;

/** @param {string} label @param {Measurement} run @param {string} [note] @returns {void} */
function report(label, { seconds, bytes, energy, log }, note = "") {
  if (options.verbose) console.log(log);
  const cells = [`${seconds.toFixed(1)} s`, `${(bytes / 2 ** 20).toFixed(0)} MiB`, energy.toFixed(7)];
  console.log(`  ${label.padEnd(22)}${cells.map((cell) => cell.padStart(15)).join("")}  ${note}`);
}

/**
 * The job on the fixed schedule, in the order that weft chooses in a run that is not timed.
 * @param {string} fcidump
 * @returns {Promise<{fcidump: string, threads: number, order: number[], dmrg: object}>}
 */
async function scheduledJob(fcidump) {
  const { order } = await runWeft({
    fcidump,
    threads,
    dmrg: { symmetry, schedule: [{ bond_dim: 48, sweeps: 1, residual: 0.5 }] },
  });
  return { fcidump, threads, order, dmrg: { symmetry, schedule: SCHEDULE } };
}

/** @type {Map<string, {job: Awaited<ReturnType<typeof scheduledJob>>, usual: Measurement}>} */
const usualRuns = new Map();

/** weft on the fixed schedule, run once for all the modes that compare with it. @param {string} fcidump */
async function usualRun(fcidump) {
  let known = usualRuns.get(fcidump);
  if (known === undefined) {
    const job = await scheduledJob(fcidump);
    usualRuns.set(fcidump, (known = { job, usual: await runWeft(job) }));
    report("weft", known.usual);
  }
  return known;
}

/**
 * @param {Omit<Parameters<typeof runBlock2>[1], "mpo" | "symmetry" | "threads">} job
 * @returns {Promise<Measurement>}
 */
async function fasterBlock2(job) {
  const python = options.python ?? installPeer("block2");
  /** @param {string} mpo @param {import("./measure.js").GiveUp} [giveUp] @returns {Promise<Measurement>} */
  const runWith = async (mpo, giveUp) => {
    const run = await runBlock2(python, { ...job, mpo, symmetry, threads }, giveUp);
    report(`block2, ${mpo}`, run, `${run.sweeps.length} sweeps${run.abandoned ? ", abandoned as slower" : ""}`);
    return run;
  };
  const only = symmetry === "projected" ? "bipartite" : options.mpo;
  const first = await runWith(only ?? "conventional");
  if (only !== undefined) return first;
  // The first sweep starts from a random state and says little.
  const second = await runWith("bipartite", (sweeps) => {
    if (sweeps.length !== 3) return false;
    return sweeps[2].seconds - sweeps[0].seconds > HOPELESS * (first.sweeps[2].seconds - first.sweeps[0].seconds);
  });
  return second.abandoned || first.seconds < second.seconds ? first : second;
}

/** Each gives ratios by name. @type {Record<string, (fcidump: string) => Promise<Record<string, number>>>} */
const MODES = {
  async schedule(fcidump) {
    const { job, usual: weft } = await usualRun(fcidump);
    const peer = await fasterBlock2({ fcidump, order: job.order, schedule: SCHEDULE, tolerance: 0 });
    return { "block2 / weft, time": peer.seconds / weft.seconds, "block2 / weft, memory": peer.bytes / weft.bytes };
  },

  async converge(fcidump) {
    const weft = await runWeft({ fcidump, threads, dmrg: { symmetry, bond_dim: bondDim } });
    report("weft", weft, `${weft.sweeps.length} sweeps`);
    const peer = await fasterBlock2({ fcidump, ...BLOCK2_DEFAULTS });
    const [ours, theirs] = [weft, peer].map(
      ({ sweeps }) => sweeps.find(({ energy }) => energy < peer.energy + CLOSE_ENOUGH)?.seconds ?? Infinity,
    );
    console.log(
      `  within 0.1 mEh of block2's energy: weft after ${ours.toFixed(1)} s, block2 after ${theirs.toFixed(1)} s`,
    );
    return { "block2 / weft, to that energy": theirs / ours, "block2 / weft, to the end": peer.seconds / weft.seconds };
  },

  async rdm(fcidump) {
    const job = await scheduledJob(fcidump);
    const weft = await runWeft({ ...job, measureLater: "rdm2" });
    report("weft", weft);
    const peer = await fasterBlock2({ fcidump, order: job.order, schedule: SCHEDULE, tolerance: 0, rdm2: true });
    const [ours, theirs] = [weft.measuringSeconds, Number(/^Seconds for the 2-RDM: (\S+)/m.exec(peer.log)?.[1])];
    console.log(`  2-RDM: weft ${ours.toFixed(1)} s from start to exit, block2 ${theirs.toFixed(1)} s in its call`);
    return { "block2 / weft, 2-RDM": theirs / ours };
  },

  async threads(fcidump) {
    const { job, usual } = await usualRun(fcidump);
    const single = await runWeft({ ...job, threads: 1 });
    report("one thread", single);
    return { "one thread / usual, time": single.seconds / usual.seconds };
  },

  async ranks(fcidump) {
    const job = { ...(await scheduledJob(fcidump)), threads: 1 };
    const one = await runWeft(job);
    report("one rank", one);
    /** @type {Record<string, number>} */
    const ratios = {};
    for (const [name, segments] of Object.entries({ "two ranks": 1, "two segments": 2 })) {
      const launcher = [...options.launcher.split(" "), "-n", "2"];
      const two = await runWeft({ ...job, dmrg: { ...job.dmrg, segments }, launcher });
      report(name, two);
      ratios[`one rank / ${name}, time`] = one.seconds / two.seconds;
      ratios[`the larger of ${name} / one rank, memory`] = two.bytes / one.bytes;
    }
    return ratios;
  },

  async sum(fcidump) {
    const { job, usual } = await usualRun(fcidump);
    const sum = await runWeft({ ...job, dmrg: { ...job.dmrg, mpo: "sum" } });
    report("mpo: sum", sum);
    return { "sum / usual, time": sum.seconds / usual.seconds, "sum / usual, memory": sum.bytes / usual.bytes };
  },

  async projection(fcidump) {
    const { job, usual: projected } = await usualRun(fcidump);
    const plain = await runWeft({ ...job, dmrg: { ...job.dmrg, symmetry: "u1" } });
    report("u1", plain);
    /** The last two, which have no noise. @param {Measurement} run @returns {number} */
    const sweepOf = ({ sweeps }) => (sweeps[sweeps.length - 1].seconds - sweeps[sweeps.length - 3].seconds) / 2;
    const { integrals, electrons, twiceSpin } = await readFcidump(fcidump);
    const points = exactPoints(seniorityOf(electrons, integrals.orbitals), twiceSpin);
    console.log(
      `  a sweep: ${sweepOf(projected).toFixed(2)} s with ${points} points, ${sweepOf(plain).toFixed(2)} s under u1`,
    );
    return { "projected / u1, a sweep, for each point": sweepOf(projected) / sweepOf(plain) / points };
  },

  async variants(fcidump) {
    const { job, usual } = await usualRun(fcidump);
    /** @type {Record<string, Partial<Parameters<typeof runWeft>[0]>>} */
    const variants = {
      AVX2: { env: { WEFT_KERNEL: "avx2" } },
      "no LAPACK": { env: { WEFT_LAPACK: "none" } },
    };
    /** @type {Record<string, number>} */
    const ratios = {};
    for (const [name, change] of Object.entries(variants)) {
      const run = await runWeft({ ...job, ...change });
      report(name, run);
      ratios[`${name} / usual, time`] = run.seconds / usual.seconds;
    }
    return ratios;
  },

  async memory(fcidump) {
    const { job, usual: free } = await usualRun(fcidump);
    const cap = Math.floor(free.bytes / 3 / 2 ** 20);
    const capped = await runWeft({ ...job, flags: ["--memory", `${cap}M`] });
    report(`--memory ${cap}M`, capped);
    return { "capped / free, time": capped.seconds / free.seconds, "peak / cap": capped.bytes / 2 ** 20 / cap };
  },
};

const files = positionals
  .map((path) => resolve(process.env.INIT_CWD ?? ".", path))
  .flatMap((path) =>
    statSync(path).isDirectory()
      ? readdirSync(path)
          .sort()
          .map((name) => join(path, name))
      : [path],
  )
  .filter((path) => /fcidump/i.test(basename(path)) && new RegExp(options.only).test(basename(path)));
const modes = options.mode.split(",");
if (files.length === 0 || !modes.every((mode) => Object.hasOwn(MODES, mode))) {
  console.error(USAGE);
  process.exit(2);
}

console.log(`${cpus()[0].model}, ${threads} threads, ${symmetry}, bond dimension ${bondDim}`);
/** @type {Record<string, number>[]} */
const results = [];
/** @param {Record<string, number>} ratios @returns {void} */
const printRatios = (ratios) =>
  Object.entries(ratios).forEach(([name, ratio]) => console.log(`  ${name}: ${ratio.toFixed(2)}`));
for (const file of files) {
  console.log(basename(file));
  /** @type {Record<string, number>} */
  const ratios = {};
  for (const mode of modes) Object.assign(ratios, await MODES[mode](file));
  results.push(ratios);
  printRatios(ratios);
}
console.log("geometric mean");
/** @param {string} name @returns {number} */
const meanOf = (name) => Math.exp(results.reduce((sum, ratios) => sum + Math.log(ratios[name]), 0) / results.length);
printRatios(Object.fromEntries(Object.keys(results[0]).map((name) => [name, meanOf(name)])));
