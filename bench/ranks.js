// Checks the cost model of docs/method/parallel.md against what each rank counts, or predicts a large job with it.
// The model gives each rank's work and traffic in a sweep, from typical bonds and the real MPOs.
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
import { orbitalChain } from "#dist/states/saving.js";
import { typicalBond } from "#dist/states/typical-bond.js";
import { COMPLEMENTARY, HamiltonianMpos } from "#dist/operators/hamiltonian.js";
import { typicalSteps } from "#dist/estimate/chain.js";

const USAGE = `node bench/ranks.js FCIDUMP [--bond-dim 250] [--ranks 2,3,4,8,16] [--launcher "mpirun --oversubscribe"]
node bench/ranks.js --predict`;
const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    "bond-dim": { type: "string", default: "250" },
    ranks: { type: "string", default: "2,3,4,8,16" },
    launcher: { type: "string", default: "mpirun --oversubscribe" },
    predict: { type: "boolean", default: false },
  },
});
const WEFT = [process.execPath, fileURLToPath(new URL("../bin/weft.js", import.meta.url))];
const SWEEPS = 6;

/** What the prediction assumes of a rank: flops and bytes a second, and the products of a step. */
const NODE = { flops: 700e9, network: 10e9, memory: 50e9, products: 10 };
/** Rank 0 alone passes over so many vectors for each product, and over as many again for each in the truncation. */
const PASSES = 40;

/**
 * @typedef {import("#dist/estimate/chain.js").TypicalStep} Step
 * @typedef {{integrals: Integrals, electrons: number, twiceSpin: number,
 *   irrep: number, bondDim: number}} System The integrals are in the order of the sites.
 */

/**
 * By rank, the steps of a sweep each way, or every so many of them.
 * @param {System} system @param {number} size @param {number} [stride]
 * @returns {Step[][]}
 */
function stepsByRank({ integrals, bondDim, ...target }, size, stride = 1) {
  const chain = orbitalChain({ ...target, symmetry: "su2", siteIrreps: [...integrals.irreps] });
  const bonds = Array.from({ length: chain.length + 1 }, (_, bond) => typicalBond(chain, bond, bondDim));
  const sites = [...chain.sites.keys()].slice(0, -1).filter((site) => site % stride === stride >> 1);
  return Array.from({ length: size }, (_, index) => {
    const terms = new HamiltonianMpos(integrals, chain.symmetry, COMPLEMENTARY).termsOf({ index, size });
    const stepAt = typicalSteps(terms, chain, (bond) => bonds[bond], 1);
    return sites.flatMap((site) => [stepAt("left", site), stepAt("right", site + 1)]);
  });
}

/** @param {Step} step @param {number} products @returns {number} */
const flopsOf = ({ flops, renormalizing }, products) => products * flops + renormalizing;

/**
 * Over one edge of the tree of ranks: a vector each way for each product, the diagonal, and an isometry.
 * @param {Step} step @param {number} products @returns {number}
 */
const bytesOf = ({ vector }, products) => (2 * products + 1 + 1 / 4) * vector;

/** Its parent, and a child for each trailing zero of its number. @param {number} rank @param {number} size @returns {number} */
function edgesOf(rank, size) {
  let edges = rank > 0 ? 1 : 0;
  for (let step = 1; rank + step < size && (rank & step) === 0; step *= 2) edges++;
  return edges;
}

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
  const again = [...job(SWEEPS, 0), "--set", `dmrg.guess=${JSON.stringify(start)}`, "--output", output];
  /** @param {string} text @returns {number} */
  const totalIn = (text) => 1e9 * Number(/^total +\S+ +\S+ +(\S+)/m.exec(text)?.[1]);
  const alone = totalIn(run(["sh", "-c", '"$@" --verbose 2>&1', "sh", ...again]));
  const [{ mps, history }] = (await readResult(output)).states;
  const system = { ...mps, bondDim, integrals: (await readFcidump(fcidump)).integrals.permuted(mps.order) };
  const products = sumOf(history, (sweep) => sweep.products) / SWEEPS / (mps.order.length - 1);
  const whole = sumOf(stepsByRank(system, 1)[0], (step) => flopsOf(step, products));

  console.log(
    "ranks | flops of a rank, over those of one process | counted over model | bytes of a rank (GB) | counted over model",
  );
  for (const size of options.ranks.split(",").map(Number)) {
    run([...options.launcher.split(" "), "-n", String(size), ...again]);
    const { ranks = [] } = (await readResult(output)).summary;
    const steps = stepsByRank(system, size);
    const shares = ranks.map(({ flops }) => flops / alone);
    const traffic = ranks.map((rank) => rank.bytes_sent + rank.bytes_received);
    const edge = (SWEEPS / 2) * sumOf(steps[0], (step) => bytesOf(step, products));
    const cells = [
      span(shares, 3),
      span(
        shares.map((share, rank) => (share * whole) / sumOf(steps[rank], (step) => flopsOf(step, products))),
        2,
      ),
      span(
        traffic.map((bytes) => bytes / 1e9),
        2,
      ),
      span(
        traffic.map((bytes, rank) => bytes / edge / edgesOf(rank, size)),
        2,
      ),
    ];
    console.log([size, ...cells].join(" | "));
  }
}

/** For the size of the FeMo cofactor, with no symmetry and no integral that is zero. @returns {void} */
function predict() {
  const [orbitals, stride] = [76, 3];
  const integrals = new Integrals(new Uint8Array(orbitals), true);
  for (const block of integrals.packed().blocks) block.fill(1);
  const system = { integrals, electrons: 113, twiceSpin: 3, irrep: 0, bondDim: 3000 };
  const { flops, network, memory, products } = NODE;
  let first = 0;
  console.log("ranks | segments | minutes a sweep | speed-up | environments of a rank (GB)");
  for (const [size, ...segmentCounts] of [
    [1, 1],
    [2, 1],
    [4, 1, 4],
    [8, 1, 2, 4],
    [16, 1, 3, 5],
  ]) {
    const ranks = stepsByRank(system, size, stride);
    /** Ranks wait for the slowest at every step. @param {(step: Step) => number} seconds @returns {number} */
    const sweep = (seconds) =>
      (stride / 2) * sumOf(ranks[0], (_, i) => Math.max(...ranks.map((steps) => seconds(steps[i]))));
    const building = sweep(({ renormalizing }) => renormalizing / flops);
    const sweeping = sweep(
      (step) =>
        flopsOf(step, products) / flops +
        (Math.ceil(Math.log2(size)) * bytesOf(step, products)) / network +
        (2 * PASSES * products * step.vector) / memory,
    );
    const stored = Math.max(...ranks.flat().map((step) => step.stored()));
    for (const segments of segmentCounts) {
      const seconds = segments === 1 ? sweeping : building + sweeping / segments;
      first ||= seconds;
      console.log(
        [
          size * segments,
          segments,
          (seconds / 60).toFixed(0),
          (first / seconds).toFixed(1),
          (stored / segments / 1e9).toFixed(0),
        ].join(" | "),
      );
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
