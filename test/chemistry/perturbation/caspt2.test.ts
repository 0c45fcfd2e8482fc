import { expect, test } from "vitest";
import { readResult } from "../../../src/index.js";
import { caspt2Theory } from "../../oracle/caspt2.js";
import { range } from "../../oracle/determinant-space.js";
import { dot, jacobiEigenpairs } from "../../oracle/lowest-eigenvalues.js";
import { type Model, modelIntegrals, nearClasses, runModel, targetOf, theoryFor } from "./support.js";

const PLAIN = [0, 0, 0, 0, 0, 0, 0];
const MODELS: Record<string, Model> = {
  "a singlet": { irreps: PLAIN, core: 2, active: 3, electrons: 8 },
  "two doublets": { irreps: [0, 1, 0, 1, 0, 1, 0], core: 2, active: 3, electrons: 7, irrep: 1, roots: 2 },
  "a triplet over a frozen orbital": { irreps: PLAIN, frozen: 1, core: 2, active: 3, electrons: 6, twiceSpin: 2 },
  "a doublet under u1": { irreps: [0, 1, 1, 0, 0, 1], core: 1, active: 3, electrons: 5, symmetry: "u1" },
  "one active orbital": { irreps: PLAIN.slice(2), core: 2, active: 1, electrons: 5 },
  "a full active space": { irreps: PLAIN.slice(2), core: 1, active: 2, electrons: 6 },
  "no core": { irreps: PLAIN.slice(1), core: 0, active: 4, electrons: 4 },
  "no virtual orbitals": { irreps: PLAIN.slice(1), core: 2, active: 4, electrons: 7, twiceSpin: 3 },
};
const THREE_ROOTS: Model = { irreps: [0, 0, 0, 1, 0, 1], core: 1, active: 3, electrons: 4, roots: 3 };

const theoryOf = (model: Model, roots: number[], shift = 0) =>
  caspt2Theory(modelIntegrals(model), { frozen: 0, ...model }, targetOf(model), roots, shift);
const near = (values: number[], digits: number) => values.map((value) => expect.closeTo(value, digits));

test.each(Object.entries(MODELS))("each class of CASPT2 is that of all determinants, for %s", async (name, model) => {
  const shift = name === "two doublets" ? 0.3 : 0;
  const { states, converged } = await runModel(model, { method: "caspt2", shift, tolerance: 1e-9 });
  states.forEach(({ pt }, root) => {
    const { energies, classes } = theoryOf(model, [root], shift);
    const norm = Object.values(classes[0]).reduce((sum, each) => sum + each.norm, 0);
    expect(pt).toMatchObject({
      energy: expect.closeTo(energies[0], 7),
      reference_weight: expect.closeTo(1 / (1 + norm), 7),
      classes: nearClasses(classes[0], 7),
    });
  });
  expect(converged).toBe(true);
});

test("XMS-CASPT2 has the energies of all determinants, and its transitions are between the mixed states", async () => {
  const pt = { method: "caspt2", multistate: true, shift: 0.1, tolerance: 1e-9 } as const;
  const { states, output } = await runModel(THREE_ROOTS, pt, { set: ["measure=[transition_rdm1]"] });
  const { energies, states: mixed, space } = theoryOf(THREE_ROOTS, [0, 1, 2], 0.1);
  expect(states.map((state) => state.pt!.energy)).toEqual(near(energies, 7));
  const effective = states.map((state) => [...state.pt!.effective_hamiltonian!]);
  expect(jacobiEigenpairs(effective).map(({ value }) => value)).toEqual(near(energies, 7));
  for (const { bra, ket, datasets } of (await readResult(output)).transitions) {
    const exact = range(9).map((at) =>
      dot(mixed[bra], space.excited(1 + (at % 3), 1 + Math.floor(at / 3), mixed[ket])),
    );
    const measured = datasets["rdm1"].data as Float64Array;
    const sign = Math.sign(dot(measured, Float64Array.from(exact)));
    expect([...measured].map((value) => sign * value)).toEqual(near(exact, 6));
  }
  expect.assertions(5);
});

test.each([THREE_ROOTS, MODELS["two doublets"]])(
  "quasi-degenerate NEVPT2 has the energies of all determinants",
  async (model) => {
    const { states } = await runModel(model, { multistate: true, tolerance: 1e-10 });
    const theories = range(model.roots!).map((root) => theoryFor(model, root));
    const effective = theories.map(({ energy, couplings }, m) =>
      theories.map((other, n) => (couplings[n] + other.couplings[m]) / 2 + (m === n ? energy : 0)),
    );
    expect(Math.abs(effective[0][1])).toBeGreaterThan(1e-4);
    expect(states.map(({ pt }) => pt!.energy)).toEqual(
      near(
        jacobiEigenpairs(effective).map(({ value }) => value),
        7,
      ),
    );
  },
);

test("an intruder is named with its orbitals, and an imaginary shift cures it", async () => {
  const model: Model = { irreps: PLAIN.slice(2), core: 1, active: 2, electrons: 4, gap: 0.1 };
  const [plain, shifted] = [
    await runModel(model, { method: "caspt2" }),
    await runModel(model, { method: "caspt2", imaginary_shift: 1.5 }),
  ];
  const [{ class: name, denominator }] = plain.states[0].pt!.intruders!;
  expect(denominator).toBeLessThan(0.2);
  expect(plain.states[0].doubts!.join()).toMatch(
    new RegExp(`intruder in class ${name}, from orbitals? \\d.* to \\d.*imaginary_shift`),
  );
  expect(shifted.states[0].pt!.intruders).toEqual([]);
});

test.each([
  [{ ipea: 0.25 }, /`pt.ipea: 0.25` belongs to caspt2/],
  [{ method: "t-nevpt2", multistate: true }, /belongs to sc-nevpt2 and caspt2/],
  [{ method: "caspt2", h0: "dyall" }, /`pt.h0: dyall` belongs to/],
  [{ method: "caspt2", shift: -0.1 }, /must be from 0 to 2/],
] as const)("%j is refused", async (pt, message) => {
  await expect(runModel(THREE_ROOTS, pt)).rejects.toThrow(message);
});
