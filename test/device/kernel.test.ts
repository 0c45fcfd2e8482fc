import { expect, test, vi } from "vitest";
import { PlanBuilder, SCRATCH, View } from "../../src/kernel/index.js";
import { openClDriver } from "../../src/kernel/index.js";
import { families, shapes } from "../kernel/random-plans.js";
import { largestDifference, randomArray } from "../kernel/support.js";
import { checkPlans, checkVectors, driverWith, useDevice } from "./support.js";

test.each(families)("the device agrees with plain loops on %s blocks", (_, shape, numRuns) => {
  const { counts } = useDevice(1, driverWith({ multiply: undefined }));
  checkPlans(shape, Math.ceil(numRuns / 2));
  expect([counts.deviceFlops > 0, counts.hostFlops]).toEqual([true, 0]);
});

test("the device and the host each take their share of a plan", () => {
  const { counts } = useDevice(0.7);
  checkPlans(families[3][1], 5, { minLength: 40, maxLength: 60 });
  expect(counts.deviceFlops / (counts.deviceFlops + counts.hostFlops)).toBeCloseTo(0.7, 1);
});

test("a thousand groups of one shape take one launch, and each keeps its own scratch", () => {
  const [{ counts }, builder, source] = [useDevice(), new PlanBuilder(), randomArray(4000, 1)];
  const view = (slot: number, offset: number) => new View().set(slot, offset, 2, 1, 0);
  for (let at = 0; at < source.length; at += 4) {
    builder.beginGroup();
    builder.add(view(SCRATCH, 7), view(1, at), 2, 2, 1, 2, false);
    builder.add(view(SCRATCH, 7), view(1, at), 2, 2, 1, -1, true);
    builder.add(view(0, at), view(SCRATCH, 7), 2, 2, 1, 1, false);
  }
  const [plan, target] = [builder.finish(), source.map(() => NaN)];
  plan.run([target, source]);
  expect([largestDifference(target, source), counts.planLaunches]).toEqual([0, 1]);
  expect(() => plan.run([target.subarray(1), source])).toThrow("needs 4000 elements in buffer 0");
});

test("CLBlast takes the large products", () => {
  const multiply = vi.fn(openClDriver(0).multiply);
  useDevice(1, driverWith({ multiply }));
  checkPlans(shapes([256, 270], [256, 270], [256, 270], [1, 2]), 2);
  expect(multiply.mock.calls.length).toBeGreaterThan(8);
});

test.each([1, 63, 65, 100_003])("vectors of length %i follow their definitions", (length) => {
  const { counts } = useDevice();
  checkVectors(length);
  expect([counts.deviceFlops > 0, counts.hostFlops]).toEqual([true, 0]);
});
