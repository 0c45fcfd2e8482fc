// The sections on orbital optimisation, NEVPT2, CASPT2, spinors, trees, models, evolution and reading. docs/performance.md explains them.
import { appendFileSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { FOLDER, ownFile, size, threads } from "./options.js";
import * as run from "./programs.js";
import { costsOf, once, rounded, timeOf } from "./record.js";

/** @import { Section } from "./record.js" */

const DISCARDED = 1e-13;

/** N2 in cc-pVDZ, as a job for weft and as an input for CheMPS2. @param {number} core @param {number} active @param {number} bondDim */
function nitrogen(core, active, bondDim) {
  const fcidump = join(FOLDER, "n2.fcidump");
  const text = gunzipSync(readFileSync(ownFile("n2-ccpvdz/2.0bohr.fcidump.gz"))).toString();
  // CheMPS2 needs Molpro's end of the header, and reads zeros from a line that does not begin with a space.
  writeFileSync(fcidump, text.replace("&END", "/").replace(/^(?=\S)/gm, " "));
  const irreps = /ORBSYM=(.*),/.exec(text)?.[1].split(",") ?? [];
  /** CheMPS2 counts in Cotton's order of irreps, and the file has Molpro's numbers. @param {string[]} part */
  const counts = (part) => [..."14678532"].map((irrep) => part.filter((each) => each === irrep).length).join();
  const [NOCC, NACT, NVIR] = [irreps.splice(0, core), irreps.splice(0, active), irreps].map(counts);
  const input = {
    ...{ FCIDUMP: fcidump, GROUP: 7, MULTIPLICITY: 1, NELECTRONS: 14, IRREP: 0, NOCC, NACT, NVIR },
    ...{ SWEEP_STATES: `${bondDim / 2}, ${bondDim}`, SWEEP_ENERGY_CONV: "1e-5, 1e-6", SWEEP_MAX_SWEEPS: "3, 10" },
    ...{ SWEEP_NOISE_PREFAC: "0.03, 0.0", SWEEP_DVDSON_RTOL: "1e-3, 1e-4" },
  };
  return { input, job: { hamiltonian: { fcidump }, orbitals: { core, active }, dmrg: { bond_dim: bondDim } } };
}

/** @returns {Section} */
export async function* scf() {
  const [core, active, bondDim] = [2, size(12, 8), size(150, 100)];
  yield `${core} core and ${active} active orbitals, at bond dimension ${bondDim}.`;
  const { input, job } = nitrogen(core, active, bondDim);
  const peer = await run.chemps2({ ...input, SCF_DIIS_THR: 1e-2, SCF_GRAD_THR: 1e-3, SCF_ACTIVE_SPACE: "I" });
  const weft = await run.weft({ ...job, scf: {} });
  for (const [Program, each] of Object.entries({ weft, CheMPS2: peer })) {
    const close = rounded(run.secondsTo(each, each.energy + 1e-5));
    yield { Program, ...costsOf(each, weft), Solves: each.sweeps.length, "To 0.01 mEh (s)": close };
  }
}

/** @returns {Section} */
export async function* nevpt2() {
  const [carbons, multiplicity, bondDim] = size([12, 7, 250], [4, 3, 20]);
  yield `C${carbons}H${carbons + 2} in 6-31G with multiplicity ${multiplicity}, at bond dimension ${bondDim}.`;
  const hdf5 = join(FOLDER, "polyene.h5");
  const peer = await run.pyscf({ carbons, multiplicity, hdf5 });
  const { seconds, summary } = await run.weft({
    hamiltonian: { hdf5 },
    orbitals: { core: peer.core, active: carbons },
    states: { multiplicity },
    dmrg: { bond_dim: bondDim },
    pt: { method: "sc-nevpt2" },
  });
  const weft = { seconds, energy: summary.states[0].energy, e2: Number(summary.states[0].pt?.e2) };
  // PySCF's process also makes the mean field and weft's integrals, so its memory is not compared.
  for (const [Program, { energy, e2, ...each }] of Object.entries({ weft, PySCF: peer })) {
    yield { Program, ...timeOf(each, weft), "Reference (Eh)": energy.toFixed(6), "Second order (Eh)": e2.toFixed(6) };
  }
}

/** @returns {Section} */
export async function* caspt2() {
  const [core, active, bondDim] = [2, size(14, 8), size(250, 100)];
  yield `${core} core and ${active} active orbitals, at bond dimension ${bondDim}.`;
  const { input, job } = nitrogen(core, active, bondDim);
  // One iteration of DMRG-SCF leaves the orbitals as they are. Canonical ones need the fewest 3-RDMs.
  const peer = await run.chemps2({
    ...input,
    SCF_MAX_ITER: 1,
    CASPT2_CALC: "TRUE",
    CASPT2_ORBS: "P",
  });
  const weft = await run.weft({ ...job, pt: { method: "caspt2" } });
  const secondOrders = [weft.summary.states[0].pt?.e2, /E2 \[VARIATIONAL\] += (\S+)/.exec(peer.stdout)?.[1]];
  for (const [index, [Program, each]] of Object.entries({ weft, CheMPS2: peer }).entries()) {
    const energies = {
      "Reference (Eh)": each.energy.toFixed(6),
      "Second order (Eh)": Number(secondOrders[index]).toFixed(6),
    };
    yield {
      Program,
      ...costsOf(each, weft, energies),
      "After the last sweep (s)": rounded(each.seconds - Number(each.sweeps.at(-1)?.seconds)),
    };
  }
}

/** @returns {Section} */
export async function* naphthalene() {
  const [basis, active, bondDim] = size(["cc-pvdz", 20, 300], ["sto-3g", 10, 20]);
  yield `Naphthalene in ${basis} with ${active} active orbitals, at bond dimension ${bondDim}.`;
  const hdf5 = join(FOLDER, "naphthalene.h5");
  await run.naphthalene({ basis, hdf5 });
  const weft = await run.weft({
    hamiltonian: { hdf5 },
    orbitals: { core: 29, frozen: 10, active },
    dmrg: { bond_dim: bondDim },
    pt: { method: "caspt2", ipea: 0.25 },
  });
  const { energy, pt } = weft.summary.states[0];
  yield {
    "Time (s)": rounded(weft.seconds),
    "After the last sweep (s)": rounded(weft.seconds - Number(weft.sweeps.at(-1)?.seconds)),
    "Memory (MiB)": Math.round(weft.mebibytes),
    "Reference (Eh)": energy.toFixed(6),
    "Second order (Eh)": `${pt?.e2.toFixed(6)} ± ${pt?.compression_error.toExponential(0)}`,
  };
}

/** @returns {Section} */
export async function* spinors() {
  const bondDim = size(200, 10);
  yield `Six sweeps, up to bond dimension ${bondDim}.`;
  const fcidump = join(FOLDER, "spinors.fcidump");
  const schedule = [1e-4, 1e-5, 0].map((noise, stage) => ({
    bond_dim: stage === 0 ? bondDim / 2 : bondDim,
    sweeps: 2,
    noise,
    residual: 1e-3,
  }));
  const peer = await run.complexBlock2({
    source: ownFile(size("h2o-631g.fcidump", "h8-sto6g-3bohr.fcidump")),
    fcidump,
    schedule,
  });
  const weft = await run.weft({
    hamiltonian: { fcidump, spinors: true },
    orbitals: { order: "none" },
    dmrg: { guess: "random", schedule },
  });
  for (const [Program, each] of Object.entries({ weft, block2: peer }))
    yield { Program, ...timeOf(each, weft), "Energy (Eh)": each.energy.toFixed(6) };
}

/** @returns {Section} */
export async function* trees() {
  yield size("H22.", "H4.");
  const hamiltonian = { fcidump: await run.hydrogens("cayley", size(3, 1)) };
  const tree = await run.weft({ hamiltonian, tree: { shape: "auto" }, dmrg: { bond_dim: 50 } });
  for (const bondDim of [50, 100, 200]) {
    const each = bondDim === 50 ? tree : await run.weft({ hamiltonian, dmrg: { bond_dim: bondDim } });
    const costs = costsOf(each, tree, { "Energy (Eh)": each.summary.states[0].energy.toFixed(6) });
    yield { Network: each === tree ? "tree" : "chain", "Bond dimension": bondDim, ...costs };
  }
}

/** @returns {Section} */
export async function* models() {
  const [sites, bondDim, tolerance] = [size(60, 6), 200, 1e-9];
  yield `The ground state of a Heisenberg chain of ${sites} spins, at bond dimension ${bondDim}.`;
  const peer = await run.fasterTenpy({ sites, delta: 1, bondDim, discardedWeight: DISCARDED, steps: 0, tolerance });
  const job = { hamiltonian: { model: { name: "heisenberg", size: sites } }, states: { multiplicity: 1 } };
  const dmrg = { bond_dim: bondDim, discarded_weight: DISCARDED, tolerance };
  const u1 = await run.weft({ ...job, dmrg: { ...dmrg, symmetry: "u1" } });
  const su2 = await run.weft({ ...job, dmrg: { ...dmrg, symmetry: "su2" } });
  for (const [Program, each] of Object.entries({ "weft, u1": u1, "weft, su2": su2, "TeNPy, U(1)": peer })) {
    yield { Program, ...costsOf(each, u1, { Energy: each.energy.toFixed(9) }) };
  }
}

/** ⟨Sz⟩ after a quench of the XY chain from the Néel state, from its free fermions. @param {number} sites @param {number} time */
function exactSpins(sites, time) {
  const numbers = Array.from({ length: sites }, (_, i) => i + 1);
  const momenta = numbers.map((mode) => (Math.PI * mode) / (sites + 1));
  /** @param {number} i @param {number} j @param {(angle: number) => number} wave */
  const sumOver = (i, j, wave) =>
    momenta.reduce((sum, k) => sum + Math.sin(k * i) * Math.sin(k * j) * wave(time * Math.cos(k)), 0);
  /** The chance that a fermion has gone from j to i. @param {number} i @param {number} j */
  const chance = (i, j) => (2 / (sites + 1)) ** 2 * (sumOver(i, j, Math.cos) ** 2 + sumOver(i, j, Math.sin) ** 2);
  return numbers.map((i) => numbers.reduce((sum, j) => sum + (j % 2) * chance(i, j), -0.5));
}

/** @returns {Section} */
export async function* evolution() {
  const [sites, steps, step, bondDim] = [size(20, 6), size(25, 2), 0.1, 64];
  yield `An XY chain of ${sites} spins from the Néel state: ${steps} TDVP steps of ${step}, at bond dimension ${bondDim}.`;
  const peer = await run.fasterTenpy({ sites, delta: 0, bondDim, discardedWeight: DISCARDED, steps, step });
  const truncation = { bond_dim: bondDim, discarded_weight: DISCARDED };
  const ours = await run.weft({
    hamiltonian: { model: { name: "xxz", size: sites, delta: 0 } },
    evolve: { start: ["up", "down"], time: steps * step, step, every: steps, ...truncation },
    observe: "Sz",
  });
  const weft = { ...ours, spins: ours.summary.states[0].observed?.Sz ?? [] };
  for (const [Program, each] of Object.entries({ weft, TeNPy: peer })) {
    const errors = exactSpins(sites, steps * step).map((exact, i) => Math.abs(Number(each.spins[i]) - exact));
    yield { Program, ...costsOf(each, weft, { "Largest error of ⟨Sz⟩": Math.max(...errors).toExponential(1) }) };
  }
}

/** @returns {Section} */
export async function* infinite() {
  yield `The Heisenberg model on an infinite chain, and on an infinite cylinder four sites around. Threads: ${threads}.`;
  for (const [System, width, bondDim, tolerance] of /** @type {const} */ ([
    ["chain", 1, size(128, 16), size(1e-8, 1e-2)],
    ["cylinder", 4, size(256, 16), size(1e-7, 1e-2)],
  ])) {
    const peer = await run.fasterTenpy({ width, bondDim, tolerance: tolerance / 100 }, "tenpy_infinite.py");
    const job = { hamiltonian: { model: { name: "heisenberg", size: ["infinite", width] } } };
    const u1 = await run.weft({ ...job, dmrg: { bond_dim: bondDim, symmetry: "u1" } });
    const su2 = await run.weft({ ...job, dmrg: { bond_dim: bondDim / 2 } });
    // TeNPy's first sweeps overshoot, so it has reached an energy only once it stays near it.
    const target = Number(peer.sweeps.at(-1)?.energy) + tolerance;
    const settled = peer.sweeps.findLastIndex(({ energy }) => Math.abs(energy - target + tolerance) > tolerance) + 1;
    if (Math.max(u1.energy, su2.energy) > target)
      throw new Error(`weft has not reached TeNPy's energy on the ${System}.`);
    const [ofU1, ofSu2] = [u1, su2].map((each) => run.secondsTo(each, target));
    for (const [Program, states, { energy, seconds }, reached] of /** @type {const} */ ([
      ["weft, u1", bondDim, u1, ofU1],
      ["weft, su2", bondDim / 2, su2, ofSu2],
      ["TeNPy, U(1)", bondDim, peer, peer.sweeps[settled].seconds],
    ])) {
      const times = {
        "To the same energy (s)": rounded(reached),
        "Time ratio": rounded(reached / ofU1),
        "Whole run (s)": rounded(seconds),
      };
      yield { System, Program, "Bond dimension": states, ...times, "Last energy per site": energy.toFixed(9) };
    }
  }
}

/** @returns {Section} */
export async function* truncation() {
  yield "TEBD on a clock model, with each way to truncate.";
  const evolve = { method: "tebd", start: ["z0"], time: size(1.5, 0.1), step: 0.05, every: 30, bond_dim: 256 };
  for (const states of size([5, 12], [3])) {
    const job = { hamiltonian: { model: { name: "clock", size: size(10, 5), states, g: 2 } }, observe: "Z" };
    let first;
    for (const truncation of ["svd", "density", "qr", "randomized", "auto"]) {
      const each = await run.weft({ ...job, evolve: { ...evolve, truncation } });
      const result = { "⟨Z⟩ of site 5": Number(each.summary.states[0].observed?.Z[4]).toFixed(9) };
      yield { "States of a site": states, Truncation: truncation, ...costsOf(each, (first ??= each), result) };
    }
  }
}

/** @returns {Section} */
export async function* reader() {
  const orbitals = size(80, 10);
  yield `\`weft info\` on an FCIDUMP file of ${orbitals} orbitals in Molpro's format, with no integral that is zero.`;
  const pairs = ["   0   0"];
  for (let p = 1; p <= orbitals; p++) for (let q = 1; q <= p; q++) pairs.push(`${p}`.padStart(4) + `${q}`.padStart(4));
  /** @param {number} n */
  const value = (n) => (Math.sin(n + 1) * 10 ** -(n % 9)).toExponential(16).padStart(24);
  yield once(["reader"], async (folder) => {
    const path = join(folder, "dense.fcidump");
    writeFileSync(path, ` &FCI NORB=${orbitals},NELEC=2,MS2=0,\n /\n`);
    for (const [n, pair] of pairs.entries()) {
      const lines = pairs.slice(0, n + 1).map((other, m) => `${value(n * n + m)}${pair}${other}\n`);
      appendFileSync(path, lines.join(""));
    }
    const { seconds, mebibytes } = await run.timed([...run.weftCommand(), "info", path]);
    return { "MB/s": rounded(statSync(path).size / 1e6 / seconds), "Memory (MiB)": Math.round(mebibytes) };
  });
}
