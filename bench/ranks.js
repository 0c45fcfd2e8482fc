// Checks the cost model of docs/method/parallel.md against what each rank counts, or predicts a large job with it.
// The model gives each rank's work and traffic in a sweep, from the sizes of the bonds and the real MPO.
// Nothing is timed, so the ranks may share a few processors.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { Integrals } from "#dist/integrals/integrals.js";
import { readResult } from "#dist/index.js";
import { readFcidump } from "#dist/io/fcidump/index.js";
import { orbitalChain, restoreState } from "#dist/states/saving.js";
import { typicalBond } from "#dist/states/typical-bond.js";
import { COMPLEMENTARY, HamiltonianMpos } from "#dist/operators/hamiltonian.js";
import { isContainedWindow, typicalSteps } from "#dist/estimate/chain.js";

const USAGE = `node bench/ranks.js FCIDUMP [--bond-dim 250] [--ranks 2,3,4,8] [--launcher "mpirun --oversubscribe"]
node bench/ranks.js --predict [--products 5]`;
const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    "bond-dim": { type: "string", default: "250" },
    ranks: { type: "string", default: "2,3,4,8" },
    launcher: { type: "string", default: "mpirun --oversubscribe" },
    products: { type: "string", default: "5" },
    predict: { type: "boolean", default: false },
  },
});
const WEFT = [process.execPath, fileURLToPath(new URL("../bin/weft.js", import.meta.url))];
const SWEEPS = 4;

/** What the prediction assumes of a rank: flops and bytes a second. */
const NODE = { flops: 700e9, network: 10e9, memory: 50e9 };
/** Rank 0 alone passes over so many vectors for each product. */
const PASSES = 40;

/**
 * @typedef {import("#dist/estimate/chain.js").TypicalStep & {isSolved: boolean}} Step
 * @typedef {{integrals: Integrals, chain: import("#dist/states/chain.js").Chain, bondDim: number,
 *   bonds: import("#dist/tensor/space.js").Space[]}} System The integrals are in the order of the sites.
 */

/**
 * By rank, the steps of a sweep each way, or every so many of them.
 * @param {System} system @param {number} size @param {number} [stride]
 * @returns {Step[][]}
 */
function stepsByRank({ integrals, chain, bondDim, bonds }, size, stride = 1) {
  const sites = [...chain.sites.keys()].slice(0, -1).filter((site) => site % stride === stride >> 1);
  const hamiltonian = new HamiltonianMpos(integrals, chain.symmetry, COMPLEMENTARY);
  /** @param {number} bond */
  const bondAt = (bond) => bonds[bond];
  return Array.from({ length: size }, (_, index) => {
    const stepAt = typicalSteps(hamiltonian.termsOf({ index, size }), chain, bondAt, 1);
    return sites.flatMap((site) => {
      const isSolved = !isContainedWindow(chain, bondAt, bondDim, site);
      return [stepAt("left", site), stepAt("right", site + 1)].map((step) => ({ ...step, isSolved }));
    });
  });
}

/** @param {Step} step @param {number} products @returns {number} */
const flopsOf = ({ flops, renormalizing, isSolved }, products) => (isSolved ? products * flops : 0) + renormalizing;

/**
 * Over one edge of the tree of ranks: a vector each way for each product, the diagonal, and an isometry.
 * @param {Step} step @param {number} products @returns {number}
 */
const vectorBytesOf = ({ vector, isSolved }, products) => ((isSolved ? 2 * products + 1 : 0) + 1 / 4) * vector;

/** The operators that a rank sends. @param {Step} step @returns {number} */
const operatorBytesOf = (step) => (step.isSolved ? step.sent : 0) + step.sentToGrow();

/** @template T @param {readonly T[]} list @param {(item: T, index: number) => number} term @returns {number} */
const sumOf = (list, term) => list.reduce((sum, item, index) => sum + term(item, index), 0);

/** @param {string[]} command @returns {string} */
function run([program, ...args]) {
  try {
    return execFileSync(program, args, {
      encoding: "utf8",
      stdio: "pipe",
      env: { ...process.env, OMP_NUM_THREADS: "1" },
    });
  } catch (error) {
    const { status, stdout } = /** @type {{status: number, stdout: string}} */ (error);
    if (status === 3) return stdout;
    throw error;
  }
}

/** @param {number[]} values @param {number} digits @returns {string} */
const span = (values, digits) => `${Math.min(...values).toFixed(digits)} to ${Math.max(...values).toFixed(digits)}`;

/** @param {string} fcidump @param {string} folder @returns {Promise<void>} */
async function check(fcidump, folder) {
  const [start, output, bondDim] = [join(folder, "start.h5"), join(folder, "ranks.h5"), Number(options["bond-dim"])];
  /** @param {number} sweeps @param {number} noise @returns {string[]} */
  const job = (sweeps, noise) => [
    ...WEFT,
    "run",
    fcidump,
    "--set",
    `dmrg.schedule=[${JSON.stringify({ bond_dim: bondDim, sweeps, noise, residual: 3e-4 })}]`,
  ];
  run([...job(2, 1e-4), "--output", start]);
  // A run that converges goes on to look for a lower state, which is no part of the model.
  const settings = [`dmrg.guess=${JSON.stringify(start)}`, "dmrg.tolerance=1e-12"].flatMap((set) => ["--set", set]);
  const again = [...job(SWEEPS, 0), ...settings, "--output", output];
  /** @param {string} text @returns {number} */
  const totalIn = (text) => 1e9 * Number(/^total +\S+ +\S+ +(\S+)/m.exec(text)?.[1]);
  const alone = totalIn(run(["sh", "-c", '"$@" --verbose 2>&1', "sh", ...again]));
  const [{ mps, history }] = (await readResult(output)).states;
  const state = restoreState(mps).rootCenteredAt(0, mps.order.length - 1);
  const { chain } = state;
  const inner = chain.sites.slice(1).map((_, site) => state.tensor(site).matrix.columns);
  const bonds = [chain.end("left"), ...inner, chain.end("right").conjugate()];
  const system = { chain, bonds, bondDim, integrals: (await readFcidump(fcidump)).integrals.permuted(mps.order) };
  const [single] = stepsByRank(system, 1);
  const solves = (SWEEPS / 2) * single.filter(({ isSolved }) => isSolved).length;
  const products = sumOf(history, (sweep) => sweep.products) / solves;
  const whole = sumOf(single, (step) => flopsOf(step, products));

  console.log(
    "ranks | a rank's share of the flops | counted over model | bytes that all send (GB) | counted over model",
  );
  for (const size of options.ranks.split(",").map(Number)) {
    run([...options.launcher.split(" "), "-n", String(size), ...again]);
    const { ranks = [] } = (await readResult(output)).summary;
    const steps = stepsByRank(system, size);
    const shares = ranks.map(({ flops }) => flops / alone);
    const modelled = steps.map((own) => sumOf(own, (step) => flopsOf(step, products)) / whole);
    const sent = sumOf(ranks, (rank) => rank.bytes_sent);
    const vectors = (size - 1) * sumOf(single, (step) => vectorBytesOf(step, products));
    // Building the environments sends what growing them does in one sweep.
    const building = sumOf(steps.flat(), (step) => step.sentToGrow()) / 2;
    const bytes = (SWEEPS / 2) * (vectors + sumOf(steps.flat(), operatorBytesOf)) + building;
    const ratios = shares.map((share, rank) => share / modelled[rank]);
    console.log(
      [size, span(shares, 3), span(ratios, 2), (sent / 1e9).toFixed(2), (sent / bytes).toFixed(2)].join(" | "),
    );
  }
}

/** For the size of the FeMo cofactor, with no symmetry and no integral that is zero. @returns {void} */
function predict() {
  const [orbitals, stride] = [76, 3];
  const integrals = new Integrals(new Uint8Array(orbitals), true);
  for (const block of integrals.packed().blocks) block.fill(1);
  const [siteIrreps, bondDim, products] = [[...integrals.irreps], 3000, Number(options.products)];
  const chain = orbitalChain({ symmetry: "su2", electrons: 113, twiceSpin: 3, irrep: 0, siteIrreps });
  const bonds = Array.from({ length: orbitals + 1 }, (_, bond) => typicalBond(chain, bond, bondDim));
  const { flops, network, memory } = NODE;
  let first = 0;
  console.log("ranks | segments | minutes a sweep | efficiency | network | rank 0 alone | environments of a rank (GB)");
  for (const [size, ...segmentCounts] of [
    [1, 1],
    [2, 1],
    [4, 1],
    [8, 1],
    [16, 1, 2, 4],
    [32, 1],
  ]) {
    const ranks = stepsByRank({ integrals, chain, bonds, bondDim }, size, stride);
    /** Ranks wait for the slowest at every step. @param {(step: Step) => number} seconds @returns {number} */
    const sweep = (seconds) =>
      (stride / 2) * sumOf(ranks[0], (_, i) => Math.max(...ranks.map((steps) => seconds(steps[i]))));
    const building = sweep((step) => step.renormalizing / flops + step.sentToGrow() / network);
    const hops = Math.ceil(Math.log2(size));
    const sending = sweep((step) => (hops * vectorBytesOf(step, products) + operatorBytesOf(step)) / network);
    const alone = sweep((step) => (PASSES * products * step.vector) / memory + step.decomposing / flops);
    const sweeping = sweep((step) => flopsOf(step, products) / flops) + sending + alone;
    const stored = Math.max(...ranks.flat().map((step) => step.stored()));
    for (const segments of segmentCounts) {
      const seconds = segments === 1 ? sweeping : building + sweeping / segments;
      first ||= seconds;
      const shares = [first / size / segments / seconds, sending / sweeping, alone / sweeping];
      const percents = shares.map((share) => `${(100 * share).toFixed(0)}%`);
      const cells = [size * segments, segments, (seconds / 60).toFixed(0), ...percents];
      console.log([...cells, (stored / segments / 1e9).toFixed(0)].join(" | "));
    }
  }
}

if (options.predict) predict();
else if (positionals.length !== 1) {
  console.error(USAGE);
  process.exitCode = 2;
} else {
  const folder = mkdtempSync(join(tmpdir(), "weft-ranks-"));
  await check(positionals[0], folder).finally(() => rmSync(folder, { recursive: true }));
}
