import { expect, test } from "vitest";
import { type Datasets, readResult, unpacked } from "../../../src/index.js";
import { measureSaved } from "../../../src/job/measure-saved.js";
import { type Model, modelIntegrals, runModel, targetOf } from "../../chemistry/perturbation/support.js";
import { range } from "../../oracle/determinant-space.js";
import { excite, type FockVector, fockDot } from "../../oracle/fock.js";
import { completeActiveSpace } from "../../oracle/perturbation.js";
import { seededRandom } from "../../oracle/random-integrals.js";

/** ⟨bra|p† r† … s q|ket⟩ for the indices p, q, r, s, …, summed over spins. */
function exactDensity(bra: FockVector, ket: FockVector, indices: number[]): number {
  const pairs = range(indices.length / 2);
  return range(2 ** pairs.length).reduce((sum, spins) => {
    const modes = (side: number) => pairs.map((k) => 2 * indices[2 * k + side] + ((spins >> k) & 1));
    return sum + fockDot(bra, excite(ket, modes(0), modes(1).reverse()));
  }, 0);
}

const SIZE = 5;
const digitsOf = (at: number, count: number) =>
  range(count).map((k) => Math.floor(at / SIZE ** (count - 1 - k)) % SIZE);

/** Compares the largest elements, and others at random. A transition has either sign. */
function expectElements(datasets: Datasets, name: string, exact: (indices: number[]) => number, eitherSign = false) {
  const { data, shape } = unpacked(datasets[name]) as { data: Float64Array; shape: number[] };
  const random = seededRandom(3);
  const drawn = range(3000).map(() => Math.floor(random() * data.length));
  const places = [
    ...drawn.slice(0, 20),
    ...drawn
      .sort((a, b) => Math.abs(data[b]) - Math.abs(data[a]))
      .slice(0, 40)
      .reverse(),
  ].reverse();
  const values = places.map((at) => exact(digitsOf(at, shape.length)));
  const sign = eitherSign ? Math.sign(values[0] * data[places[0]]) : 1;
  expect(Math.abs(values[0])).toBeGreaterThan(1e-2);
  expect(places.map((at) => sign * data[at])).toEqual(values.map((value) => expect.closeTo(value, 7)));
}

test.each([
  ["a singlet in a shuffled order", { electrons: 6 }, ["orbitals.order=[3, 1, 5, 2, 4]"], "rdm4"],
  ["a doublet under u1", { electrons: 5, symmetry: "u1", irrep: 1 }, [], "rdm3"],
  ["a triplet in rotated orbitals", { electrons: 6, twiceSpin: 2 }, ["orbitals.localize=true"], "rdm4"],
] as const)("the higher densities of %s are those of all determinants", async (_, labels, set, highest) => {
  const model: Model = { irreps: [0, 1, 0, 0, 1], core: 0, active: SIZE, roots: 2, ...labels };
  const { output } = await runModel(model, false, { set: [...set, "dmrg.tolerance=1e-14", "measure=[rdm4_fock]"] });
  await measureSaved(output, ["transition_rdm3", highest], { threads: 1 });
  const { states, transitions } = await readResult(output);
  const { space, roots, fockOf, given } = completeActiveSpace(
    modelIntegrals(model),
    { frozen: 0, ...model },
    targetOf(model),
  );
  const [bra, ket] = roots.map(
    ({ state }): FockVector => new Map(space.determinants.map((bits, i) => [bits, state[i]])),
  );
  const fock = fockOf([roots[1].state], given);
  const pairs = range(SIZE)
    .flatMap((v) => range(SIZE).map((w) => [v, w, fock(v, w)]))
    .filter(([, , value]) => value !== 0);

  const { datasets } = states[1];
  expectElements(datasets, "rdm3", (indices) => exactDensity(ket, ket, indices));
  expectElements(transitions[0].datasets, "rdm3", (indices) => exactDensity(bra, ket, indices), true);
  expectElements(datasets, "rdm4_fock", (indices) =>
    pairs.reduce((sum, [v, w, value]) => sum + value * exactDensity(ket, ket, [...indices, v, w]), 0),
  );
  if (highest === "rdm4") expectElements(datasets, "rdm4", (indices) => exactDensity(ket, ket, indices));
});
