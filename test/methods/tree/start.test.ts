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

test("a small tree does not stay in a poor selected CI", async () => {
  const { integrals, target, exact } = await sample("fe2s2-10e10o");
  const { energy } = await solve(integrals, target, { bondDim: 12, tree: { shape: "auto", weights: "exchange" } });
  // From the selected CI itself it ends 4.7e-4 above full CI.
  expect(energy - exact).toBeLessThan(1e-4);
});
