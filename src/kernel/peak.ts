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
