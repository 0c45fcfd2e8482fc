// The sections of the benchmark, the most important first. docs/performance.md explains those that run by default.
import { appendFileSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { readResult } from "#dist/index.js";
import { benchmarkFile, FOLDER, options, ownFile, size } from "./options.js";
import * as run from "./programs.js";
import { once } from "./record.js";

/**
 * @typedef {import("./programs.js").Run} Run
 * @typedef {import("./record.js").Row} Row
 * @typedef {{caption: string, limit: number, optional?: boolean, rows: () => AsyncGenerator<Row>}} Section
 *   The time limit is in seconds. An optional section runs only if it is named.
 */

const [C2, N2, CR2, FE2S2] = ["c2-8e26o", "n2-14e28o", "cr2-24e30o", "fe2s2-30e20o"];
const { symmetry } = options;
const BOND_DIM = Number(options["bond-dim"] ?? size(400, 12));
const ON_SCHEDULE = `The fixed schedule to bond dimension ${BOND_DIM}, under ${symmetry}.`;
/** A program that ends this far above the other is trapped, and its time says nothing about its speed. */
const TRAPPED = 1e-3;

/** @param {...string} usual @returns {string[]} */
const filesOr = (...usual) => options.files?.split(",") ?? size(usual, ["h2o-631g"]);

/** @param {number} bondDim @param {number} [sweeps] Those at the full bond dimension. */
export const scheduleTo = (bondDim, sweeps = size(4, 2)) => [
  { bond_dim: Math.ceil(bondDim / 2), sweeps, noise: 1e-4, residual: 3e-3 },
  { bond_dim: bondDim, sweeps: sweeps / 2, noise: 1e-5, residual: 1e-3 },
  { bond_dim: bondDim, sweeps: sweeps / 2, noise: 0, residual: 1e-3 },
];

/** One job for weft and for block2. A short run that is not timed gives the order, and the occupations of block2's start. */
async function scheduledJobs(/** @type {string} */ fcidump, dmrg = { symmetry, schedule: scheduleTo(BOND_DIM) }) {
  const hamiltonian = { fcidump };
  const start = await once(["start", fcidump], () =>
    run.inScratch(async (folder) => {
      const schedule = [{ bond_dim: size(48, 12), sweeps: 2, noise: 1e-4, residual: 1e-2 }];
      await run.weftIn(folder, { hamiltonian, dmrg: { schedule }, measure: ["rdm1"] });
      const [{ mps, datasets }] = (await readResult(join(folder, "job.h5"))).states;
      const order = [...mps.order];
      return { order, occupations: order.map((_, p) => Number(datasets.rdm1.data[p * (order.length + 1)])) };
    }),
  );
  const orbitals = { order: start.order.map((orbital) => orbital + 1) };
  return { job: { hamiltonian, orbitals, dmrg }, peerJob: { fcidump, ...start, ...dmrg } };
}

/** @param {number} value @returns {string} */
const rounded = (value) => value.toFixed(value < 3 ? 2 : value < 100 ? 1 : 0);

/** @param {{seconds: number}} each @param {{seconds: number}} usual @returns {Row} */
const timeOf = (each, usual) => ({
  "Time (s)": rounded(each.seconds),
  "Time ratio": rounded(each.seconds / usual.seconds),
});

/** @param {Run} each @param {Run} usual @param {Row} [result] @returns {Row} */
const costsOf = (each, usual, result = { "Energy (Eh)": each.energy.toFixed(6) }) => ({
  ...timeOf(each, usual),
  "Memory (MiB)": Math.round(each.mebibytes),
  "Memory ratio": rounded(each.mebibytes / usual.mebibytes),
  ...result,
});

/** @param {Run} ours @param {Run} peer @returns {boolean} */
const isTrapped = (ours, peer) => Math.abs(ours.energy - peer.energy) > TRAPPED;

/** @param {string} name @param {Run} ours @param {Run & {mpo: string}} peer @returns {Row[]} */
const besideBlock2 = (name, ours, peer) => [
  { File: name, Program: "weft", ...costsOf(ours, ours) },
  { Program: `block2, ${peer.mpo}${isTrapped(ours, peer) ? " †" : ""}`, ...costsOf(peer, ours) },
];

/** @param {Run} timedRun @param {number} energy @returns {number} When it first got below that energy. */
const secondsTo = ({ sweeps, seconds }, energy) => sweeps.find((sweep) => sweep.energy < energy)?.seconds ?? seconds;

/**
 * weft on the fixed schedule against variants of that run.
 * @param {string[]} files
 * @param {(job: {dmrg: object}, usual: Run) => Promise<Record<string, Parameters<typeof run.weft>>>} variantsOf
 * @returns {AsyncGenerator<Row>}
 */
async function* againstItself(files, variantsOf) {
  for (const name of filesOr(...files)) {
    const { job } = await scheduledJobs(benchmarkFile(name));
    const usual = await run.weft(job);
    for (const [label, variant] of Object.entries(await variantsOf(job, usual))) {
      yield { File: name, Run: label, ...costsOf(await run.weft(...variant), usual) };
    }
  }
}

/** A file of hydrogen atoms from integrals/generate.py. @param {string} shape @param {number} count */
async function hydrogens(shape, count) {
  const path = join(FOLDER, `${shape}-${count}.fcidump`);
  await once([path], () => run.timed([run.PYTHON, ownFile("generate.py"), `--${shape}=${count}`, "--output", path]));
  return path;
}

/** ⟨Sz⟩ after a quench of the XY chain from the Néel state, from its free fermions. @param {number} sites @param {number} time */
function exactSpins(sites, time) {
  const numbers = Array.from({ length: sites }, (_, i) => i + 1);
  const momenta = numbers.map((mode) => (Math.PI * mode) / (sites + 1));
  /** @param {number} to @param {number} from @param {(angle: number) => number} wave @returns {number} */
  const amplitude = (to, from, wave) =>
    (2 / (sites + 1)) *
    momenta.reduce((sum, k) => sum + Math.sin(k * to) * Math.sin(k * from) * wave(time * Math.cos(k)), 0);
  const filled = numbers.filter((site) => site % 2 === 1);
  return numbers.map((to) =>
    filled.reduce((sum, from) => sum + amplitude(to, from, Math.cos) ** 2 + amplitude(to, from, Math.sin) ** 2, -0.5),
  );
}

/** Writes an FCIDUMP file in Molpro's format with no integral that is zero. @param {string} path @param {number} orbitals */
function writeDenseFile(path, orbitals) {
  const values = Array.from({ length: 9973 }, (_, n) =>
    (Math.sin(n + 1) * 10 ** -(n % 9)).toExponential(16).padStart(24),
  );
  const pairs = ["   0   0"];
  for (let p = 1; p <= orbitals; p++) for (let q = 1; q <= p; q++) pairs.push(`${p}`.padStart(4) + `${q}`.padStart(4));
  writeFileSync(path, ` &FCI NORB=${orbitals},NELEC=2,MS2=0,\n /\n`);
  for (const [n, pair] of pairs.entries()) {
    const lines = pairs.slice(0, n + 1).map((other, m) => `${values[(n * n + m) % values.length]}${pair}${other}\n`);
    appendFileSync(path, lines.join(""));
  }
}

const DEFAULTS = { bondDim: size(250, 20) };
const SCF = { core: 2, active: size(14, 8), bondDim: size(200, 100) };
const NEVPT2 = { carbons: size(12, 4), multiplicity: size(7, 3), basis: size("6-31g", "sto-3g"), bondDim: 250 };
const PROJECTION = { file: size("fe2s2-10e10o", "n2-sto3g-2.0A"), bondDim: size(30, 6) };
const HEISENBERG = { sites: size(60, 6), bondDim: 200, tolerance: 1e-9, discardedWeight: 1e-13 };
const QUENCH = { sites: size(20, 6), bondDim: 64, steps: size(25, 2), step: 0.1, discardedWeight: 1e-13 };
const CHAIN = { atoms: size(40, 6), bondDim: size(64, 16) };

/** @type {Record<string, Section>} */
export const SECTIONS = {
  schedule: {
    caption: ON_SCHEDULE,
    limit: 660,
    async *rows() {
      /** @type {Run[][]} */
      const pairs = [];
      for (const name of filesOr(C2, FE2S2, N2, CR2)) {
        const { job, peerJob } = await scheduledJobs(benchmarkFile(name));
        const [ours, peer] = [await run.weft(job), await run.fasterBlock2(peerJob)];
        if (!isTrapped(ours, peer)) pairs.push([ours, peer]);
        yield* besideBlock2(name, ours, peer);
      }
      /** @param {"seconds" | "mebibytes"} cost @returns {string} */
      const mean = (cost) =>
        rounded(pairs.reduce((all, [ours, peer]) => (all * peer[cost]) / ours[cost], 1) ** (1 / pairs.length));
      if (pairs.length < 2) return;
      yield {
        File: `Geometric mean of ${pairs.length}`,
        Program: "block2",
        "Time ratio": mean("seconds"),
        "Memory ratio": mean("mebibytes"),
      };
    },
  },

  defaults: {
    caption: `Bond dimension ${DEFAULTS.bondDim}.`,
    limit: 300,
    async *rows() {
      const { bondDim } = DEFAULTS;
      for (const name of filesOr(C2, FE2S2)) {
        const fcidump = benchmarkFile(name);
        const { mpo } = await run.fasterBlock2((await scheduledJobs(fcidump)).peerJob);
        const ours = await run.weft({ hamiltonian: { fcidump }, dmrg: { bond_dim: bondDim } });
        const peer = await run.block2({ fcidump, bondDim, mpo });
        const times = [ours, peer].map((each) => secondsTo(each, Math.max(ours.energy, peer.energy) + 1e-4));
        for (const [i, row] of besideBlock2(name, ours, { ...peer, mpo }).entries()) {
          yield { ...row, "To 0.1 mEh (s)": rounded(times[i]), "Its ratio": rounded(times[i] / times[0]) };
        }
      }
    },
  },

  memory: {
    caption: ON_SCHEDULE,
    limit: 150,
    rows: () =>
      againstItself([FE2S2], async (job, usual) => {
        const path = join(FOLDER, "capped.json");
        writeFileSync(path, JSON.stringify(job));
        const check = [...run.weftCommand(), "check", path, "--json", "--threads", options.threads];
        const lowest = run.printedBy(await once(["check", job], () => run.timed(check))).estimates.minimum_memory;
        const cap = `${Math.ceil(Math.max(usual.mebibytes / 3, lowest / 2 ** 20))}M`;
        return { [`\`--memory ${cap}\``]: [job, { flags: ["--memory", cap] }] };
      }),
  },

  rdm: {
    caption: `Bond dimension ${BOND_DIM}.`,
    limit: 100,
    async *rows() {
      for (const name of filesOr(C2)) {
        const { job, peerJob } = await scheduledJobs(benchmarkFile(name), {
          symmetry,
          schedule: scheduleTo(BOND_DIM, 2),
        });
        const { seconds } = await once(["rdm2", job], () =>
          run.inScratch(async (cwd) => {
            await run.weftIn(cwd, job);
            return run.timed([...run.weftCommand(), "measure", "job.h5", "rdm2", "--threads", options.threads], {
              cwd,
            });
          }),
        );
        const peer = run.printedBy(await run.block2({ ...peerJob, rdm2: true })).seconds;
        yield {
          File: name,
          "weft (s)": rounded(seconds),
          "block2 (s)": rounded(peer),
          "Time ratio": rounded(peer / seconds),
        };
      }
    },
  },

  scf: {
    caption: `${SCF.core} core and ${SCF.active} active orbitals, at bond dimension ${SCF.bondDim}.`,
    limit: 150,
    async *rows() {
      const { core, active, bondDim } = SCF;
      const fcidump = join(FOLDER, "n2.fcidump");
      const text = gunzipSync(readFileSync(ownFile("n2-ccpvdz/2.0bohr.fcidump.gz"))).toString();
      writeFileSync(fcidump, text.replace("&END", "/"));
      const irreps = /ORBSYM=(.*),/.exec(text)?.[1].split(",").map(Number) ?? [];
      /** CheMPS2 counts by irrep in Cotton's order, and the file has Molpro's numbers. @param {number} from @param {number} [to] */
      const counts = (from, to) =>
        [1, 4, 6, 7, 8, 5, 3, 2].map((irrep) => irreps.slice(from, to).filter((each) => each === irrep).length).join();
      const peer = await run.chemps2({
        ...{ FCIDUMP: fcidump, GROUP: 7, MULTIPLICITY: 1, NELECTRONS: 14, IRREP: 0 },
        ...{ NOCC: counts(0, core), NACT: counts(core, core + active), NVIR: counts(core + active) },
        ...{ SCF_DIIS_THR: 1e-2, SCF_GRAD_THR: 1e-3, SCF_ACTIVE_SPACE: "I" },
        SWEEP_STATES: `${bondDim / 2}, ${bondDim}`,
        SWEEP_ENERGY_CONV: "1e-5, 1e-6",
        SWEEP_MAX_SWEEPS: "3, 10",
        SWEEP_NOISE_PREFAC: "0.03, 0.0",
        SWEEP_DVDSON_RTOL: "1e-3, 1e-4",
      });
      const ours = await run.weft({
        hamiltonian: { fcidump },
        orbitals: { core, active },
        dmrg: { bond_dim: bondDim },
        scf: {},
      });
      for (const [Program, each] of Object.entries({ weft: ours, CheMPS2: peer })) {
        const close = rounded(secondsTo(each, each.energy + 1e-5));
        yield { Program, ...costsOf(each, ours), Solves: each.sweeps.length, "To 0.01 mEh (s)": close };
      }
    },
  },

  nevpt2: {
    caption: `C${NEVPT2.carbons}H${NEVPT2.carbons + 2} in ${NEVPT2.basis.toUpperCase()} with multiplicity ${NEVPT2.multiplicity}, at bond dimension ${NEVPT2.bondDim}.`,
    limit: 150,
    async *rows() {
      const hdf5 = join(FOLDER, "polyene.h5");
      const peer = await run.pyscf({ ...NEVPT2, hdf5 });
      const ours = await run.weft({
        hamiltonian: { hdf5 },
        orbitals: { core: peer.core, active: NEVPT2.carbons },
        states: { multiplicity: NEVPT2.multiplicity },
        dmrg: { bond_dim: NEVPT2.bondDim },
        pt: { method: "sc-nevpt2" },
      });
      const weft = { ...ours, e2: Number(ours.summary.states[0].pt?.e2) };
      // PySCF's process also makes the mean field and weft's integrals, so its memory is not compared.
      for (const [Program, each] of Object.entries({ weft, PySCF: peer })) {
        yield {
          Program,
          ...timeOf(each, ours),
          "Reference (Eh)": each.energy.toFixed(6),
          "Second order (Eh)": each.e2.toFixed(6),
        };
      }
    },
  },

  projection: {
    caption: `\`integrals/${PROJECTION.file}.fcidump\`, on the fixed schedule to bond dimension ${PROJECTION.bondDim}.`,
    limit: 120,
    async *rows() {
      const dmrg = { symmetry: "projected", schedule: scheduleTo(PROJECTION.bondDim) };
      const { job, peerJob } = await scheduledJobs(ownFile(`${PROJECTION.file}.fcidump`), dmrg);
      const projected = await run.weft(job);
      for (const symmetry of ["projected", "u1", "su2"]) {
        yield {
          Program: `weft, ${symmetry}`,
          ...costsOf(await run.weft({ ...job, dmrg: { ...dmrg, symmetry } }), projected),
        };
      }
      yield { Program: "block2, projected", ...costsOf(await run.block2({ ...peerJob, mpo: "bipartite" }), projected) };
    },
  },

  trees: {
    caption: size("H22.", "H4."),
    limit: 150,
    async *rows() {
      const hamiltonian = { fcidump: await hydrogens("cayley", size(3, 1)) };
      const treeJob = { hamiltonian, tree: { shape: "auto" }, dmrg: { bond_dim: 50 } };
      const tree = await run.weft(treeJob);
      for (const job of [treeJob, ...[100, 200].map((bond_dim) => ({ hamiltonian, dmrg: { bond_dim } }))]) {
        const each = await run.weft(job);
        const costs = costsOf(each, tree, { "Energy (Eh)": each.summary.states[0].energy.toFixed(6) });
        yield { Network: job === treeJob ? "tree" : "chain", "Bond dimension": job.dmrg.bond_dim, ...costs };
      }
    },
  },

  models: {
    caption: `The ground state of a Heisenberg chain of ${HEISENBERG.sites} spins, at bond dimension ${HEISENBERG.bondDim}.`,
    limit: 90,
    async *rows() {
      const { sites, bondDim, tolerance, discardedWeight } = HEISENBERG;
      /** @param {string} symmetry */
      const under = (symmetry) =>
        run.weft({
          hamiltonian: { model: { name: "heisenberg", size: sites } },
          states: { multiplicity: 1 },
          dmrg: { symmetry, bond_dim: bondDim, discarded_weight: discardedWeight, tolerance },
        });
      const peer = await run.fasterTenpy({ ...HEISENBERG, delta: 1, steps: 0 });
      const runs = { "weft, u1": await under("u1"), "weft, su2": await under("su2"), "TeNPy, U(1)": peer };
      for (const [Program, each] of Object.entries(runs)) {
        yield { Program, ...costsOf(each, runs["weft, u1"], { Energy: each.energy.toFixed(9) }) };
      }
    },
  },

  evolution: {
    caption: `An XY chain of ${QUENCH.sites} spins from the Néel state: ${QUENCH.steps} TDVP steps of ${QUENCH.step}, at bond dimension ${QUENCH.bondDim}.`,
    limit: 90,
    async *rows() {
      const { sites, bondDim, steps, step, discardedWeight } = QUENCH;
      const truncation = { bond_dim: bondDim, discarded_weight: discardedWeight };
      const ours = await run.weft({
        hamiltonian: { model: { name: "xxz", size: sites, delta: 0 } },
        evolve: { start: ["up", "down"], time: steps * step, step, every: steps, ...truncation },
        observe: "Sz",
      });
      const weft = { ...ours, spins: ours.summary.states[0].observed?.Sz ?? [] };
      for (const [Program, each] of Object.entries({ weft, TeNPy: await run.fasterTenpy({ ...QUENCH, delta: 0 }) })) {
        const errors = exactSpins(sites, steps * step).map((exact, i) => Math.abs(Number(each.spins[i]) - exact));
        yield { Program, ...costsOf(each, ours, { "Largest error of ⟨Sz⟩": Math.max(...errors).toExponential(1) }) };
      }
    },
  },

  threads: {
    caption: ON_SCHEDULE,
    limit: 180,
    rows: () => againstItself([C2, FE2S2], async (job) => ({ "One thread": [job, { flags: ["--threads", "1"] }] })),
  },

  small: {
    caption: "Files of `integrals/` with 10 orbitals. Each time is the median of three runs.",
    limit: 60,
    async *rows() {
      /** @template {Run} T @param {(seed: number) => Promise<T>} start @returns {Promise<T>} */
      const median = async (start) =>
        [await start(1), await start(2), await start(3)].sort((a, b) => a.seconds - b.seconds)[1];
      for (const name of size(["n2-sto3g-2.0A", "naphthalene-pi"], ["n2-sto3g-2.0A"])) {
        const fcidump = ownFile(`${name}.fcidump`);
        const ours = await median((seed) => run.weft({ hamiltonian: { fcidump }, dmrg: { seed } }));
        const job = { fcidump, bondDim: size(500, 8) };
        const { mpo } = await run.fasterBlock2({ ...job, seed: 1 }, 1);
        yield* besideBlock2(name, ours, { ...(await median((seed) => run.block2({ ...job, seed, mpo }))), mpo });
      }
    },
  },

  orbitals: {
    caption: `The fixed schedule to bond dimension ${CHAIN.bondDim}.`,
    limit: 240,
    async *rows() {
      const dmrg = { symmetry: "su2", schedule: scheduleTo(CHAIN.bondDim) };
      const { job, peerJob } = await scheduledJobs(await hydrogens("chain", CHAIN.atoms), dmrg);
      // The bipartite MPO of many orbitals is slow to build, but may make up for that.
      yield* besideBlock2(`H${CHAIN.atoms}`, await run.weft(job), await run.fasterBlock2(peerJob, 1));
    },
  },

  variants: {
    caption: ON_SCHEDULE,
    limit: 1800,
    optional: true,
    rows: () =>
      againstItself([C2, FE2S2], async (job) => ({
        "AVX2 at most": [job, { env: { WEFT_KERNEL: "avx2" } }],
        "No LAPACK": [job, { env: { WEFT_LAPACK: "none" } }],
        "`mpo: sum`": [{ ...job, dmrg: { ...job.dmrg, mpo: "sum" } }],
      })),
  },

  ranks: {
    caption: `${ON_SCHEDULE} Each MPI rank has one thread, and the memory is that of the larger.`,
    limit: 3600,
    optional: true,
    rows: () =>
      againstItself([FE2S2], async (job) => {
        const one = { flags: ["--threads", "1"] };
        const two = { ...one, command: [...options.launcher.split(" "), "-n", "2", ...run.weftCommand()] };
        const segments = { ...job, dmrg: { ...job.dmrg, segments: 2 } };
        return { "One rank": [job, one], "Two ranks": [job, two], "Two ranks, two segments": [segments, two] };
      }),
  },

  truncation: {
    caption: "TEBD on a clock model, with each way to truncate.",
    limit: 1800,
    optional: true,
    async *rows() {
      for (const states of size([5, 12], [3])) {
        for (const truncation of ["svd", "qr", "randomized", "auto"]) {
          const { seconds, summary } = await run.weft({
            hamiltonian: { model: { name: "clock", size: size(10, 5), states, g: 2 } },
            evolve: {
              method: "tebd",
              start: ["z0"],
              time: size(1.5, 0.1),
              step: 0.05,
              every: 30,
              bond_dim: 256,
              truncation,
            },
            observe: "Z",
          });
          const [{ observed, discarded_weight }] = summary.states;
          const results = {
            Discarded: discarded_weight.toExponential(3),
            "⟨Z⟩ of site 5": Number(observed?.Z[4]).toFixed(9),
          };
          yield { "States of a site": states, Truncation: truncation, "Time (s)": rounded(seconds), ...results };
        }
      }
    },
  },

  reader: {
    caption: "`weft info` on dense FCIDUMP files.",
    limit: 600,
    optional: true,
    async *rows() {
      for (const orbitals of size([80, 140], [10])) {
        yield run.inScratch(async (folder) => {
          const path = join(folder, "dense.fcidump");
          writeDenseFile(path, orbitals);
          const { seconds, mebibytes } = await run.timed([...run.weftCommand(), "info", path]);
          const megabytes = statSync(path).size / 1e6;
          return {
            Orbitals: orbitals,
            MB: rounded(megabytes),
            "MB/s": rounded(megabytes / seconds),
            "Memory (MiB)": Math.round(mebibytes),
          };
        });
      }
    },
  },
};
