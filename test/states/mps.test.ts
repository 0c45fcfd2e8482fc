import { describe, expect, test } from "vitest";
import { compressExpansion, expansionInOrder } from "../../src/states/guess.js";
import { orbitalChain, restoreState, saveState } from "../../src/states/saving.js";
import { turnedTo } from "../../src/states/site-tensor.js";
import { seededRandom } from "../../src/solvers/random.js";
import { twiceSpinOf } from "../../src/symmetry/sector.js";
import { applyHamiltonian, fockDot, type FockVector } from "../oracle/fock.js";
import { randomIntegrals } from "../oracle/random-integrals.js";
import { expandState, randomState } from "./support.js";

function expansionOf(vector: FockVector, orbitals: number) {
  const occupations = [...vector.keys()].flatMap((bits) =>
    Array.from({ length: orbitals }, (_, p) => (bits >> (2 * p)) & 3),
  );
  return {
    count: vector.size,
    occupations: Uint8Array.from(occupations),
    coefficients: [Float64Array.from(vector.values())],
  };
}

test("the chain counts states as Weyl's formula and the binomials do", () => {
  const labels = { electrons: 10, twiceSpin: 0, irrep: 0, siteIrreps: Array(10).fill(0) };
  expect(orbitalChain({ ...labels, symmetry: "su2" }).states).toBe(19404);
  expect(orbitalChain({ ...labels, symmetry: "u1" }).states).toBe(252 ** 2);
  expect(orbitalChain({ ...labels, symmetry: "u1" }).exactBondDim()).toBe(4 ** 5);
});

test("spin projection keeps the singlet part of an open-shell determinant", () => {
  const chain = orbitalChain({ symmetry: "su2", electrons: 2, twiceSpin: 0, irrep: 0, siteIrreps: [0, 0] });
  const settings = { bondDim: 9, randomWeight: 1e-30, random: seededRandom(1) };
  const amplitudes = expandState(compressExpansion(chain, expansionOf(new Map([[0b1001, 1]]), 2), settings));
  expect([amplitudes.get(0b1001), amplitudes.get(0b0110)]).toEqual([
    expect.closeTo(Math.SQRT1_2, 12),
    expect.closeTo(-Math.SQRT1_2, 12),
  ]);
});

test("a long Néel determinant becomes a state of low block spins", () => {
  const orbitals = 40;
  const chain = orbitalChain({
    symmetry: "su2",
    electrons: orbitals,
    twiceSpin: 0,
    irrep: 0,
    siteIrreps: Array(orbitals).fill(0),
  });
  const neel = {
    count: 1,
    occupations: Uint8Array.from({ length: orbitals }, (_, i) => 1 + (i % 2)),
    coefficients: [Float64Array.of(1)],
  };
  const state = compressExpansion(chain, neel, { bondDim: 2, randomWeight: 1e-30, random: seededRandom(1) });
  expect([...state.tensor(19).matrix.columns.sectors].map(twiceSpinOf)).toEqual([0, 2]);
});

describe.each(["su2", "u1"] as const)("%s", (symmetry) => {
  const labels = { symmetry, electrons: 5, twiceSpin: 1, irrep: 1, siteIrreps: [0, 1, 0, 1, 1] };
  const exactly = { bondDim: 200, randomWeight: 1e-30, random: seededRandom(1) };

  test("a random state is normalised and keeps to its bond dimension", () => {
    const state = randomState(labels, 5, 1);
    expect(state.bondDim).toBe(5);
    expect(fockDot(expandState(state), expandState(state))).toBeCloseTo(1, 12);
  });

  test("determinants are compressed without loss, and keep their energy in another order", () => {
    const vector = expandState(randomState(labels, 8, 2));
    const expansion = expansionOf(vector, 5);
    expect(fockDot(vector, expandState(compressExpansion(orbitalChain(labels), expansion, exactly)))).toBeCloseTo(
      1,
      10,
    );

    const order = [3, 0, 4, 2, 1];
    const integrals = randomIntegrals({ irreps: labels.siteIrreps, seed: 1 });
    const chain = orbitalChain({ ...labels, siteIrreps: order.map((orbital) => labels.siteIrreps[orbital]) });
    const moved = expandState(compressExpansion(chain, expansionInOrder(expansion, order), exactly));
    const energy = fockDot(vector, applyHamiltonian(integrals, vector));
    expect(fockDot(moved, applyHamiltonian(integrals.permuted(order), moved))).toBeCloseTo(energy, 9);
  });

  test("a tensor turned twice, and a state saved and restored, are unchanged", () => {
    const state = randomState(labels, 8, 3);
    const tensor = state.tensor(2);
    expect(turnedTo("left", turnedTo("right", tensor)).matrix.data).toEqual(tensor.matrix.data);
    expect(expandState(restoreState(saveState(state, [0, 1, 2, 3, 4])))).toEqual(expandState(state));
  });
});
