// Replays one real sweep on a simulated machine with many cores, and checks that against the cores that this one has.
// docs/method/parallel.md explains the method. It needs a build and an otherwise idle machine.
import { parseArgs } from "node:util";
import { Optimizer } from "#dist/algorithms/dmrg/optimizer.js";
import { readResult } from "#dist/index.js";
import { readFcidump } from "#dist/io/fcidump/index.js";
import { loadAddon } from "#dist/kernel/addon.js";
import { setThreads } from "#dist/kernel/index.js";
import { COMPLEMENTARY } from "#dist/operators/hamiltonian.js";
import { restoreState } from "#dist/states/saving.js";
import { sectionsOf, simulate } from "./simulation.js";

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    cores: { type: "string", default: "1,2,4,8,16,32,64,128" },
    measure: { type: "string", default: "2" },
    residual: { type: "string", default: "1e-3" },
    noise: { type: "string", default: "0" },
    sites: { type: "string" },
  },
});
const addon = loadAddon();
if (positionals.length !== 2 || typeof addon === "string") {
  console.error(`node bench/cores.js FCIDUMP RESULT.h5 [options], with the native kernel
  It sweeps once from the result's first state, on two sites and in double precision, at that state's bond dimension.
  --cores 1,2,4,8,16,32,64,128   those that are simulated
  --measure 2                    the numbers of threads that are also really timed
  --sites FIRST-LAST             only this part of the chain, counted from 1
  --residual 1e-3  --noise 0`);
  process.exit(2);
}
const { takeTrace } = addon;
const [{ integrals }, { states }] = [await readFcidump(positionals[0]), await readResult(positionals[1])];
const [{ mps }] = states;
const [cores, measured] = [options.cores, options.measure].map((list) => list.split(",").filter(Boolean).map(Number));
const [first, last] = options.sites?.split("-").map((site) => Number(site) - 1) ?? [0, mps.order.length - 1];

/**
 * The environments are built before the clock starts.
 * @param {number} threads @param {boolean} traces
 * @returns {Promise<{seconds: number, energy: number, products: number, record: Float64Array}>}
 */
async function sweep(threads, traces) {
  setThreads(Math.max(1, ...measured));
  const state = restoreState(mps).rootCenteredAt(0, first);
  const [{ bondDim }, residual, noise] = [state, Number(options.residual), Number(options.noise)];
  /** @type {import("#dist/algorithms/dmrg/types.js").DmrgSettings} */
  const settings = {
    ...{ symmetry: state.chain.symmetry.name, bondDim, discardedWeight: 0, tolerance: undefined, seed: 1 },
    ...{ order: "none", guess: { kind: "auto" }, excited: "average", refine: false, extrapolate: false },
    ...{ mpo: COMPLEMENTARY, segments: 1, schedule: undefined },
  };
  const optimizer = new Optimizer({ integrals, settings, storage: undefined }, mps.order, state);
  for await (const pause of optimizer.energies()) void pause;
  const route = Array.from({ length: last - first }, (_, step) => first + step + 1);
  /** @type {import("#dist/algorithms/dmrg/history.js").SweepStatistics} */
  let statistics = { ...optimizer.emptyStatistics(), side: "left", route, reached: 0 };
  const pass = { bondDim, noise, residual, discardedWeight: 0, seeds: [1] };
  setThreads(threads);
  takeTrace(traces);
  const started = performance.now();
  for await (const next of optimizer.sweep({ ...pass, sites: 2, precision: "double" }, statistics)) statistics = next;
  const [seconds, record] = [(performance.now() - started) / 1000, takeTrace(false)];
  await optimizer.release();
  return { seconds, energy: statistics.energies[0], products: statistics.products, record };
}

const traced = await sweep(Math.max(...cores), true);
const sections = sectionsOf(traced.record);
console.log(`Energy ${traced.energy}, from ${traced.products} products\n`);
console.log("cores | seconds | efficiency | serial (s) | waiting for plans (s) | waiting for the last task (s)");
for (const count of cores) {
  const { seconds, serial, planning, imbalance } = simulate(sections, traced.seconds, count);
  const efficiency = `${((100 * traced.seconds) / count / seconds).toFixed(0)}%`;
  const lost = [serial, planning, imbalance].map((part) => part.toFixed(2));
  console.log([count, seconds.toFixed(2), efficiency, ...lost].join(" | "));
}
for (const threads of measured) {
  const { seconds, energy } = await sweep(threads, false);
  const ratio = simulate(sections, traced.seconds, threads).seconds / seconds;
  const digits = energy === traced.energy ? "the same bit for bit" : `NOT the same: ${energy}`;
  console.log(
    `\nOn ${threads} real: ${seconds.toFixed(2)} s. Simulated over real: ${ratio.toFixed(3)}. The energy is ${digits}.`,
  );
  if (energy !== traced.energy) process.exitCode = 1;
}
