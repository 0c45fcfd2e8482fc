import { join } from "node:path";
import { expect, test } from "vitest";
import { runJob } from "../../../src/index.js";
import { folderWith, integralFile } from "../../cli/support.js";
import { type Model, runModel, sumOf, theoryFor } from "./support.js";

const MODEL: Model = { irreps: [0, 0, 1, 0, 1, 0, 1], core: 1, active: 5, electrons: 7, irrep: 1 };
const THEORY = theoryFor(MODEL);
const EXACT = sumOf(THEORY.uncontracted);

// No single window spans a sector at these bond dimensions, so the perturbers are compressed and swept.
test.each([
  ["sc-nevpt2", 9, sumOf(THEORY.contracted)],
  ["t-nevpt2", 12, EXACT],
  ["mps-pt", 40, EXACT],
] as const)("%s at bond dimension %d is as close as it says", async (method, bond_dim, exact) => {
  const pt = (await runModel(MODEL, { method, bond_dim })).states[0].pt!;
  expect(pt.bond_dim).toBe(bond_dim);
  const stated = pt.compression_error + (pt.integration_error ?? 0);
  expect(Math.abs(pt.e2 - exact)).toBeLessThan((method === "mps-pt" ? 2 : 1) * stated);
  expect(Math.abs(pt.e2 - exact)).toBeLessThan(0.05 * Math.abs(exact));
  // sc-nevpt2 states five times the share that is lost.
  expect(pt.compression_error).toBeLessThan((method === "sc-nevpt2" ? 5 : 1) * 0.05 * Math.abs(exact));
});

test("on ten orbitals, compressed perturbers converge to those of whole sectors, within their stated error", async () => {
  const job = { hamiltonian: { fcidump: integralFile("h2o-631g") }, orbitals: { core: 1, active: 10 } };
  const corrected = async (bond_dim: number) =>
    (await runJob({ ...job, pt: { bond_dim } }, { output: join(folderWith(), "a.h5"), threads: 1 })).states[0].pt!;
  const [whole, small, large] = [await corrected(5000), await corrected(15), await corrected(120)];
  expect(whole.compression_error).toBe(0);
  for (const { e2, compression_error } of [small, large])
    expect(Math.abs(e2 - whole.e2)).toBeLessThan(compression_error);
  expect(small.e2 - whole.e2).toBeGreaterThan(1e-3);
  expect(Math.abs(large.e2 - whole.e2)).toBeLessThan(1e-5);
});

test("the Hylleraas energy is an upper bound, and its extrapolation covers the limit", async () => {
  const pt = (await runModel(MODEL, { method: "mps-pt", bond_dim: 40, extrapolate: true })).states[0].pt!;
  expect(pt.e2).toBeGreaterThan(EXACT);
  expect(Math.abs(pt.extrapolated!.e2 - EXACT)).toBeLessThan(Math.min(pt.extrapolated!.error, pt.e2 - EXACT));
});

test.each(["sc-nevpt2", "t-nevpt2", "mps-pt"] as const)("%s warns of too small a bond dimension", async (method) => {
  const { warnings } = await runModel(MODEL, { method, bond_dim: 5, tolerance: 1e-4 });
  expect(warnings).toContainEqual(expect.stringContaining("Raise `pt.bond_dim`"));
});

test.each(["sc-nevpt2", "t-nevpt2", "mps-pt"] as const)("%s warns of an intruder", async (method) => {
  const { warnings } = await runModel({ irreps: [0, 0, 0, 0], core: 1, active: 2, electrons: 4, gap: 0.1 }, { method });
  expect(warnings).toContainEqual(expect.stringMatching(/has an intruder/));
});

test("a truncated reference is called poor", async () => {
  const { warnings } = await runModel(MODEL, {}, { set: ["dmrg.bond_dim=4", "pt.bond_dim=100"] });
  expect(warnings).toContainEqual(expect.stringMatching(/poor reference.*Raise `dmrg.bond_dim`/));
});
