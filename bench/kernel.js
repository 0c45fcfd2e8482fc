// Measures the kernel on the shapes that DMRG gives it. Run `npm run build` first.
//   node bench/kernel.js [products] [planning] [decompositions] [--threads 1] [--single] [--only <pattern>]
import { parseArgs } from "node:util";
import { selectKernel } from "#dist/kernel/backend.js";
import * as kernel from "#dist/kernel/index.js";

/**
 * Adds one task whose streamed operand starts at `at`, and returns that operand's length.
 * @typedef {(builder: kernel.PlanBuilder, at: number) => number} Shape
 */

const { PlanBuilder, SCRATCH, View } = kernel;
const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: { threads: { type: "string" }, single: { type: "boolean" }, only: { type: "string" } },
});
const precision = options.single ? "single" : "double";
/** @param {string} name @returns {boolean} */
const selected = (name) => new RegExp(options.only ?? "").test(name);
/** @param {string} name @param {...string} cells @returns {void} */
const printRow = (name, ...cells) => console.log(name.padEnd(34) + cells.map((cell) => cell.padStart(11)).join(""));

/** Cold operands are read in turn from this many elements, which must be more than the caches hold. */
const STREAM_LENGTH = 1 << 27;
const [STREAM, RESIDENT] = [0, 1];
const [c, a, b] = [new View(), new View(), new View()];

/** @returns {() => number} */
function randomNumbers() {
  let state = 1;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}

/** @param {number} repeats @param {() => void} work @returns {number} */
function shortestSeconds(repeats, work) {
  const times = Array.from({ length: repeats }, () => {
    const start = performance.now();
    work();
    return (performance.now() - start) / 1000;
  });
  return Math.min(...times);
}

/** @param {number} d @param {number} n @param {number} count @param {boolean} transposed @returns {Shape} */
const spread = (d, n, count, transposed) => (builder, at) => {
  a.set(STREAM, at, transposed ? 1 : d, transposed ? d : 1, d * d);
  b.set(RESIDENT, 1, n + 3, 1, 0);
  builder.multiply(c.set(SCRATCH, 0, n, 1, d * n), a, b, d, n, d, count, 1, false);
  return count * d * d;
};

/** @param {number} d @param {number} m @param {number} count @param {boolean} transposed @returns {Shape} */
const reduce = (d, m, count, transposed) => (builder, at) => {
  a.set(RESIDENT, 1, 2 * d, 1, 2 * d * m);
  b.set(STREAM, at, transposed ? 1 : d, transposed ? d : 1, d * d);
  builder.multiply(c.set(SCRATCH, 0, d, 1, 0), a, b, m, d, d, count, 1, false);
  return count * d * d;
};

/** @param {number} d @param {number} count @returns {Shape} */
const rotate = (d, count) => (builder, at) => {
  a.set(RESIDENT, 0, 1, d, 0);
  b.set(STREAM, at, 3 * d, 1, 3 * d * d);
  builder.multiply(c.set(SCRATCH, 0, d, 1, d * d), a, b, d, d, 3 * d, count, 1, false);
  return count * 3 * d * d;
};

/** @param {number} m @param {number} n @param {number} k @param {boolean} transposed @returns {Shape} */
const plain = (m, n, k, transposed) => (builder, at) => {
  b.set(STREAM, at, transposed ? 1 : n, transposed ? k : 1, 0);
  builder.multiply(c.set(SCRATCH, 0, n, 1, 0), a.set(RESIDENT, 0, k, 1, 0), b, m, n, k, 1, 1, false);
  return k * n;
};

/**
 * Spreads and reductions of unpredictable sizes, as point-group symmetry gives them.
 * @param {number} largest
 * @param {number} longest
 * @returns {Shape}
 */
function mixture(largest, longest) {
  const random = randomNumbers();
  /** @param {number} most @returns {number} */
  const upTo = (most) => 1 + Math.floor(most * random());
  return (builder, at) => {
    const d = upTo(largest);
    return (upTo(2) === 1 ? spread : reduce)(d, d * upTo(4), upTo(longest), upTo(2) === 1)(builder, at);
  };
}

/** @returns {Map<string, Shape>} */
function productShapes() {
  /** @type {Map<string, Shape>} */
  const shapes = new Map();
  for (const [name, shape, transposition] of /** @type {const} */ ([
    ["spread", spread, " At"],
    ["reduce", reduce, " Bt"],
  ])) {
    for (const d of [2, 5, 11, 21, 45, 90, 200]) {
      shapes.set(`${name} d=${d}`, shape(d, 3 * d, d > 50 ? 6 : 20, false));
      shapes.set(`${name} d=${d}${transposition}`, shape(d, 3 * d, d > 50 ? 6 : 20, true));
    }
  }
  for (const d of [5, 21, 90]) shapes.set(`rotate d=${d}`, rotate(d, 20));
  for (const m of [4, 20, 60, 200]) {
    for (const n of [25, 900, 10000]) shapes.set(`mix ${m}x${n}x200`, plain(m, n, 200, false));
  }
  for (const m of [20, 80, 400]) shapes.set(`gram ${m}x${m}x2000`, plain(m, m, 2000, true));
  shapes.set("square 1500", plain(1500, 1500, 1500, false));
  shapes.set("mixture d<=3 count<=4", mixture(3, 4));
  shapes.set("mixture d<=10 count<=30", mixture(10, 30));
  return shapes.set("mixture d<=30 count<=30", mixture(30, 30));
}

/** @returns {void} */
function benchmarkProducts() {
  const buffers = [STREAM_LENGTH, 1 << 22].map((length) => kernel.allocateAs(precision, length).fill(0.5));
  let at = 0;
  /** @param {Shape} shape @param {number} tasks @param {boolean} cold @returns {kernel.Plan} */
  const planOf = (shape, tasks, cold) => {
    const builder = new PlanBuilder();
    for (let task = 0; task < tasks; task++) {
      if (task % Math.ceil(tasks / 64) === 0) builder.beginGroup();
      const length = shape(builder, cold ? at : 0);
      if (cold) at = (at + length + 1000) % (STREAM_LENGTH - (1 << 22));
    }
    return builder.finish();
  };
  /** @param {Shape} shape @param {boolean} cold @returns {string[]} */
  const measure = (shape, cold) => {
    const probe = planOf(shape, 16, false);
    const tasks = Math.ceil(3e8 / (probe.flops / 16 + 1e4)) * kernel.threadCount();
    const plans = Array.from({ length: 5 }, () => planOf(shape, tasks, cold));
    const seconds = Math.min(...plans.map((plan) => shortestSeconds(1, () => plan.run(buffers))));
    for (const plan of [probe, ...plans]) plan.release();
    return [(plans[0].flops / seconds / 1e9).toFixed(1), ((seconds / tasks) * 1e9).toFixed(0)];
  };
  printRow("product", "hot GFLOP/s", "ns/task", "cold", "ns/task");
  for (const [name, shape] of productShapes()) {
    if (selected(name)) printRow(name, ...measure(shape, false), ...measure(shape, true));
  }
  buffers.forEach(kernel.release);
}

/** @returns {void} */
function benchmarkPlanning() {
  const tasks = 200_000;
  const builder = new PlanBuilder();
  const planning = shortestSeconds(10, () => {
    for (let task = 0; task < tasks; task++) {
      if (task % 20 === 0) builder.beginGroup();
      const d = 1 + (task % 7);
      c.set(SCRATCH, 0, d, 1, d * d);
      builder.multiply(c, a.set(0, task, d, 1, d * d), b.set(1, task, d, 1, 0), d, d, d, 10, 0.5, true);
    }
    builder.finish().release();
  });
  printRow("planning, ns/task", ((planning / tasks) * 1e9).toFixed(1));
  const allocating = shortestSeconds(5, () => {
    for (let turn = 0; turn < 1000; turn++) kernel.release(kernel.allocate(100 * turn));
  });
  printRow("allocate and release, ns", (allocating * 1e6).toFixed(0));
}

/**
 * A Gram matrix whose spectrum falls by about `decades` orders of magnitude.
 * @param {number} size
 * @param {number} decades
 * @returns {kernel.Matrix & kernel.SymmetricMatrix}
 */
function densityMatrix(size, decades) {
  /** @param {number} at @returns {number} */
  const weight = (at) => 10 ** ((-decades * (at % size)) / size / 2);
  const random = randomNumbers();
  const factor = new Float64Array(size * size).map((_, at) => (random() - 0.5) * weight(at));
  const builder = new PlanBuilder();
  builder.multiply(
    c.set(0, 0, size, 1, 0),
    a.set(1, 0, size, 1, 0),
    b.set(1, 0, 1, size, 0),
    size,
    size,
    size,
    1,
    1,
    false,
  );
  const data = new Float64Array(size * size);
  builder.finish().run([data, factor]);
  return { size, rows: size, columns: size, data };
}

/** @returns {void} */
function benchmarkDecompositions() {
  printRow("decomposition, ms", "default", "no LAPACK");
  for (const [name, decompose, decades, largest] of /** @type {const} */ ([
    ["eigen, flat", kernel.symmetricEigen, 0, 1200],
    ["eigen, decaying", kernel.symmetricEigen, 20, 1200],
    ["QR", kernel.orthogonalFactors, 0, 1200],
    ["SVD, decaying", kernel.singularValues, 12, 500],
  ])) {
    for (const size of [8, 24, 60, 120, 250, 500, 1200].filter((size) => size <= largest && selected(name))) {
      const matrix = densityMatrix(size, decades);
      const times = [undefined, "none"].map((lapack) => {
        selectKernel(undefined, lapack);
        return shortestSeconds(size > 300 ? 2 : 10, () => decompose([{ ...matrix, data: matrix.data.slice() }]));
      });
      printRow(`${name} ${size}`, ...times.map((seconds) => (seconds * 1000).toPrecision(3)));
    }
  }
}

/** @type {Record<string, () => void>} */
const sections = { products: benchmarkProducts, planning: benchmarkPlanning, decompositions: benchmarkDecompositions };
kernel.setThreads(Number(options.threads ?? 1));
const { vectorPath, threads, lapack } = kernel.kernelInfo();
const peak = kernel.measurePeak(precision).toFixed(1);
console.log(`${vectorPath}, ${threads} thread(s), ${precision}, LAPACK ${lapack ?? "none"}, peak ${peak} GFLOP/s`);
for (const name of positionals.length > 0 ? positionals : Object.keys(sections)) sections[name]();
