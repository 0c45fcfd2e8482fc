import { describe, expect, it } from "vitest";
import { Integrals } from "../../src/integrals/integrals.js";
import { countStates, possibleIrreps } from "../../src/integrals/sectors.js";
import { fullCi } from "../oracle/full-ci.js";
import { randomIntegrals } from "../oracle/random-integrals.js";

describe.each([true, false])("integrals, restricted: %s", (restricted) => {
  const make = () => randomIntegrals({ irreps: [0, 1, 0, 1, 0], seed: 3, restricted });
  const target = { electrons: 5, twiceSpin: 1, irrep: 1, spinAdapted: false };

  it("keep their energy in another order", () => {
    expect(fullCi(make().permuted([3, 0, 4, 2, 1]), target)[0]).toBeCloseTo(fullCi(make(), target)[0], 9);
    expect(() => make().permuted([0, 0, 1, 2, 3])).toThrow(/distinct/);
    expect(() => make().permuted([0, 1, 2, 3])).toThrow(/permutation/);
  });

  it("hash by value", () => {
    const changed = make();
    changed.setOne(1, 0, 1, -0);
    expect(changed.hash()).toBe(make().hash());
    changed.setTwo(1, 0, 0, 0, 2, 4, 1e-3);
    expect(changed.hash()).not.toBe(make().hash());
  });

  it("fold to the energy of a full CI whose core cannot move", () => {
    // Each of the core and the virtual orbital gets a deep or high level, and loses every integral that would move it.
    const full = make();
    const folded = full.activeSpace([2], [4, 1, 0]);
    const net = (orbital: number, p: number, q: number) => Number(p === orbital) - Number(q === orbital);
    const frozen = {
      ...full,
      one: (spin: number, p: number, q: number) =>
        net(2, p, q) || net(3, p, q) ? 0 : full.one(spin, p, q) + (p === 2 ? -50 : p === 3 ? 50 : 0),
      two: (a: number, b: number, p: number, q: number, r: number, s: number) =>
        [2, 3].some((orbital) => net(orbital, p, q) + net(orbital, r, s)) ? 0 : full.two(a, b, p, q, r, s),
    };
    expect(fullCi(folded, { ...target, electrons: 3 })[0]).toBeCloseTo(fullCi(frozen, target)[0] + 100, 8);
    expect(full.activeSpace([], [0, 1, 2, 3, 4])).toBe(full);
  });
});

it("gives the mixed block no symmetry between the electrons", () => {
  const integrals = new Integrals([0, 0, 0], false);
  integrals.setTwo(0, 1, 0, 1, 2, 2, 0.5);
  expect([integrals.two(0, 1, 1, 0, 2, 2), integrals.two(1, 0, 2, 2, 0, 1)]).toEqual([0.5, 0.5]);
  expect([integrals.two(0, 1, 2, 2, 0, 1), integrals.two(0, 0, 0, 1, 2, 2)]).toEqual([0, 0]);
});

describe("sectors", () => {
  it.each([true, false])("have as many states as the oracle finds, spin-adapted: %s", (spinAdapted) => {
    const integrals = randomIntegrals({ irreps: [0, 1, 3, 0], seed: 1 });
    for (let electrons = 0; electrons <= 9; electrons++) {
      for (let twiceSpin = spinAdapted ? 0 : -2; twiceSpin <= 4; twiceSpin++) {
        const counts = [0, 1, 2, 3].map(
          (irrep) => fullCi(integrals, { electrons, twiceSpin, irrep, spinAdapted, roots: 16 }).length,
        );
        expect(
          counts.map((_, irrep) => countStates(integrals.irreps, electrons, twiceSpin, irrep, spinAdapted)),
        ).toEqual(counts);
        expect(possibleIrreps(integrals.irreps, electrons, twiceSpin, spinAdapted)).toEqual(
          [0, 1, 2, 3].filter((i) => counts[i]),
        );
      }
    }
  });

  it("follow Weyl's formula", () => {
    expect(countStates(new Uint8Array(20), 20, 0, 0, true)).toBe((352716 * 352716) / 21);
  });
});
