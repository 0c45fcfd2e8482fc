/** Measures a device, and checks it against the processor, on plans like those of Hψ. */
import { selectDevice, selectedDevice } from "../backend.js";
import { KernelBuffer } from "../buffer.js";
import { measurePeak } from "../peak.js";
import { PlanBuilder } from "../plan-builder.js";
import type { Plan } from "../plan.js";
import { SCRATCH } from "../task-format.js";
import type { HostArray, Precision } from "../types.js";
import { View } from "../view.js";
import { Accelerator, type Speeds } from "./accelerator.js";
import type { Driver } from "./driver.js";

/** The rows of a block, and the operators of a stack. */
const [BLOCK, OPERATORS] = [64, 4];
const MEASURING_MILLISECONDS = 100;
const BUS_BYTES = 2 ** 24;
/** The share of its peak that the processor reaches in Hψ. */
const HOST_EFFICIENCY = 0.7;

/** σ_g = Σ_w L_w ψ R_wᵀ for so many groups. Slot 0 has all σ, and slot 1 the operators, of which the first serves as ψ. */
function productPlan(size: number, groups: number): Plan {
  const [builder, area] = [new PlanBuilder(), size * size];
  const view = (slot: number, offset: number, stack: number): View => new View().set(slot, offset, size, 1, stack);
  for (let group = 0; group < groups; group++) {
    builder.beginGroup();
    builder.multiply(view(SCRATCH, 0, area), view(1, 0, area), view(1, 0, 0), size, size, size, OPERATORS, 1, false);
    const transposed = new View().set(1, 0, 1, size, area);
    builder.multiply(
      view(0, group * area, 0),
      view(SCRATCH, 0, area),
      transposed,
      size,
      size,
      size,
      OPERATORS,
      1 / (group + 1),
      false,
    );
  }
  return builder.finish();
}

function operatorsOf(size: number, precision: Precision): HostArray {
  const numbers = Float64Array.from({ length: OPERATORS * size * size }, (_, at) => Math.sin(at * at));
  return precision === "double" ? numbers : Float32Array.from(numbers);
}

/** Has this device do all of some work. */
function onDevice<Value>(driver: Driver, work: () => Value): Value {
  const before = selectedDevice();
  selectDevice(new Accelerator(driver, { cap: driver.info.memory, share: 1 }));
  try {
    return work();
  } finally {
    selectDevice(before);
  }
}

/** The first call also compiles, and does not count. */
function shortestSeconds(driver: Driver, work: () => void): number {
  const times: number[] = [];
  for (let deadline = Infinity; times.length < 2 || performance.now() < deadline;) {
    const start = performance.now();
    work();
    driver.flush(true);
    times.push(performance.now() - start);
    if (times.length === 1) deadline = performance.now() + MEASURING_MILLISECONDS;
  }
  return Math.min(...times.slice(1)) / 1000;
}

function timeOfProducts(
  driver: Driver,
  precision: Precision,
  size: number,
  groups: number,
): { seconds: number; flops: number } {
  return onDevice(driver, () => {
    const plan = productPlan(size, groups);
    const operands = [
      KernelBuffer.allocate(precision, groups * size * size),
      KernelBuffer.from(operatorsOf(size, precision)),
    ];
    const seconds = shortestSeconds(driver, () => plan.run(operands));
    for (const each of [plan, ...operands]) each.release();
    return { seconds, flops: plan.flops };
  });
}

/** In flops a second, of weft's own kernel. */
export function measureDevice(driver: Driver, precision: Precision): number {
  const { seconds, flops } = timeOfProducts(driver, precision, BLOCK, 8 * driver.info.computeUnits);
  return flops / seconds;
}

export function measureSpeeds(driver: Driver): Speeds {
  const [memory, source] = [driver.allocate(BUS_BYTES), new Uint8Array(BUS_BYTES)];
  const busBytes =
    memory === undefined ? 1 : BUS_BYTES / shortestSeconds(driver, () => driver.write(memory, 0, source));
  if (memory !== undefined) driver.release(memory);
  const latency = timeOfProducts(driver, "double", 1, 1).seconds;
  return {
    deviceFlops: measureDevice(driver, "double"),
    hostFlops: 1e9 * HOST_EFFICIENCY * measurePeak("double"),
    busBytes,
    latency,
  };
}

/** The largest difference from the processor's results, over the largest of those. The sizes reach each tile, and none fills one. */
export function deviceError(driver: Driver, precision: Precision): number {
  const errors = [3, 13, 29, 61].map((size) => {
    const compute = (): HostArray => {
      const [plan, operators] = [productPlan(size, OPERATORS), operatorsOf(size, precision)];
      const result = operators.map(() => NaN);
      plan.run([result, operators]);
      plan.release();
      return result;
    };
    const [own, expected] = [onDevice(driver, compute), Array.from(compute())];
    return Math.max(...expected.map((value, at) => Math.abs(value - own[at]))) / Math.max(...expected.map(Math.abs));
  });
  return Math.max(...errors);
}
