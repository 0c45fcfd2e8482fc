import fc from "fast-check";
import { expect, onTestFinished } from "vitest";
import type { Driver } from "../../src/kernel/device/driver.js";
import {
  Accelerator,
  allocate,
  combine,
  copy,
  divideByShifted,
  dots,
  type HostArray,
  keepOnDevice,
  openClDriver,
  selectDevice,
} from "../../src/kernel/index.js";
import {
  buildPlan,
  operands,
  place,
  type PlacedTask,
  runNaively,
  type Shape,
  tasksOf,
} from "../kernel/random-plans.js";
import { largestDifference, randomArray } from "../kernel/support.js";

/** The first device, until the test ends. */
export function useDevice(share = 1, driver: Driver = openClDriver(0)): Accelerator {
  const device = new Accelerator(driver, { cap: driver.info.memory, share });
  selectDevice(device);
  onTestFinished(() => selectDevice(undefined));
  return device;
}

/** The first device with some members replaced. */
export function driverWith(members: Partial<Driver>): Driver {
  return Object.assign(Object.create(openClDriver(0)) as Driver, members);
}

/** Random plans give what plain loops give, in both precisions, and leave all other elements alone. */
export function checkPlans(shape: fc.Arbitrary<Shape>, numRuns: number, length = { minLength: 4, maxLength: 8 }): void {
  const resultOf = (tasks: PlacedTask[], [target, ...sources]: HostArray[]) => {
    const [plan, result] = [buildPlan(tasks), target.slice()];
    plan.run([result, ...sources]);
    plan.release();
    return result;
  };
  const property = fc.property(fc.array(tasksOf(shape), length), (samples) => {
    const { tasks, lengths } = place(samples);
    const doubles = operands(lengths);
    const [double, single] = [doubles, doubles.map((each) => new Float32Array(each))].map((all) =>
      resultOf(tasks, all),
    );
    runNaively(tasks, doubles);
    expect(largestDifference(double, doubles[0])).toBeLessThan(1e-11);
    expect(largestDifference(single, doubles[0])).toBeLessThan(1e-3);
  });
  fc.assert(property, { seed: 4, numRuns, endOnFailure: true });
}

/** Each operation follows its definition, with a basis that takes two launches. */
export function checkVectors(length: number): void {
  const basis = [1, 2, 3, 4, 5, 6].map((seed) => randomArray(length, seed));
  const [weights, [x, y]] = [[1, -2, 3, 0.5, 0.25, -1], basis];
  const target = keepOnDevice(allocate(length), false);
  const expectTarget = (element: (i: number) => number) => {
    const found = new Float64Array(length);
    copy(found, target);
    expect(
      largestDifference(
        found,
        x.map((_, i) => element(i)),
      ),
    ).toBeLessThan(1e-12);
  };
  const sum = (i: number) => basis.reduce((all, vector, k) => all + weights[k] * vector[i], 0);
  combine(target, basis, weights, 0);
  expectTarget(sum);
  const overlaps = basis.map((vector) => vector.reduce((all, value, i) => all + value * sum(i), 0));
  expect(largestDifference(dots(basis, target), overlaps)).toBeLessThan(1e-13 * (100 + length));
  combine(target, [x], [2], 0.5);
  divideByShifted(target, target, y, 0.25, 0.1);
  expectTarget((i) => (sum(i) / 2 + 2 * x[i]) / (Math.sign(y[i] - 0.25) * Math.max(0.1, Math.abs(y[i] - 0.25))));
  const singles = keepOnDevice(new Float32Array(length), false);
  copy(singles, x);
  copy(target, singles);
  expectTarget((i) => Math.fround(x[i]));
}
