import { describe, expect, test } from "vitest";
import { Environments } from "../../src/environments/environments.js";
import { HamiltonianMpos, type MpoForm } from "../../src/operators/hamiltonian.js";
import { type Mpo, mpoBondDims } from "../../src/operators/mpo.js";
import { su2 } from "../../src/symmetry/su2.js";
import { range } from "../algorithms/observables/support.js";
import { applyHamiltonian, fockDot } from "../oracle/fock.js";
import { hubbardIntegrals, randomIntegrals } from "../oracle/random-integrals.js";
import { expandState, randomState } from "../states/support.js";
import { energiesInWindows } from "./support.js";

const sum = (split: "index" | "pairs", groups?: number): MpoForm => ({ kind: "sum", split, groups });
const allTerms = (hamiltonian: HamiltonianMpos, size: number): Mpo[] =>
  range(size).flatMap((index) => hamiltonian.termsOf({ index, size }));

describe.each(["su2", "u1"] as const)("%s", (symmetry) => {
  const siteIrreps = [0, 1, 0, 0, 1, 0, 1];
  const labels = { symmetry, electrons: 5, twiceSpin: 1, irrep: 1, siteIrreps };
  const integrals = randomIntegrals({ irreps: siteIrreps, seed: 4, restricted: symmetry === "su2" });
  const vector = expandState(randomState(labels, 10, 1));
  const energy = fockDot(vector, applyHamiltonian(integrals, vector));

  test.each([
    [sum("index", 7), 1],
    [sum("index", 3), 2],
    [sum("pairs", 28), 1],
    [sum("pairs"), 3],
    [sum("pairs", 2), 3],
  ])("the terms of %j on %d ranks give ⟨H⟩ in every window, there and back", async (form, ranks) => {
    const state = randomState(labels, 10, 1);
    const terms = allTerms(new HamiltonianMpos(integrals, state.chain.symmetry, form), ranks);
    const environments = new Environments(terms, state, state, "double");
    const energies = await energiesInWindows(state, environments);
    expect(energies).toEqual(range(24).map(() => expect.closeTo(energy, 10)));
  });
});

const widest = (terms: readonly Mpo[]) => Math.max(...terms.flatMap(mpoBondDims));

test("by one index there are K terms whose bond dimension grows as K", () => {
  const [small, large] = [8, 16].map((orbitals) => {
    const integrals = randomIntegrals({ irreps: new Array(orbitals).fill(0), seed: 1 });
    return allTerms(new HamiltonianMpos(integrals, su2, sum("index", orbitals)), 1);
  });
  expect([small.length, large.length]).toEqual([8, 16]);
  expect(widest(large) / widest(small)).toBeLessThan(2.5);
});

test("a sub-Hamiltonian has no channels for integrals that are zero", () => {
  const terms = allTerms(new HamiltonianMpos(hubbardIntegrals({ sites: 12, t: 1, u: 4 }), su2, sum("pairs", 5)), 1);
  expect(widest(terms)).toBe(4);
});
