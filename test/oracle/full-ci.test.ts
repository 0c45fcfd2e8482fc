import { describe, expect, it } from "vitest";
import { Integrals } from "../../src/integrals/integrals.js";
import { countStates } from "../../src/integrals/sectors.js";
import { readFcidump } from "../../src/io/fcidump/index.js";
import { fullCi } from "./full-ci.js";
import { hubbardIntegrals } from "./random-integrals.js";
import { REFERENCE, samplePath } from "./reference.js";

const range = (from: number, length: number) => Array.from({ length }, (_, i) => from + i);

describe("the full-CI oracle", () => {
  const names = [
    "he-sto3g",
    "h2-sto3g",
    "c-atom-c1",
    "n2-sto3g-2.0A",
    "oh-631g",
    "o2-631g",
    "ch2-631g",
    "h8-sto6g-3bohr",
  ];
  it.each(names)("gives PySCF's energies for %s", async (name) => {
    const file = await readFcidump(samplePath(name));
    let compared = 0;
    for (const { multiplicity, irrep, roots, core, active, electrons, energies } of REFERENCE[name].states) {
      const integrals = file.integrals.activeSpace(range(0, core), range(core, active));
      const target = { electrons: electrons - 2 * core, twiceSpin: multiplicity - 1, irrep: irrep - 1, roots };
      if (countStates(integrals.irreps, target.electrons, target.twiceSpin, target.irrep, false) > 4000) continue;
      expect(fullCi(integrals, { ...target, spinAdapted: true })).toEqual(energies.map((e) => expect.closeTo(e, 8)));
      compared++;
    }
    expect(compared).toBeGreaterThan(0);
  });

  it("gives the Hubbard dimer's spectrum, with and without the triplet", () => {
    const dimer = hubbardIntegrals({ sites: 2, t: 1, u: 3 });
    const target = { electrons: 2, twiceSpin: 0, irrep: 0, roots: 9 };
    const close = (values: number[]) => values.map((value) => expect.closeTo(value, 10));
    expect(fullCi(dimer, { ...target, spinAdapted: true })).toEqual(close([-1, 3, 4]));
    expect(fullCi(dimer, { ...target, spinAdapted: false })).toEqual(close([-1, 0, 3, 4]));
  });

  it("keeps the spins of unrestricted integrals apart", () => {
    // The alpha electron hops; the beta electron stays on site 0 and raises site 1 for it by 1.5.
    const integrals = new Integrals([0, 0], false);
    integrals.setOne(0, 0, 1, 1);
    integrals.setOne(1, 0, 0, -10);
    integrals.setTwo(0, 1, 1, 1, 0, 0, 1.5);
    expect(fullCi(integrals, { electrons: 2, twiceSpin: 0, irrep: 0, spinAdapted: false })[0]).toBeCloseTo(-10.5, 10);
  });
});
