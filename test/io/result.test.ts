import type { Dataset } from "h5wasm/node";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadHdf5 } from "../../src/io/hdf5/library.js";
import { readResult } from "../../src/io/result/read.js";
import type { Result } from "../../src/io/result/types.js";
import { writeResult } from "../../src/io/result/write.js";
import { StorageError } from "../../src/runtime/errors.js";
import { folderWith, refusalOf } from "../cli/support.js";
import { sampleResult } from "./samples.js";

const write = (path: string, result: Result) => writeResult({ path, draft: `${path}.draft` }, result);

test("a result is replaced only by a complete one, and the one before is kept", async () => {
  const folder = folderWith();
  const path = join(folder, "résultat 1.h5");
  write(path, sampleResult(-1));
  write(path, sampleResult(-2));
  const incomplete = sampleResult(-3);
  expect(() => write(path, { ...incomplete, summary: { ...incomplete.summary, states: [] } })).toThrow(StorageError);
  expect(await readResult(path)).toEqual(sampleResult(-2, path));
  expect(await readResult(`${path}.prev`)).toEqual(sampleResult(-1, `${path}.prev`));
  expect(readdirSync(folder)).toHaveLength(2);
});

test("every dataset states its formula and unit, and a whole-numbered energy is still a float", async () => {
  const path = join(folderWith(), "a.h5");
  write(path, sampleResult(-1));
  const library = await loadHdf5();
  const file = new library.File(path, "r");
  const datasets = file
    .paths()
    .flatMap((name) => (file.get(name) instanceof library.Dataset ? [file.get(name) as Dataset] : []));
  expect(datasets.length).toBeGreaterThan(20);
  for (const dataset of datasets) expect(Object.keys(dataset.attrs).sort()).toEqual(["formula", "sha256", "unit"]);
  expect((file.get("states/0/energy") as Dataset).dtype).toBe("<d");
  file.close();
});

test("a missing, foreign, cut-off or newer file is named", async () => {
  const folder = folderWith({ "text.h5": "words" });
  const reason = async (name: string) => (await refusalOf(() => readResult(join(folder, name)))).cause;
  const { File } = await loadHdf5();
  new File(join(folder, "foreign.h5"), "w").close();
  write(join(folder, "newer.h5"), sampleResult(-1));
  writeFileSync(join(folder, "cut.h5"), readFileSync(join(folder, "newer.h5")).subarray(0, 3000));
  const newer = new File(join(folder, "newer.h5"), "a");
  newer.delete_attribute("format_version");
  newer.create_attribute("format_version", 4);
  newer.close();

  expect(await reason("absent.h5")).toMatch(/no such file/);
  expect(await reason("text.h5")).toMatch(/not an HDF5 file/);
  expect(await reason("foreign.h5")).toMatch(/not a result of weft/);
  expect(await reason("cut.h5")).toMatch(/^The result file is damaged: truncated file[^\n]*$/);
  expect(await reason("newer.h5")).toMatch(/format 4/);
});
