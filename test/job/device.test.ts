// What needs no OpenCL. The tests in test/device run on it.
import { describe, expect, test } from "vitest";
import { chooseDevice } from "../../src/job/device.js";
import { DeviceCache, homeOf, Mirror } from "../../src/kernel/device/cache.js";
import type { DeviceInfo, Driver } from "../../src/kernel/device/driver.js";
import { folderWith, refusalOf, weft } from "../cli/support.js";

const device = (kind: string, hasDoubles = true) => ({ name: kind, kind, hasDoubles }) as DeviceInfo;

describe("the choice of a device", () => {
  const node = [device("processor"), device("card", false), device("card"), device("card"), device("card")];
  const choose = (found: DeviceInfo[] | string, wanted: "auto" | number, place = 0, notes: string[] = []) =>
    chooseDevice(found, wanted, place, { note: (text) => notes.push(text), warn: () => undefined });

  test("the ranks of a host take its cards in turn", () => {
    expect([0, 1, 2, 3].map((place) => choose(node, "auto", place))).toEqual([2, 3, 4, 2]);
    expect([0, 1].map((place) => choose(node, 4, place))).toEqual([4, 2]);
    expect(choose(node, 0, 1)).toBe(0);
  });

  test("auto says why it stays on the processor", () => {
    const notes: string[] = [];
    for (const found of [node.slice(0, 2), "OpenCL is not installed"])
      expect(choose(found, "auto", 0, notes)).toBeUndefined();
    expect(notes).toEqual([
      expect.stringContaining("no card with double precision"),
      expect.stringContaining("not installed"),
    ]);
  });

  test("a device that is missing or lacks double precision is refused", async () => {
    expect((await refusalOf(() => choose(node, 5))).message).toContain("no device 5");
    expect((await refusalOf(() => choose(node, 1))).message).toContain("no double precision");
  });

  test.each([
    [["--device", "auto"], {}, 0, "runs on the processor"],
    [["--device", "0"], {}, 2, "There is no device 0"],
    [["--device", "gpu"], {}, 2, "Give auto, cpu, or a number"],
    [["--device-memory", "1G"], {}, 2, "need a device"],
    [[], { WEFT_DEVICE: "first" }, 2, 'WEFT_DEVICE is "first"'],
  ])("without a driver, the command answers %j in %j", async (flags, env, status, message) => {
    const input = "hamiltonian: {model: {name: heisenberg, size: [2]}}";
    const outcome = await weft(folderWith(), ["run", "-", "--output", "a.h5", ...flags], {
      input,
      env: { ...env, OCL_ICD_VENDORS: folderWith() },
    });
    expect(outcome.stderr).toContain(message);
    expect(outcome.status).toBe(status);
  });
});

describe("the cache of a device's memory", () => {
  /** A cache of `cap` numbers on a device that has room for `room`, and three arrays of one number. */
  function cacheOf(cap: number, room = cap) {
    const live = new Set<Float64Array>();
    const driver = {
      info: { name: "card", largestBuffer: Infinity },
      allocate: () => (live.size < room ? [...live.add(new Float64Array(1))].at(-1) : undefined),
      release: (memory: Float64Array) => live.delete(memory),
      write: (memory: Float64Array, _: number, source: Float64Array) => memory.set(source),
      read: (target: Float64Array, memory: Float64Array) => target.set(memory),
      finishWritesAhead: () => undefined,
    };
    const arrays = [1, 2, 3].map((value) => Float64Array.of(value));
    const mirrors = arrays.map((array) => new Mirror(homeOf(array), true));
    const held = () => mirrors.map(({ memory }) => (memory as Float64Array | undefined)?.[0]);
    return { cache: new DeviceCache(driver as unknown as Driver, 8 * cap), arrays, mirrors, held };
  }

  test.each([
    [2, 9],
    [9, 2],
  ])("with a cap of %i and room for %i, it gives up the oldest copy and saves what is new in it", (cap, room) => {
    const { cache, arrays, mirrors, held } = cacheOf(cap, room);
    for (const at of [0, 1, 0]) cache.load([mirrors[at]]);
    (mirrors[1].memory as Float64Array)[0] = 7;
    mirrors[1].isOnHost = false;
    cache.load([mirrors[2]]);
    expect([held(), arrays[1][0]]).toEqual([[1, undefined, 3], 7]);
    expect(cache.traffic).toEqual({ sent: 24, received: 8, peakMemory: 16 });
  });

  test("a copy made ahead displaces nothing that the last step used", () => {
    const { cache, mirrors, held } = cacheOf(2);
    cache.load(mirrors.slice(0, 2));
    cache.prefetch([mirrors[2]]);
    expect(held()).toEqual([1, 2, undefined]);
    cache.load([mirrors[1]]);
    cache.prefetch([mirrors[2]]);
    expect(held()).toEqual([undefined, 2, 3]);
  });

  test("a device that is full below the cap is named, with the cure", () => {
    const { cache, mirrors } = cacheOf(3, 2);
    expect(() => cache.load(mirrors)).toThrow(/card has run out of memory.*--resume and a lower --device-memory/);
  });
});
