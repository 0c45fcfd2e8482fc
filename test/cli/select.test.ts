import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { weftInProcess } from "./in-process.js";
import { folderWith, integralFile, referenceEnergy } from "./support.js";

const N2 = "n2-sto3g-2.0A";

test("`weft info` lists the orbitals of a mean field", async () => {
  const { stdout } = await weftInProcess(folderWith(), ["info", integralFile("h2-sto3g")]);
  // PySCF's orbital energies.
  expect(stdout).toMatch(/1 +1 +-0\.5786 +2\n +2 +5 +0\.6711 +0\n/);
});

test("`weft select` finds the valence space of stretched N2, and prints a job that runs", async () => {
  const folder = folderWith();
  const { status, stdout } = await weftInProcess(folder, ["select", integralFile(N2), "-q", "-o", "why.html"]);
  expect([status, readFileSync(join(folder, "why.html"), "utf8")]).toEqual([0, expect.stringContaining("<svg")]);
  writeFileSync(join(folder, "job.yaml"), stdout);
  const { states } = JSON.parse((await weftInProcess(folder, ["run", "job.yaml", "--json"])).stdout);
  expect(states[0].energy).toBeCloseTo(referenceEnergy(N2, { core: 4 }), 8);
});

test("the space is the union over the states", async () => {
  const activeFor = async (states: string) => {
    const flags = ["--json", "--threshold", "0.5", "--set", `states=${states}`];
    const { stdout } = await weftInProcess(folderWith(), [
      "select",
      integralFile("ch2-631g"),
      "--window",
      "8",
      ...flags,
    ]);
    return JSON.parse(stdout).job.orbitals.active as number[];
  };
  const states = ["{multiplicity: 1, irrep: 1}", "{multiplicity: 3, irrep: 4}"];
  const [first, second] = [await activeFor(states[0]), await activeFor(states[1])];
  expect(first).not.toEqual(second);
  expect(await activeFor(`[${states.join()}]`)).toEqual([...new Set([...first, ...second])].sort((a, b) => a - b));
});
