import { expect, test } from "vitest";
import { integralFile, referenceEnergy } from "../cli/support.js";
import { resultOf, runModel } from "../job/support.js";
import { upTo } from "../oracle/complex.js";
import { faultsOf, sum } from "../tensor/polar-support.js";

/** Half filling takes the lower half of the levels −2 cos(π a / (Lx + 1)) − 2 cos(π b / (Ly + 1)). */
function freeFermions([lx, ly]: number[]): number {
  const along = (length: number) => upTo(length).map((a) => -2 * Math.cos((Math.PI * (a + 1)) / (length + 1)));
  const levels = along(lx).flatMap((x) => along(ly).map((y) => x + y));
  return sum(levels.sort((a, b) => a - b).slice(0, (lx * ly) / 2));
}

test("spinless fermions on the open 4×4 lattice are exact at bond dimension 256", async () => {
  const dmrg = { factorisation: "polar", bond_dim: 256, discarded_weight: 0, tolerance: 1e-12 };
  const [{ energy }] = (await runModel({ name: "spinless", size: [4, 4] }, { dmrg })).summary.states;
  expect(energy).toBeCloseTo(freeFermions([4, 4]), 12);
  expect(energy.toFixed(12)).toBe("-10.944271909999");
});

test.each([
  ["spinless fermions on 5×4 sites", { model: { name: "spinless", size: [5, 4] } }, freeFermions([5, 4])],
  ["naphthalene", { fcidump: integralFile("naphthalene-pi") }, referenceEnergy("naphthalene-pi")],
])("a truncated run of %s agrees with the ordinary one", async (_name, hamiltonian, exact) => {
  const stateOf = async (factorisation: string) =>
    (await resultOf({ hamiltonian, dmrg: { factorisation, bond_dim: 40 } })).summary.states[0];
  const [polar, ordinary] = [await stateOf("polar"), await stateOf("eigen")];
  const error = ordinary.energy - exact;
  expect(error).toBeGreaterThan(1e-5);
  expect(Math.abs(polar.energy - ordinary.energy)).toBeLessThan(0.1 * error);
  expect(polar.discarded_weight / ordinary.discarded_weight).toBeCloseTo(1, 1);
});

test("many random spectra lose the least weight that their limits allow", () => {
  expect(upTo(400).flatMap((seed) => faultsOf(1000 + seed, seed % 50 === 0 ? 70 : 12))).toEqual([]);
});
