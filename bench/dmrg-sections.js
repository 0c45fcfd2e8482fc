// The sections that run DMRG on molecules, beside block2 or beside another run of weft. docs/performance.md explains them.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { readResult } from "#dist/index.js";
import { benchmarkFile, FOLDER, options, ownFile, scheduleTo, size } from "./options.js";
import * as run from "./programs.js";
import { costsOf, geometricMean, once, rounded, timeOf } from "./record.js";

/** @import { Run } from "./programs.js" */
/** @import { Row, Section } from "./record.js" */

const [C2, N2, CR2, FE2S2] = ["c2-8e26o", "n2-14e28o", "cr2-24e30o", "fe2s2-30e20o"];
const FIXED_BOND_DIM = size(300, 12);
const BOND_DIM = Number(options["bond-dim"] ?? FIXED_BOND_DIM);
const CAPTION = `The fixed schedule to bond dimension ${BOND_DIM}, under ${options.symmetry}.`;

/** @param {...string} usual */
const filesOr = (...usual) => options.files?.split(",") ?? size(usual, ["h2o-631g"]);

/** One job for both programs. A short run that is not timed gives the order, and block2's start. @param {string} fcidump */
async function scheduledJobs(fcidump, schedule = scheduleTo(BOND_DIM), symmetry = options.symmetry) {
  const [hamiltonian, dmrg] = [{ fcidump }, { symmetry, schedule }];
  const start = await once(["start", fcidump], async (folder) => {
    const short = [{ bond_dim: size(48, 12), sweeps: 2, noise: 1e-4, residual: 1e-2 }];
    await run.weftIn(folder, { hamiltonian, dmrg: { schedule: short }, measure: ["rdm1"] });
    const [{ mps, datasets }] = (await readResult(join(folder, "job.h5"))).states;
    const order = [...mps.order];
    return { order, occupations: order.map((_, p) => Number(datasets.rdm1.data[p * (order.length + 1)])) };
  });
  const orbitals = { order: start.order.map((orbital) => orbital + 1) };
  // A random start traps block2 on Cr2. One from the occupations frees it there, but traps it on the other files.
  const peerStart = fcidump.includes(CR2) ? start : { order: start.order };
  return { job: { hamiltonian, orbitals, dmrg }, peerJob: { fcidump, ...peerStart, ...dmrg } };
}

/** The time of a program that ends far above the other says nothing about its speed. @param {Run} ours @param {Run} peer */
const isTrapped = (ours, peer) => Math.abs(ours.energy - peer.energy) > 1e-3;

/** @param {string} name @param {Run} ours @param {Run & {mpo: string}} peer @returns {Row[]} */
const besideBlock2 = (name, ours, peer) => [
  { System: name, Program: "weft", ...costsOf(ours, ours) },
  { Program: `block2, ${peer.mpo}${isTrapped(ours, peer) ? " †" : ""}`, ...costsOf(peer, ours) },
];

/** @returns {Section} */
export async function* schedule() {
  yield CAPTION;
  const [times, memories] = /** @type {number[][]} */ ([[], []]);
  for (const name of filesOr(C2, FE2S2, N2, CR2)) {
    const { job, peerJob } = await scheduledJobs(benchmarkFile(name));
    const [ours, peer] = [await run.weft(job), await run.fasterBlock2(peerJob)];
    yield* besideBlock2(name, ours, peer);
    if (isTrapped(ours, peer)) continue;
    times.push(peer.seconds / ours.seconds);
    memories.push(peer.mebibytes / ours.mebibytes);
  }
  const [time, memory] = [times, memories].map(geometricMean).map(rounded);
  if (times.length > 0)
    yield { System: `Geometric mean of ${times.length}`, "Time ratio": time, "Memory ratio": memory };
}

/** block2's tutorial, carried on by doubling, with the last threshold and the tolerance of its command. @param {number} bondDim */
function tutorialSchedule(bondDim) {
  const dims = [Math.ceil(bondDim / 2), bondDim];
  while (dims[0] >= 500) dims.unshift(Math.ceil(dims[0] / 2));
  const stages = dims.map((bond_dim, i) => ({ bond_dim, sweeps: 4, noise: i === 0 ? 1e-4 : 1e-5, residual: 1e-3 }));
  return { schedule: [...stages, { bond_dim: bondDim, sweeps: 12, noise: 0, residual: 1e-3 }], tolerance: 1e-5 };
}

/** The time that each program takes to block2's converged energy. @param {string[]} files @param {number} usualBondDim @returns {Section} */
async function* toOneEnergy(files, usualBondDim) {
  const bondDim = Number(options["bond-dim"] ?? size(usualBondDim, 20));
  yield `Bond dimension ${bondDim}.`;
  const ratios = [];
  for (const name of filesOr(...files)) {
    const fcidump = benchmarkFile(name);
    const { peerJob } = await scheduledJobs(fcidump, scheduleTo(FIXED_BOND_DIM));
    const { mpo } = await run.fasterBlock2(peerJob);
    const start = "occupations" in peerJob ? peerJob : { fcidump };
    const ours = await run.weft({ hamiltonian: { fcidump }, dmrg: { bond_dim: bondDim } });
    const peer = await run.block2({ ...start, ...tutorialSchedule(bondDim), mpo });
    const goal = peer.energy + 1e-4;
    const times = [ours, peer].map((each) => each.sweeps.find(({ energy }) => energy < goal)?.seconds ?? Infinity);
    for (const [i, row] of besideBlock2(name, ours, { ...peer, mpo }).entries()) {
      const time = Number.isFinite(times[i]) ? rounded(times[i]) : "never";
      yield { ...row, "To block2's energy (s)": time, "Its ratio": i === 0 ? "1.00" : rounded(times[1] / times[0]) };
    }
    if (!isTrapped(ours, peer)) ratios.push(times[1] / times[0]);
  }
  if (ratios.length > 1)
    yield { System: `Geometric mean of ${ratios.length}`, "Its ratio": rounded(geometricMean(ratios)) };
}

export const defaults = () => toOneEnergy([C2, FE2S2, N2, CR2], 500);

export const large = () => toOneEnergy([FE2S2], 1000);

/** @param {string} System @param {string} fcidump @param {number} bondDim @param {number} rdm @returns {Section} */
async function* densityRows(System, fcidump, bondDim, rdm) {
  const { job, peerJob } = await scheduledJobs(fcidump, scheduleTo(bondDim, 2));
  const ours = await once([`rdm${rdm}`, job], async (cwd) => {
    await run.weftIn(cwd, job);
    return run.timed([...run.weftCommand(), "measure", "job.h5", `rdm${rdm}`, "--threads", options.threads], { cwd });
  });
  yield { System, Program: "weft", ...timeOf(ours, ours) };
  yield { Program: "block2", ...timeOf(run.printedBy(await run.block2({ ...peerJob, rdm })), ours) };
}

/** @returns {Section} */
export async function* rdm() {
  yield `Bond dimension ${BOND_DIM}.`;
  for (const name of filesOr(C2)) yield* densityRows(name, benchmarkFile(name), BOND_DIM, 2);
}

/** @returns {Section} */
export async function* rdm3() {
  const [active, bondDim] = size([16, 500], [6, 20]);
  yield `${active} orbitals, at bond dimension ${bondDim}.`;
  const fcidump = join(FOLDER, "n2-active.fcidump");
  await once([fcidump], async (cwd) => {
    const hamiltonian = { fcidump: ownFile("n2-ccpvdz/3.0bohr.fcidump.gz") };
    await run.weftIn(cwd, { hamiltonian, orbitals: { core: 2, active }, dmrg: { bond_dim: 10 } });
    writeFileSync(fcidump, (await run.timed([...run.weftCommand(), "export", "job.h5"], { cwd })).stdout);
    return true;
  });
  yield* densityRows("N2, D2h", fcidump, bondDim, 3);
}

/** @returns {Section} */
export async function* projection() {
  const [file, bondDim] = [size("fe2s2-10e10o.fcidump", "h8-sto6g-3bohr.fcidump"), size(20, 6)];
  yield `\`integrals/${file}\`, on the fixed schedule to bond dimension ${bondDim}.`;
  const { job, peerJob } = await scheduledJobs(ownFile(file), scheduleTo(bondDim), "projected");
  const projected = await run.weft(job);
  for (const symmetry of ["projected", "u1", "su2"]) {
    const each = await run.weft({ ...job, dmrg: { ...job.dmrg, symmetry } });
    yield { Program: `weft, ${symmetry}`, ...costsOf(each, projected) };
  }
  yield { Program: "block2, projected", ...costsOf(await run.block2({ ...peerJob, mpo: "bipartite" }), projected) };
}

/** @returns {Section} */
export async function* small() {
  yield "Files of `integrals/` with 10 orbitals. Each time is the median of three runs.";
  /** @param {(seed: number) => Promise<Run>} of */
  const median = async (of) => [await of(1), await of(2), await of(3)].sort((a, b) => a.seconds - b.seconds)[1];
  for (const name of size(["n2-sto3g-2.0A", "naphthalene-pi"], ["n2-sto3g-2.0A"])) {
    const job = { fcidump: ownFile(`${name}.fcidump`), bondDim: size(500, 8) };
    const ours = await median((seed) => run.weft({ hamiltonian: { fcidump: job.fcidump }, dmrg: { seed } }));
    const { mpo } = await run.fasterBlock2({ ...job, seed: 1 }, 1);
    yield* besideBlock2(name, ours, { ...(await median((seed) => run.block2({ ...job, seed, mpo }))), mpo });
  }
}

/** @returns {Section} */
export async function* orbitals() {
  const [atoms, bondDim] = size([40, 50], [6, 16]);
  yield `The fixed schedule to bond dimension ${bondDim}.`;
  const [fcidump, schedule] = [await run.hydrogens("chain", atoms), scheduleTo(bondDim)];
  const ours = await run.weft({
    hamiltonian: { fcidump },
    orbitals: { order: "none" },
    dmrg: { schedule, guess: "random" },
  });
  // The bipartite MPO of many orbitals is slow to build, but may make up for that, so it gets all the time.
  const peer = await run.fasterBlock2({ fcidump, schedule, order: [...Array(atoms).keys()] }, 1);
  yield* besideBlock2(`H${atoms}`, ours, peer);
}

/**
 * Sets variants of weft's run on the fixed schedule beside that run.
 * @param {string[]} files
 * @param {(job: {dmrg: object}, usual: Run) => Promise<Record<string, Parameters<typeof run.weft>>>} variantsOf
 * @returns {Section}
 */
async function* againstItself(files, variantsOf) {
  yield CAPTION;
  for (const name of filesOr(...files)) {
    const { job } = await scheduledJobs(benchmarkFile(name));
    const usual = await run.weft(job);
    for (const [label, variant] of Object.entries(await variantsOf(job, usual))) {
      yield { System: name, Run: label, ...costsOf(await run.weft(...variant), usual) };
    }
  }
}

const ONE_THREAD = { flags: ["--threads", "1"] };

export const threads = () => againstItself([C2, N2], async (job) => ({ "One thread": [job, ONE_THREAD] }));

export const memory = () =>
  againstItself([FE2S2], async (job, usual) => {
    const path = join(FOLDER, "capped.json");
    writeFileSync(path, JSON.stringify(job));
    const check = [...run.weftCommand(), "check", path, "--json", "--threads", options.threads];
    const lowest = run.printedBy(await once(["check", job], () => run.timed(check))).estimates.minimum_memory;
    const cap = `${Math.ceil(Math.max(usual.mebibytes / 3, lowest / 2 ** 20))}M`;
    return { [`\`--memory ${cap}\``]: [job, { flags: ["--memory", cap] }] };
  });

export const variants = () =>
  againstItself([C2, FE2S2], async (job) => ({
    AVX2: [job, { env: { WEFT_KERNEL: "avx2" } }],
    "No LAPACK": [job, { env: { WEFT_LAPACK: "none" } }],
    "A sum of MPOs": [{ ...job, dmrg: { ...job.dmrg, mpo: "sum" } }],
  }));

export const ranks = () =>
  againstItself([FE2S2], async (job) => {
    const two = { ...ONE_THREAD, command: [...options.launcher.split(" "), "-n", "2", ...run.weftCommand()] };
    const segments = { ...job, dmrg: { ...job.dmrg, segments: 2 } };
    return { "One thread": [job, ONE_THREAD], "Two ranks": [job, two], "Two segments": [segments, two] };
  });
