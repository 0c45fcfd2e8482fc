import type { Dataset } from "h5wasm/node";
import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cube, list } from "../../src/algorithms/observables/datasets.js";
import { loadHdf5 } from "../../src/io/hdf5/library.js";
import { partsOf } from "../../src/io/hdf5/read.js";
import { readResult, readSummary } from "../../src/io/result/read.js";
import type { Result, Summary } from "../../src/io/result/types.js";
import { writeResult } from "../../src/io/result/write.js";
import { InputError } from "../../src/runtime/errors.js";
import { folderWith, refusalOf, ROOT } from "../cli/support.js";
import { sampleResult } from "./samples.js";

const fixture = (kind: string): string => join(ROOT, `test/fixtures/format-1-${kind}.h5`);

/** The path of the sample result with these datasets too, and what it holds. */
function written(datasets: Result["states"][number]["datasets"]): [string, Result] {
  const path = join(folderWith(), "a.h5");
  const { states, ...rest } = sampleResult(-1 / 3, path);
  const result = { ...rest, states: [{ ...states[0], datasets: { ...states[0].datasets, ...datasets } }] };
  writeResult({ path, draft: `${path}.draft` }, result);
  return [path, result];
}

const counting = (length: number): Float64Array => new Float64Array(length).map((_, index) => index + 0.5);

/** What `read` gives for copies of a file that have 512 bytes zeroed, each at another place. A refusal is left out. */
async function readingsWithZeros<T>(whole: Buffer, step: number, read: (path: string) => Promise<T>): Promise<T[]> {
  const folder = folderWith();
  const readings: T[] = [];
  for (let start = 0; start < whole.length; start += step) {
    const path = join(folder, `${start}.h5`);
    writeFileSync(path, Buffer.from(whole).fill(0, start, Math.min(whole.length, start + 512)));
    await read(path).then(
      (reading) => readings.push(reading),
      (error: unknown) => expect(error instanceof InputError && error.message).toMatch(/damaged/),
    );
  }
  return readings;
}

const anywhere = (summary: Summary) => ({ ...summary, output: expect.any(String) as string });

test("a result with 512 bytes zeroed anywhere is called damaged, or reads as it was written", async () => {
  const [path, result] = written({ rdm2: cube(counting(4 ** 4), 4, 4) });
  for (const reading of await readingsWithZeros(readFileSync(path), 500, readResult))
    expect(reading).toEqual({ ...result, summary: anywhere(result.summary) });
  expect.assertions(Math.ceil(readFileSync(path).length / 500));
});

test("a result from before the checksums does not hang when it is zeroed, and its summary stays right", async () => {
  const summary = await readSummary(fixture("released"));
  const readings = await readingsWithZeros(readFileSync(fixture("released")), 512, readSummary);
  expect(readings.length).toBeGreaterThan(0);
  for (const reading of readings) expect(reading).toEqual(anywhere(summary));
});

test("a damaged result that is copied over opens again, in the same process", async () => {
  const whole = readFileSync(fixture("released"));
  const heap = whole.indexOf("GCOL");
  const path = join(folderWith({ "a.h5": Buffer.from(whole).fill(0, heap, heap + 4) }), "a.h5");
  await refusalOf(() => readSummary(path));
  writeFileSync(path, readFileSync(fixture("checksums")));
  expect(await readSummary(path)).toEqual(anywhere(await readSummary(fixture("checksums"))));
});

test("one changed digit of the summary is found", async () => {
  const [path] = written({});
  writeFileSync(path, readFileSync(path, "latin1").replace("-0.333", "-0.334"), "latin1");
  expect((await refusalOf(() => readSummary(path))).cause).toMatch(/\/summary does not match its checksum/);
});

test("the checksum is the SHA-256 of a dataset's bytes, and the library can add to the file", async () => {
  const [path, result] = written({});
  const file = new (await loadHdf5()).File(path, "a");
  const rdm1 = file.get("states/0/rdm1") as Dataset;
  const digest = createHash("sha256").update(Float64Array.of(1.5, 0, 0, 0.5));
  expect(rdm1.get_attribute("sha256", true)).toBe(digest.digest("hex"));
  rdm1.create_attribute("note", "mine");
  file.create_dataset({ name: "geometry", data: ["N 0 0 0"] });
  file.close();
  expect(await readResult(path)).toEqual(result);
});

test("a dataset of several parts and texts that fill several heaps come back whole", async () => {
  const names = Array.from({ length: 5000 }, (_, index) => "é".repeat(index % 9));
  const rdm2s = { data: counting(2 * 1100 ** 2), shape: [2, 1100, 1100] };
  const [path] = written({ rdm2s, "groups/names": list(names) });
  const [{ datasets }] = (await readResult(path)).states;
  expect(datasets["groups/names"].data).toEqual(names);
  expect(datasets["rdm2s"].shape).toEqual(rdm2s.shape);
  expect(Buffer.from((datasets["rdm2s"].data as Float64Array).buffer).equals(Buffer.from(rdm2s.data.buffer))).toBe(
    true,
  );
});

test("the parts of rdm2s for 194 orbitals are small, and cover it", () => {
  const sizes = [...partsOf([3, 194, 194, 194, 194])].map((ranges) =>
    ranges.reduce((size, [start, end]) => size * (end - start), 194 ** (5 - ranges.length)),
  );
  expect(Math.max(...sizes)).toBeLessThan(2 ** 24);
  expect(sizes.reduce((sum, size) => sum + size)).toBe(3 * 194 ** 4);
});
