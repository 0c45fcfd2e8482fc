import { expect, test } from "vitest";
import { sample, solve } from "../support.js";

// From the selected CI itself, [2Fe-2S] ends 4.7e-4 above full CI on some seeds, and H10 2.1e-2 on all.
test.each([
  { name: "fe2s2-10e10o", bondDim: 14, seed: 1, within: 1e-4 },
  { name: "h10-shuffled", bondDim: 6, seed: 1, within: 2e-3 },
  { name: "h10-shuffled", bondDim: 6, seed: 2, within: 2e-3 },
])("a small tree does not stay in a poor selected CI: $name, seed $seed", async ({ name, within, ...changes }) => {
  const { integrals, target, exact } = await sample(name);
  const { energy } = await solve(integrals, target, { ...changes, tree: { shape: "auto", weights: "exchange" } });
  expect(energy - exact).toBeLessThan(within);
});
