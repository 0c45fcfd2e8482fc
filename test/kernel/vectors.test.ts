import { beforeAll, describe, expect, it } from "vitest";
import { selectKernel } from "../../src/kernel/backend.js";
import { combine, copy, divideByShifted, dot, dots, setThreads } from "../../src/kernel/index.js";
import { allPaths, largestDifference, randomArray } from "./support.js";

describe.each(allPaths)("vectors on %s", (path) => {
  beforeAll(() => void selectKernel(path));

  it.each([0, 1, 7, 45, 100_003])("follow their definitions at length %i", (length) => {
    const [x, y, z] = [1, 2, 3].map((seed) => randomArray(length, seed));
    const overlaps = [y, z].map((vector) => vector.reduce((sum, element, i) => sum + element * x[i], 0));
    expect(largestDifference(dots([y, z], x), overlaps)).toBeLessThan(1e-9);

    const target = new Float64Array(length).fill(NaN);
    const expectTarget = (element: (i: number) => number): void => {
      const expected = x.map((_, i) => element(i));
      expect(largestDifference(target, expected)).toBeLessThan(1e-13);
    };
    combine(target, [x, y], [2, -1], 0);
    expectTarget((i) => 2 * x[i] - y[i]);
    combine(target, [y], [0.5], 0.5);
    expectTarget((i) => x[i]);
    combine(target, [], [], 3);
    expectTarget((i) => 3 * x[i]);
    divideByShifted(target, target, z, 0.25, 0.1);
    expectTarget((i) => (3 * x[i]) / (Math.sign(z[i] - 0.25) * Math.max(0.1, Math.abs(z[i] - 0.25))));
    combine(target.fill(NaN), [], [], 0);
    expectTarget(() => 0);

    const singles = new Float32Array(length);
    copy(singles, x);
    copy(target, singles);
    expectTarget((i) => Math.fround(x[i]));
  });

  it("gives the same bits on any number of threads", () => {
    const [x, y] = [1, 2].map((seed) => randomArray(300_001, seed));
    const results = [1, 2, 7].map((threads) => {
      setThreads(threads);
      return dot(x, y);
    });
    expect(new Set(results).size).toBe(1);
  });

  it("raises a zero denominator to the floor", () => {
    const x = Float64Array.of(1);
    divideByShifted(x, x, Float64Array.of(2), 2, 0.25);
    expect(x[0]).toBe(4);
  });

  it("copies between overlapping arrays", () => {
    const x = Float64Array.of(1, 2, 3);
    copy(x.subarray(1), x.subarray(0, 2));
    expect([...x]).toEqual([1, 1, 2]);
  });

  it("refuses vectors of different lengths", () => {
    expect(() => dot(new Float64Array(2), new Float64Array(3))).toThrow(/differ in length/);
    expect(() => combine(new Float64Array(2), [new Float64Array(2)], [], 0)).toThrow(/weights/);
  });
});
