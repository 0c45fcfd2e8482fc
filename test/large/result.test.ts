import { join } from "node:path";
import { expect, test } from "vitest";
import { readResult } from "../../src/io/result/read.js";
import { writeResult } from "../../src/io/result/write.js";
import { cube } from "../../src/algorithms/observables/datasets.js";
import { folderWith } from "../cli/support.js";
import { sampleResult } from "../io/samples.js";

test("rdm2s of 116 orbitals, which passes both 2 and 4 GiB, is written and read", async () => {
  const path = join(folderWith(), "a.h5");
  const data = new Float64Array(3 * 116 ** 4);
  const marked = [0, 2 ** 28 - 1, 2 ** 28, 2 ** 29 - 1, 2 ** 29, data.length - 1];
  for (const index of marked) data[index] = index + 0.5;
  const { states, ...rest } = sampleResult(-1);
  const datasets = { rdm2s: cube(data, 116, 4), ...states[0].datasets };
  writeResult({ path, draft: `${path}.draft` }, { ...rest, states: [{ ...states[0], datasets }] });

  const { rdm2s, ...after } = (await readResult(path)).states[0].datasets;
  expect(rdm2s.shape).toEqual([3, 116, 116, 116, 116]);
  expect(marked.map((index) => rdm2s.data[index])).toEqual(marked.map((index) => index + 0.5));
  expect(after).toEqual(states[0].datasets);
});
