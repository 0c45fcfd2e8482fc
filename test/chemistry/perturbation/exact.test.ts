import { expect, test } from "vitest";
import { readResult } from "../../../src/index.js";
import { expandSaved } from "../../states/support.js";
import { epsteinNesbetTheory } from "../../oracle/perturbation.js";
import { type Model, modelIntegrals, nearClasses, runModel, sumOf, targetOf, theoryFor } from "./support.js";

const PLAIN = [0, 0, 0, 0, 0, 0, 0];
const MODELS: Record<string, Model> = {
  "a singlet": { irreps: PLAIN, core: 2, active: 3, electrons: 8 },
  "two doublets": { irreps: [0, 1, 0, 1, 0, 1, 0], core: 2, active: 3, electrons: 7, irrep: 1, roots: 2 },
  "a triplet over a frozen orbital": { irreps: PLAIN, frozen: 1, core: 2, active: 3, electrons: 6, twiceSpin: 2 },
  "a doublet under u1": { irreps: [0, 1, 1, 0, 0, 0, 1], core: 2, active: 3, electrons: 7, symmetry: "u1" },
  "one active electron": { irreps: PLAIN.slice(1), core: 2, active: 2, electrons: 5 },
  "one active orbital": { irreps: PLAIN.slice(2), core: 2, active: 1, electrons: 5 },
  "an empty active space": { irreps: PLAIN.slice(2), core: 1, active: 2, electrons: 2 },
  "a full active space": { irreps: PLAIN.slice(2), core: 1, active: 2, electrons: 6 },
  "no core": { irreps: PLAIN.slice(1), core: 0, active: 4, electrons: 4 },
  "no virtual orbitals": { irreps: PLAIN.slice(1), core: 2, active: 4, electrons: 7, twiceSpin: 3 },
};

test.each(Object.entries(MODELS))("each class of each method is that of all determinants, for %s", async (_, model) => {
  const runs = [
    await runModel(model, { method: "sc-nevpt2" }),
    await runModel(model, { method: "t-nevpt2", tolerance: 1e-8 }),
    await runModel(model, { method: "mps-pt", order: 3, tolerance: 1e-12 }),
  ];
  for (let root = 0; root < (model.roots ?? 1); root++) {
    const { energy, contracted, uncontracted, third } = theoryFor(model, root);
    const [strong, timed, variational] = runs.map(({ states }) => states[root].pt!);
    expect(strong).toMatchObject({
      energy: expect.closeTo(energy + sumOf(contracted), 7),
      classes: nearClasses(contracted, 7),
    });
    expect(timed.classes).toMatchObject(nearClasses(uncontracted, 7));
    expect(variational).toMatchObject({ e3: expect.closeTo(third, 6), classes: nearClasses(uncontracted, 6) });
    expect(variational.energy).toBeCloseTo(energy + sumOf(uncontracted) + third, 6);
  }
  expect(runs.map(({ converged }) => converged)).toEqual([true, true, true]);
});

test.each([1e-3, 1e-5])(
  "the error of the time integral is within its estimate, and that within %d",
  async (tolerance) => {
    const model = MODELS["a singlet"];
    const { e2, integration_error } = (await runModel(model, { method: "t-nevpt2", tolerance })).states[0].pt!;
    expect(Math.abs(e2 - sumOf(theoryFor(model).uncontracted))).toBeLessThan(integration_error!);
    expect(integration_error).toBeLessThan(tolerance);
  },
);

test.each(["su2", "u1"] as const)("Epstein–Nesbet corrects a truncated state under %s", async (symmetry) => {
  const model = { irreps: PLAIN.slice(1), core: 0, active: 6, electrons: 5, symmetry };
  const pt = { method: "mps-pt", h0: "epstein-nesbet", order: 3, bond_dim: 100, tolerance: 1e-12 } as const;
  const { output, states } = await runModel(model, pt, { set: ["dmrg.bond_dim=6"] });
  const reference = expandSaved((await readResult(output)).states[0].mps);
  const { energy, e2, e3 } = epsteinNesbetTheory(modelIntegrals(model), targetOf(model), reference);
  expect(states[0].energy).toBeCloseTo(energy, 10);
  expect(e2).toBeLessThan(-1e-3);
  expect(states[0].pt).toMatchObject({ e2: expect.closeTo(e2, 8), e3: expect.closeTo(e3, 6) });
});
