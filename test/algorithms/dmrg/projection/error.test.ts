import { join } from "node:path";
import { expect, test } from "vitest";
import { runJob } from "../../../../src/index.js";
import { folderWith, integralFile, referenceEnergy } from "../../../cli/support.js";

test("a projected determinant that discards nothing still knows its error", async () => {
  const set = ["dmrg={symmetry: projected, bond_dim: 1, guess: aaaaabbbbb}", "orbitals.order=none"];
  const { states } = await runJob(integralFile("fe2s2-10e10o"), {
    output: join(folderWith(), "a.h5"),
    threads: 1,
    set,
  });
  const [{ energy, discarded_weight, error_estimate, doubts, converged }] = states;
  const error = energy - referenceEnergy("fe2s2-10e10o", { multiplicity: 1 });
  expect([discarded_weight < 1e-10, error > 0.01, converged]).toEqual([true, true, true]);
  expect(error_estimate).toBeGreaterThan(error);
  expect(error_estimate).toBeLessThan(5 * error);
  expect(doubts).toEqual([expect.stringMatching(/A trial at bond dimension 48 was 0.012 Eh lower/)]);
});
