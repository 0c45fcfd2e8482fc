// Replays one real sweep on a simulated machine with many cores, and checks that against the cores that this one has.
// docs/method/parallel.md explains the method. It needs a build and an otherwise idle machine.
import { parseArgs } from "node:util";
import { loadAddon } from "#dist/kernel/addon.js";
import { setThreads } from "#dist/kernel/index.js";
import { prepareSweep, SWEEP_OPTIONS, SWEEP_USAGE } from "./one-sweep.js";
import { sectionsOf, simulate } from "./simulation.js";

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    cores: { type: "string", default: "1,2,4,8,16,32,64,128" },
    measure: { type: "string", default: "2" },
    ...SWEEP_OPTIONS,
  },
});
const addon = loadAddon();
if (positionals.length !== 2 || typeof addon === "string") {
  console.error(`node bench/cores.js FCIDUMP RESULT.h5 [options], with the native kernel
${SWEEP_USAGE}
  --cores 1,2,4,8,16,32,64,128   those that are simulated
  --measure 2                    the numbers of threads that are also really timed`);
  process.exit(2);
}
const { takeTrace } = addon;
const [cores, measured] = [options.cores, options.measure].map((list) => list.split(",").filter(Boolean).map(Number));

/**
 * The environments are built before the clock starts.
 * @param {number} threads @param {boolean} traces
 */
async function sweep(threads, traces) {
  setThreads(Math.max(1, ...measured));
  const { run, release } = await prepareSweep(positionals[0], positionals[1], options);
  setThreads(threads);
  takeTrace(traces);
  const outcome = { ...(await run()), record: takeTrace(false) };
  await release();
  return outcome;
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
