import { threadCount } from "./backend.js";
import { allocateAs, release } from "./memory.js";
import { PlanBuilder } from "./plan-builder.js";
import { SCRATCH } from "./task-format.js";
import type { Precision } from "./types.js";
import { View } from "./view.js";

const MEASURING_MILLISECONDS = 60;
const PRODUCTS_PER_THREAD = 200;

/** Shapes m, n, k that fill every path's tiles and stay in the first or second cache level. */
const SHAPES = [
  [24, 64, 48],
  [96, 64, 96],
];

function bestRate(precision: Precision, [m, n, k]: number[]): number {
  const builder = new PlanBuilder();
  const a = new View().set(0, k * n, k, 1, 0);
  const b = new View().set(0, 0, n, 1, 0);
  const c = new View().set(SCRATCH, 0, n, 1, 0);
  for (let product = 0; product < PRODUCTS_PER_THREAD * threadCount(); product++) {
    builder.beginGroup();
    builder.multiply(c, a, b, m, n, k, 1, 1, false);
  }
  const plan = builder.finish();
  const operands = allocateAs(precision, k * (m + n)).fill(0.5);
  const deadline = performance.now() + MEASURING_MILLISECONDS;
  let shortest = Infinity;
  do {
    const start = performance.now();
    plan.run([operands]);
    shortest = Math.min(shortest, performance.now() - start);
  } while (performance.now() < deadline);
  plan.release();
  release(operands);
  return plan.flops / shortest / 1e6;
}

/** GFLOP/s of the best in-cache product, on all threads together. */
export function measurePeak(precision: Precision): number {
  return Math.max(...SHAPES.map((shape) => bestRate(precision, shape)));
}

/** The milliseconds that the work below takes on the reference machine, a Xeon at 2 GHz. */
const REFERENCE_MILLISECONDS = 0.72;

/**
 * The speed of one thread at making and looking up small objects, over that of the reference machine. The work is V8's
 * own, so it needs no time to be compiled. The median of many short runs ignores those that another process has interrupted.
 */
export function measureScalarSpeed(): number {
  const text = JSON.stringify(Array.from({ length: 500 }, (_, i) => ({ sector: i, dims: [i, i / 7], name: `n${i}` })));
  const times: number[] = [];
  for (const deadline = performance.now() + MEASURING_MILLISECONDS; times.length < 9 || performance.now() < deadline;) {
    const start = performance.now();
    JSON.parse(text);
    times.push(performance.now() - start);
  }
  return REFERENCE_MILLISECONDS / times.sort((a, b) => a - b)[times.length >> 1];
}
