import { closeSync, ftruncateSync, openSync, readSync, writeSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { beforeEach, describe, expect, it } from "vitest";
import { selectKernel } from "../../src/kernel/backend.js";
import { KernelBuffer, PlanBuilder, SCRATCH, setThreads, View, type HostArray } from "../../src/kernel/index.js";
import { folderWith } from "../cli/support.js";
import { buildPlan, families, operands, place, runNaively, tasksOf, type PlacedTask } from "./random-plans.js";
import { allPaths, largestDifference, nativePaths, randomArray } from "./support.js";

function resultOn(path: string, tasks: readonly PlacedTask[], [target, ...sources]: HostArray[]): HostArray {
  selectKernel(path);
  const plan = buildPlan(tasks);
  const result = target.slice();
  plan.run([result, ...sources]);
  plan.release();
  return result;
}

describe("a plan that runs while it is written", () => {
  const [c, a, b] = [new View(), new View(), new View()];
  const size = 24;
  /** Group g sets block g to (g + 1) A·A through the scratch, which it needs more of than the groups before. */
  const writeGroups = (builder: PlanBuilder, groups: number) => {
    for (let group = 0; group < groups; group++) {
      builder.beginGroup();
      builder.multiply(c.set(SCRATCH, group, size, 1, 0), a.set(1, 0, size, 1, 0), a, size, size, size, 1, 1, false);
      builder.add(b.set(0, group * size * size, size, 1, 0), c, size, size, 1, group + 1, false);
    }
  };

  it.each(allPaths.flatMap((path) => [1, 3].map((threads) => [path, threads] as const)))(
    "gives what a finished plan gives, on %s with %i threads",
    (path, threads) => {
      selectKernel(path);
      setThreads(threads);
      const builder = new PlanBuilder();
      const operand = randomArray(size * size, 1);
      const [early, again, expected] = [0, 1, 2].map(() => new Float64Array(900 * size * size));
      builder.writeAndRun([early, operand], () => writeGroups(builder, 900)).run([again, operand]);
      writeGroups(builder, 900);
      builder.finish().run([expected, operand]);
      expect(expected.at(-1)).not.toBe(0);
      expect([largestDifference(early, expected), largestDifference(again, expected)]).toEqual([0, 0]);
    },
  );

  it.each(allPaths)("stops at a task that leaves its buffer, and the builder serves again, on %s", (path) => {
    selectKernel(path);
    setThreads(2);
    const builder = new PlanBuilder();
    const whole = new Float64Array(900 * size * size);
    const buffers = [whole.subarray(0, 800 * size * size), randomArray(size * size, 1)];
    expect(() => builder.writeAndRun(buffers, () => writeGroups(builder, 900))).toThrow(/elements in buffer 0/);
    expect(whole.subarray(800 * size * size).some((value) => value !== 0)).toBe(false);
    expect(builder.writeAndRun(buffers, () => writeGroups(builder, 800)).tasks).toBe(1600);
  });
});

describe("random plans", () => {
  it.each(families.slice(0, 3))("the twin agrees with plain loops on %s blocks", (_, shape, numRuns) => {
    const property = fc.property(fc.array(tasksOf(shape), { maxLength: 6 }), (samples) => {
      const { tasks, lengths } = place(samples);
      const buffers = operands(lengths);
      const actual = resultOn("portable", tasks, buffers);
      runNaively(tasks, buffers);
      expect(largestDifference(actual, buffers[0])).toBeLessThan(1e-12);
    });
    fc.assert(property, { seed: 1, numRuns });
  });

  it.each(families)("every native path agrees with the twin on %s blocks", (_, shape, numRuns) => {
    const property = fc.property(fc.array(tasksOf(shape), { minLength: 4, maxLength: 8 }), (samples) => {
      const { tasks, lengths } = place(samples);
      const doubles = operands(lengths);
      const singles = doubles.map((buffer) => new Float32Array(buffer));
      const expected = resultOn("portable", tasks, doubles);
      for (const path of nativePaths) {
        expect(largestDifference(resultOn(path, tasks, doubles), expected), path).toBeLessThan(1e-11);
        expect(largestDifference(resultOn(path, tasks, singles), expected), path).toBeLessThan(1e-3);
      }
    });
    fc.assert(property, { seed: 2, numRuns, endOnFailure: true });
  });

  it.each(nativePaths)("%s repeats bit for bit on any number of threads", (path) => {
    const { tasks, lengths } = place(fc.sample(tasksOf(families[3][1]), { seed: 3, numRuns: 100 }));
    const buffers = operands(lengths);
    const [first, ...others] = [1, 2, 5, 2].map((threads) => {
      selectKernel(path);
      setThreads(threads);
      return resultOn(path, tasks, buffers);
    });
    for (const other of others) expect(largestDifference(other, first)).toBe(0);
  });
});

describe.each(allPaths)("plans on %s", (path) => {
  const view = (buffer: number, offset = 0, row = 2) => new View().set(buffer, offset, row, 1, 0);
  let builder: PlanBuilder;
  beforeEach(() => {
    selectKernel(path);
    builder = new PlanBuilder();
  });

  it("keeps scratch private through the tasks of a group", () => {
    setThreads(3);
    const groups = 5000;
    const source = randomArray(4 * groups, 1);
    for (let group = 0; group < groups; group++) {
      builder.beginGroup();
      builder.add(view(SCRATCH, 7), view(1, 4 * group), 2, 2, 1, 2, false);
      builder.add(view(SCRATCH, 7), view(1, 4 * group), 2, 2, 1, -1, true);
      builder.add(view(0, 4 * group), view(SCRATCH, 7), 2, 2, 1, 1, false);
    }
    const plan = builder.finish();
    const target = new Float64Array(source.length).fill(NaN);
    plan.run([target, source]);
    expect(plan.tasks).toBe(3 * groups);
    expect(largestDifference(target, source)).toBe(0);
  });

  it("overwrites without reading, and leaves the builder empty", () => {
    builder.multiply(view(0), view(1), view(1), 2, 2, 2, 1, 1, false);
    const plan = builder.finish();
    const target = new Float64Array(5).fill(NaN);
    plan.run([target, Float64Array.of(1, 2, 3, 4, NaN)]);
    expect([...target]).toEqual([7, 10, 15, 22, NaN]);
    expect(plan.flops).toBe(16);
    const empty = builder.finish();
    empty.run([]);
    expect([empty.tasks, empty.flops]).toEqual([0, 0]);
  });

  it("refuses buffers that are short, missing or of mixed precision, and a released plan", () => {
    builder.multiply(view(0), view(1), view(2), 2, 2, 2, 1, 1, false);
    const plan = builder.finish();
    for (const short of [0, 1, 2]) {
      const buffers = [0, 1, 2].map((slot) => new Float64Array(slot === short ? 3 : 4));
      expect(() => plan.run(buffers)).toThrow(`needs 4 elements in buffer ${short}, not 3`);
    }
    expect(() => plan.run([new Float64Array(4)])).toThrow(/buffer 1/);
    expect(() => plan.run([new Float64Array(4), new Float32Array(4), new Float64Array(4)])).toThrow(/one precision/);
    plan.release();
    plan.release();
    expect(() => plan.run([])).toThrow(/released/);
  });

  it("keeps offsets above 2^32, and refuses what lies beyond 2^48", () => {
    builder.zero(view(0, 2 ** 48 - 4), 2, 2, 1);
    expect(() => builder.finish().run([new Float64Array(4)])).toThrow(`needs ${2 ** 48} elements`);
    for (const offset of [2 ** 48, -1, 0.5, NaN]) expect(() => builder.zero(view(0, offset), 1, 1, 1)).toThrow(/2\^48/);
    expect(() => builder.zero(view(0, 0, 2 ** 32), 2, 1, 1)).toThrow(/2\^32/);
    builder.zero(view(0, 0, 2 ** 32 - 1), 2 ** 32 - 1, 1, 1);
    expect(() => builder.finish()).toThrow(/beyond 2\^48/);
    expect(builder.finish().tasks).toBe(0);
  });

  it.runIf(path !== "portable")("multiplies operands that lie far beyond 2^32 elements of a file", () => {
    // The file has holes, so it takes only the pages that are written.
    const [file, far] = [join(folderWith(), "sparse"), [2 ** 32 - 2, 2 ** 33 + 5, 3 * 2 ** 32]];
    const descriptor = openSync(file, "w+");
    writeSync(descriptor, Float32Array.of(1, 2, 3, 4), 0, 16, 4 * far[0]);
    writeSync(descriptor, Float32Array.of(5, 6, 7, 8), 0, 16, 4 * far[1]);
    ftruncateSync(descriptor, 4 * (far[2] + 4));
    const buffer = KernelBuffer.map(descriptor, "single", far[2] + 4, false);
    builder.multiply(view(0, far[2]), view(0, far[0]), view(0, far[1]), 2, 2, 2, 1, 1, false);
    builder.finish().run([buffer]);
    buffer.release();
    const product = new Float32Array(4);
    readSync(descriptor, product, 0, 16, 4 * far[2]);
    closeSync(descriptor);
    expect([...product]).toEqual([19, 22, 43, 50]);
  });

  it("refuses bad slots and strides", () => {
    const strided = new View().set(1, 0, 4, 2, 0);
    expect(() => builder.zero(view(SCRATCH + 3), 1, 1, 1)).toThrow(/slot/);
    expect(() => builder.zero(strided, 2, 2, 1)).toThrow(/C needs/);
    expect(() => builder.multiply(view(0), view(1), strided, 2, 2, 2, 1, 1, false)).toThrow(/B needs/);
  });

  it("flushes denormal numbers only inside the native kernel", () => {
    builder.add(view(0), view(1), 1, 1, 1, 1e-10, false);
    const [target, source] = [new Float64Array(1), Float64Array.of(1e-300)];
    builder.finish().run([target, source]);
    expect(target[0] === 0).toBe(path !== "portable");
    expect(source[0] * 1e-10).toBeGreaterThan(0);
  });
});
