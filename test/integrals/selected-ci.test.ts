import { describe, expect, it } from "vitest";
import type { Integrals } from "../../src/integrals/integrals.js";
import { selectedCi, type SelectedCiResult } from "../../src/integrals/selected-ci/index.js";
import { readFcidump } from "../../src/io/fcidump/index.js";
import { fullCi } from "../oracle/full-ci.js";
import { hubbardIntegrals, randomIntegrals } from "../oracle/random-integrals.js";
import { REFERENCE, samplePath } from "../oracle/reference.js";

/** ⟨H⟩ by applying operators to lists of creators, which also checks the documented sign convention. */
function expectation(integrals: Integrals, { count, occupations, coefficients }: SelectedCiResult): number {
  const { orbitals } = integrals;
  const all = Array.from({ length: 2 * orbitals }, (_, i) => i);
  const lists = Array.from({ length: count }, (_, k) =>
    all.filter((i) => (occupations[k * orbitals + (i >> 1)] >> (i & 1)) & 1),
  );
  const amplitudes = new Map(lists.map((list, k) => [list.join(), coefficients[0][k]]));
  const overlap = (creators: number[]) => {
    const inversions = creators.reduce((sum, i, n) => sum + creators.slice(0, n).filter((j) => j > i).length, 0);
    return (-1) ** inversions * (amplitudes.get(creators.toSorted((a, b) => a - b).join()) ?? 0);
  };
  let energy = integrals.constant;
  lists.forEach((list, k) =>
    list.forEach((i, x) => {
      for (let p = 0; p < orbitals; p++) {
        const once = list.with(x, 2 * p + (i & 1));
        energy += coefficients[0][k] * integrals.one(i & 1, p, i >> 1) * overlap(once);
        list.slice(0, x).forEach((j, y) => {
          for (let r = 0; r < orbitals; r++) {
            const value = integrals.two(i & 1, j & 1, p, i >> 1, r, j >> 1);
            if (value !== 0) energy += coefficients[0][k] * value * overlap(once.with(y, 2 * r + (j & 1)));
          }
        });
      }
    }),
  );
  return energy;
}

describe.each([true, false])("selected CI, restricted: %s", (restricted) => {
  it("is full CI when the budget allows", () => {
    const integrals = randomIntegrals({ irreps: [0, 1, 0, 2, 1, 0], seed: 1, restricted });
    for (const [electrons, twiceSpin, irrep] of [
      [6, 0, 0],
      [5, -1, 3],
      [4, 2, 1],
      [0, 0, 0],
      [12, 0, 0],
      [12, 0, 1],
    ]) {
      const sector = { electrons, twiceSpin, irrep, roots: 3, spinAdapted: restricted && twiceSpin >= 0 };
      const exact = fullCi(integrals, sector).map((energy) => expect.closeTo(energy, 8));
      expect(selectedCi(integrals, { ...sector, determinants: 400 }).energies).toEqual(exact);
    }
  });

  it("returns the vector that has its energy, also across the words of a bit string", () => {
    const integrals = randomIntegrals({ irreps: Array.from({ length: 18 }, (_, p) => p % 2), seed: 2, restricted });
    const result = selectedCi(integrals, { electrons: 5, twiceSpin: 1, irrep: 1, determinants: 40 });
    expect(result.count).toBe(40);
    expect(expectation(integrals, result)).toBeCloseTo(result.energies[0], 8);
  });
});

it("keeps within any budget, with a vector for each root", () => {
  const integrals = hubbardIntegrals({ sites: 6, t: 1, u: 4 });
  for (const determinants of [1, 2, 5, 30]) {
    const result = selectedCi(integrals, { electrons: 6, twiceSpin: 0, irrep: 0, determinants, roots: 2 });
    expect([result.count, result.coefficients.length]).toEqual([Math.max(2, determinants), 2]);
  }
});

it.each([
  ["n2-sto3g-2.0A", 500, 1e-3],
  ["lih-h4-distant", 300, 1e-4],
  ["h2-ccpvtz-shuffled", 150, 1e-4],
  ["c2-stretched-c1", 500, 8e-3], // The next singlet, of another hidden symmetry, is 11e-3 higher.,
])("comes close to the singlet ground state of %s", async (name, determinants, within) => {
  const { integrals, electrons } = await readFcidump(samplePath(name));
  const { energies } = selectedCi(integrals, { electrons, twiceSpin: 0, irrep: 0, determinants, spinAdapted: true });
  const error = energies[0] - REFERENCE[name].states[0].energies[0];
  expect(error).toBeGreaterThan(-1e-9);
  expect(error).toBeLessThan(within);
});

it("finds every member of a degenerate level", async () => {
  const { integrals } = await readFcidump(samplePath("c-atom-c1"));
  const { energies } = selectedCi(integrals, { electrons: 6, twiceSpin: 2, irrep: 0, determinants: 30, roots: 3 });
  expect(energies).toEqual(REFERENCE["c-atom-c1"].states[0].energies.map((energy) => expect.closeTo(energy, 3)));
});

it("starts a chain in local orbitals from alternating spins", async () => {
  const { integrals } = await readFcidump(samplePath("h12-local"));
  const { occupations } = selectedCi(integrals, { electrons: 12, twiceSpin: 0, irrep: 0, determinants: 200 });
  expect(occupations.subarray(0, 12).join("")).toMatch(/^(12){6}|(21){6}$/);
});
