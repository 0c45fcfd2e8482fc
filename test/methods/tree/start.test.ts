import { expect, test } from "vitest";
import { leadingExpansion } from "../../../src/methods/tree/from-chain.js";
import { restoreState } from "../../../src/network/saving.js";
import { finish } from "../../network/support.js";
import { expectClose, subject } from "../observables/support.js";
import { sample, solve } from "../support.js";

test.each([
  ["su2", 6, 0],
  ["su2", 5, 3],
  ["u1", 5, 1],
] as const)(
  "a chain's determinants have the signs of its state: %s, %i electrons, 2S = %i",
  async (symmetry, electrons, twiceSpin) => {
    const order = [3, 0, 4, 2, 1];
    const { saved, vector } = subject(
      { symmetry, electrons, twiceSpin, irrep: 0, siteIrreps: [0, 0, 0, 0, 0] },
      order,
      5,
    );
    const {
      occupations,
      coefficients: [found],
    } = await finish(leadingExpansion({ order, state: restoreState(saved) }));
    const bitsOf = (i: number) =>
      occupations.subarray(5 * i, 5 * i + 5).reduce((bits, code, p) => bits | (code << (2 * p)), 0);
    expectClose(
      found,
      [...found.keys()].map((i) => vector.get(bitsOf(i)) ?? 0),
    );
  },
);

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
