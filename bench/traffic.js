// Counts what one real sweep asks of a card: launches, bytes and operations. It needs no card, and no OpenCL.
// docs/method/devices.md explains the counts and the model.
import { parseArgs } from "node:util";
import { backend } from "#dist/kernel/backend.js";
import { Accelerator, selectDevice, setThreads } from "#dist/kernel/index.js";
import { prepareSweep, SWEEP_OPTIONS, SWEEP_USAGE } from "./one-sweep.js";

/** @import { DevicePlan, HostArray, HostBuffer, Matrix } from "#dist/kernel/types.js" */

/** From NVIDIA's data sheet of the A100 with 40 GB and PCIe 4, without tensor cores. The time of a launch is assumed. */
const A100 = { flops: 9.7e12, memoryBytes: 1.555e12, busBytes: 31.5e9, memory: 40 * 2 ** 30, units: 108, launch: 1e-5 };

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    threads: { type: "string", default: "2" },
    gibibytes: { type: "string", default: "34" },
    ...SWEEP_OPTIONS,
  },
});
if (positionals.length !== 2) {
  console.error(
    `node bench/traffic.js FCIDUMP RESULT.h5 [options]\n${SWEEP_USAGE}\n  --threads 2  --gibibytes 34    the cap on the card`,
  );
  process.exit(2);
}

const host = backend();
const seconds = { standingIn: 0, onCard: 0 };
/** @param {() => void} work It is the card's. */
function standIn(work) {
  const started = performance.now();
  work();
  seconds.standingIn += (performance.now() - started) / 1000;
}

/** Its driver does nothing, so it makes every decision that it would make for a card, and the processor then finds the numbers. */
class CountingAccelerator extends Accelerator {
  /** Each call takes the longer of the times for its operations and for its bytes. @param {() => void} call @param {() => void} work */
  counted(call, work) {
    const before = { ...this.counts };
    call();
    const { deviceFlops, deviceBytes, hostFlops } = this.counts;
    seconds.onCard += Math.max(
      (deviceFlops - before.deviceFlops) / A100.flops,
      (deviceBytes - before.deviceBytes) / A100.memoryBytes,
    );
    // What does not fit the card has been done already.
    if (hostFlops === before.hostFlops) standIn(work);
  }

  /** @override @returns {DevicePlan} */
  createPlan() {
    const [plan, twin] = [super.createPlan(), host.createPlan()];
    let isFinished = false;
    return {
      append: (words, count) => (plan.append(words, count), standIn(() => host.appendTasks(twin, words, count))),
      run: (operands, onHost) => {
        if (!isFinished) standIn(() => host.finishPlan(twin));
        isFinished = true;
        const memory = operands.map((each) => (ArrayBuffer.isView(each) ? each : each.memory));
        this.counted(
          () => plan.run(operands, onHost),
          () => host.runPlan(twin, memory),
        );
      },
      release: () => (plan.release(), host.releasePlan(twin)),
    };
  }

  /** @override @param {Parameters<Accelerator["dots"]>} all */
  dots(...all) {
    this.counted(
      () => super.dots(...all),
      () => host.dots(...all),
    );
  }

  /** @override @param {Parameters<Accelerator["combine"]>} all */
  combine(...all) {
    this.counted(
      () => super.combine(...all),
      () => host.combine(...all),
    );
  }

  /** @override @param {Parameters<Accelerator["divideByShifted"]>} all */
  divideByShifted(...all) {
    this.counted(
      () => super.divideByShifted(...all),
      () => host.divideByShifted(...all),
    );
  }

  /** @override @template {HostArray | HostBuffer} Held @param {Held} target @param {Held} source @param {() => void} onHost */
  copy(target, source, onHost) {
    this.counted(() => super.copy(target, source, nothing), onHost);
  }
}

const nothing = () => undefined;
const info = {
  name: "A100",
  memory: A100.memory,
  largestBuffer: A100.memory / 4,
  computeUnits: A100.units,
  largestWorkGroup: 1024,
  hasDoubles: true,
};
const calls = {
  release: nothing,
  write: nothing,
  finishWritesAhead: nothing,
  read: nothing,
  launch: nothing,
  multiply: nothing,
  flush: nothing,
};
const device = new CountingAccelerator(
  { info: { ...info, kind: "card" }, allocate: () => ({}), ...calls },
  { cap: Number(options.gibibytes) * 2 ** 30, share: 1 },
);

let decompositionFlops = 0;
// The counts of Golub and Van Loan's Matrix Computations, with the vectors, for the long side m and the short side n.
/** @type {Record<"symmetricEigen" | "orthogonalFactors" | "singularValues", (m: number, n: number) => number>} */
const COSTS = {
  symmetricEigen: (_, n) => 9 * n ** 3,
  orthogonalFactors: (m, n) => 4 * m * n * n,
  singularValues: (m, n) => 14 * m * n * n + 8 * n ** 3,
};
for (const [name, cost] of Object.entries(COSTS)) {
  const original = Reflect.get(host, name);
  Reflect.set(host, name, (/** @type {Matrix[]} */ jobs) => {
    for (const { rows, columns } of jobs) decompositionFlops += cost(Math.max(rows, columns), Math.min(rows, columns));
    original(jobs);
  });
}

const totals = () => ({
  ...device.counts,
  ...device.cache.traffic,
  ...seconds,
  launches: device.launches,
  decompositionFlops,
});
setThreads(Number(options.threads));
selectDevice(device);
const { run, release } = await prepareSweep(positionals[0], positionals[1], options);
const [before, sweep, after] = [totals(), await run(), totals()];
await release();

/** @param {keyof typeof before} key */
const of = (key) => after[key] - before[key];
const [onDevice, onHost, bus] = [
  of("deviceFlops"),
  of("hostFlops") + of("decompositionFlops"),
  of("sent") + of("received"),
];
const model = {
  "kernels, at the roofline": of("onCard"),
  launches: A100.launch * of("launches"),
  bus: bus / A100.busBytes,
};
/** @param {number} count */
const giga = (count) => (count / 1e9).toFixed(1);
console.log(`Energy ${sweep.energy}, from ${sweep.products} products

Counted
launches | ${of("launches")}, of which ${of("planLaunches")} for plans
GFLOP on the card | ${giga(onDevice)}, or ${((100 * onDevice) / (onDevice + onHost)).toFixed(2)}%
GFLOP on the host | ${giga(onHost)}, of which ${giga(of("decompositionFlops"))} in decompositions
GB over the bus | ${giga(of("sent"))} to the card, ${giga(of("received"))} back
operations for each byte | ${(onDevice / bus).toFixed(0)}
GiB on the card at most | ${(after.peakMemory / 2 ** 30).toFixed(1)}

Measured here, in seconds
the card's work, done by the processor | ${of("standingIn").toFixed(1)}
the host's own work | ${(sweep.seconds - of("standingIn")).toFixed(1)}

A MODEL of an A100, in seconds. No card has run this.`);
for (const [part, time] of Object.entries(model)) console.log(`${part} | ${time.toFixed(1)}`);
console.log(
  `the sweep, with the host's work as here | ${Object.values(model)
    .reduce((a, b) => a + b, sweep.seconds - of("standingIn"))
    .toFixed(1)}`,
);
