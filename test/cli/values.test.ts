import { expect, test } from "vitest";
import { summariesAsCsv } from "../../src/cli/csv.js";
import { parseCount, parseDuration, parseSize } from "../../src/cli/values.js";
import { formatBytes } from "../../src/runtime/bytes.js";
import { sampleResult } from "../io/samples.js";

test("sizes", () => {
  expect(["8G", "500m", "1.5 GiB", "2TB"].map(parseSize)).toEqual([2 ** 33, 500 * 2 ** 20, 1.5 * 2 ** 30, 2 ** 41]);
  for (const text of ["8", "G", "-1G", "0M", "8X"]) expect(() => parseSize(text)).toThrow(/such as 8G/);
});

test("a size that a message names is enough when it is given back", () => {
  for (const bytes of [1, 3e8, 1.05e9, 7.77e10, 2e12]) {
    expect(parseSize(formatBytes(bytes))).toBeGreaterThanOrEqual(bytes);
  }
});

test("durations", () => {
  const texts = ["4h", "1h30m", "0.5s", "10 min", "3:50:00", "1-00:00:01"];
  expect(texts.map(parseDuration)).toEqual([14400, 5400, 0.5, 600, 13800, 86401]);
  for (const text of ["0", "1.5", "1:2:3:4", "1-", "h", "-4h", "0s", "4hx"])
    expect(() => parseDuration(text)).toThrow(/such as 4h/);
});

// The limits are those that `scontrol show job` gives for each `sbatch --time`, which rounds up to minutes.
test("Slurm's spellings of a time", () => {
  const texts = ["30", "59:30", "100:00", "1:2:3", "1-12", "2-00:00", "0-1:30", "UNLIMITED"];
  expect(texts.map(parseDuration)).toEqual([1800, 3570, 6000, 3723, 129_600, 172_800, 5400, Infinity]);
});

test("counts", () => {
  expect(parseCount("12")).toBe(12);
  for (const text of ["0", "1.5", "two", ""]) expect(() => parseCount(text)).toThrow(/whole number/);
});

test("in CSV, text stays text and numbers stay numbers", () => {
  const { summary } = sampleResult(-1.5);
  const states = [{ ...summary.states[0], irrep_name: 'A"' }];
  const [, row] = summariesAsCsv([{ ...summary, states, output: "=1+1,x" }]).split("\n");
  expect(row).toBe(`0,1,1,"A""",2,0,-1.5,-1.5,2,0,true,1,0,0,,,,,,,,,,,,,"'=1+1,x",,,,,,,,,`);
});
