import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { weftInProcess } from "./in-process.js";
import { folderWith, integralFile, ROOT, weft } from "./support.js";

const RESULT = readFileSync(join(ROOT, "test/fixtures/format-1.h5"));

test("report writes the page in the working directory, and prints its path", async () => {
  const [source, folder] = [
    folderWith({ "old.run.h5": RESULT }),
    folderWith({ "old.run.html": "<!doctype html><title>stale · weft</title>" }),
  ];
  const outcome = await weft(folder, ["report", join(source, "old.run.h5")]);
  expect(outcome).toEqual({ status: 0, stdout: `${join(folder, "old.run.html")}\n`, stderr: "" });
  expect(readdirSync(folder)).toEqual(["old.run.html"]);
  expect(readFileSync(join(folder, "old.run.html"), "utf8")).toMatch(/^<!doctype html>.*<svg.*fcidump: .*<\/html>$/s);
});

test("report shows a result of one orbital with its measurements", async () => {
  const folder = folderWith();
  const settings = ["measure=[rdm1, mutual_information, entanglement_spectrum, csfs]", "dmrg.extrapolate=true"];
  await weftInProcess(folder, [
    "run",
    integralFile("he-sto3g"),
    "-o",
    "he.h5",
    ...settings.flatMap((each) => ["--set", each]),
  ]);
  expect(await weftInProcess(folder, ["report", "he.h5", "-o", "page.html"])).toMatchObject({ status: 0, stderr: "" });
  const page = readFileSync(join(folder, "page.html"), "utf8");
  expect(page).toContain("Natural orbital 1: 2.0000");
  expect(page).toContain("(best point)");
  expect(page).not.toMatch(/NaN|Infinity|undefined/);
});

test.each([
  [["a.h5", "-o", "a.h5"], "it is the result file itself"],
  [["a.h5", "-o", "link.html"], "it is the result file itself"],
  [["a.h5", "-o", "."], "it is not a plain file"],
  [["a.h5", "-o", "missing/a.html"], "there is no such file or folder"],
  [["a.h5", "-o", "text.h5/a.html"], "a part of the path is not a folder"],
  [["text.h5"], "This is not an HDF5 file"],
  [["missing.h5"], "Cannot read the result"],
])("report %j is refused, and changes nothing", async (args, reason) => {
  const folder = folderWith({ "a.h5": RESULT, "text.h5": "some text" });
  symlinkSync("a.h5", join(folder, "link.html"));
  const { status, stdout, stderr } = await weftInProcess(folder, ["report", ...args]);
  expect({ status, stdout }).toEqual({ status: 2, stdout: "" });
  expect(stderr).toContain(reason);
  expect(readdirSync(folder).sort()).toEqual(["a.h5", "link.html", "text.h5"]);
  expect(readFileSync(join(folder, "a.h5")).equals(RESULT)).toBe(true);
});
