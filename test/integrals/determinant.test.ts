import { expect, it } from "vitest";
import { determinantEnergy, lowestDeterminant } from "../../src/integrals/determinant.js";
import { canonicalReference } from "../../src/integrals/hartree-fock.js";
import { possibleIrreps } from "../../src/integrals/sectors.js";
import { readFcidump } from "../../src/io/fcidump/index.js";
import { fullCi } from "../oracle/full-ci.js";
import { randomIntegrals, shuffledOrder } from "../oracle/random-integrals.js";
import { samplePath } from "../oracle/reference.js";

it("gives the energy of a determinant that is alone in its sector", () => {
  const integrals = randomIntegrals({ irreps: [0, 1, 2], seed: 5, restricted: false });
  const [exact] = fullCi(integrals, { electrons: 4, twiceSpin: 2, irrep: 1, spinAdapted: false });
  expect(determinantEnergy(integrals, [1, 1, 3])).toBeCloseTo(exact, 10);
});

it.each([
  ["h2o-631g", "3333300000000"],
  ["oh-631g", "33331000000"],
  ["o2-631g", "333333311000000000"],
  ["naphthalene-pi", "3333300000"],
])("finds the Hartree–Fock determinant of %s in any order", async (name, expected) => {
  const { integrals, electrons, twiceSpin } = await readFcidump(samplePath(name));
  const energy = determinantEnergy(integrals, Array.from(expected, Number));
  for (const seed of [1, 2, 3]) {
    const shuffled = integrals.permuted(shuffledOrder(integrals.orbitals, seed));
    expect(lowestDeterminant(shuffled, electrons, twiceSpin)?.energy).toBeCloseTo(energy, 9);
  }
});

it("recognises the determinant that the orbitals are canonical for, and none in local orbitals", async () => {
  const water = await readFcidump(samplePath("h2o-631g"));
  expect(canonicalReference(water.integrals, Uint8Array.from("3330030030000", Number))?.join("")).toBe("3333300000000");
  const chain = await readFcidump(samplePath("h8-sto6g-3bohr"));
  expect(canonicalReference(chain.integrals, Uint8Array.from("30303030", Number))).toBeUndefined();
});

it("returns a determinant of the sector exactly when there is one", () => {
  const irreps = [0, 5, 3, 0, 6];
  const integrals = randomIntegrals({ irreps, seed: 2, restricted: false });
  for (let electrons = 0; electrons <= 11; electrons++) {
    for (const twiceSpin of [-2, 0, 1, 3]) {
      for (let irrep = 0; irrep < 8; irrep++) {
        const found = lowestDeterminant(integrals, electrons, twiceSpin, irrep);
        expect(found !== undefined).toBe(possibleIrreps(irreps, electrons, twiceSpin, false).includes(irrep));
        if (!found) continue;
        const [alpha, beta] = [1, 2].map((bit) => irreps.filter((_, p) => found.occupations[p] & bit));
        const product = [...alpha, ...beta].reduce((a, b) => a ^ b, 0);
        expect([alpha.length + beta.length, alpha.length - beta.length, product]).toEqual([
          electrons,
          twiceSpin,
          irrep,
        ]);
      }
    }
  }
});
