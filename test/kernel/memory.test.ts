import { beforeAll, describe, expect, it } from "vitest";
import { selectKernel } from "../../src/kernel/backend.js";
import * as kernel from "../../src/kernel/index.js";
import { nativePaths, randomNumbers } from "./support.js";

const { allocate, allocateAs, allocateZeros, memoryUsage, release, setMemoryLimit, trimMemory } = kernel;
const MIB = 2 ** 20;

describe.each(["portable", ...nativePaths.slice(0, 1)])("memory on %s", (path) => {
  beforeAll(() => void selectKernel(path));

  it("counts live arrays, and ignores foreign arrays, subarrays and second releases", () => {
    const before = memoryUsage().live;
    const array = allocateAs("single", 1000).fill(1);
    release(new Float64Array(4));
    release(array.subarray(0));
    expect(array).toEqual(new Float32Array(1000).fill(1));
    expect(memoryUsage().live - before).toBeGreaterThanOrEqual(4000);
    release(array);
    release(array);
    expect(memoryUsage().live).toBe(before);
  });

  it("clears reused memory on request, and keeps it from the array that had it before", () => {
    const old = allocate(500).fill(7);
    release(old);
    const fresh = allocateZeros(500);
    old[3] = 7;
    expect(fresh).toEqual(new Float64Array(500));
    release(fresh);
  });

  it("refuses impossible lengths", () => {
    for (const length of [-1, 0.5, NaN, 2 ** 50]) expect(() => allocate(length)).toThrow(RangeError);
  });
});

describe.runIf(nativePaths.length > 0)("the native pool", () => {
  beforeAll(() => void selectKernel(nativePaths[0]));

  it("keeps arrays intact and the resident size near the peak under churn", () => {
    const random = randomNumbers(1);
    const held: { array: Float64Array; mark: number }[] = [];
    for (let turn = 0; turn < 600; turn++) {
      const slot = Math.floor(random() * 12);
      if (held[slot]) {
        const { array, mark } = held[slot];
        for (let i = array.length - 1; i >= 0; i -= 499) if (array[i] !== mark) expect.fail("an array was overwritten");
        release(array);
      }
      held[slot] = { array: allocate(Math.ceil(4e6 ** Math.sqrt(random()))).fill(turn), mark: turn };
    }
    expect(memoryUsage().resident).toBeLessThan(memoryUsage().peak + 26 * MIB);
    for (const { array } of held) release(array);
    trimMemory();
    expect(memoryUsage().resident).toBe(0);
  });

  it("gives free pages back above the limit", () => {
    setMemoryLimit(8 * MIB);
    release(allocateZeros(4 * MIB));
    expect(memoryUsage().resident).toBeLessThanOrEqual(8 * MIB);
    setMemoryLimit(Infinity);
  });
});
