import { describe, expect, test } from "vitest";
import { symmetricEigen } from "../../../src/kernel/index.js";
import { leadingDeterminants } from "../../../src/methods/observables/determinants.js";
import { measureState } from "../../../src/methods/observables/state.js";
import { restoreState } from "../../../src/network/saving.js";
import { finish } from "../../network/support.js";
import { addTo, excite, fockDot, type FockVector, renameModes } from "../../oracle/fock.js";
import { added, expectClose, measuring, oneBody, range, subject } from "./support.js";

const ORDER = [3, 0, 5, 1, 4, 2];
const SITE_IRREPS = [0, 1, 0, 0, 1, 0];

/** Moves the orbitals to the front, where tracing out the rest brings no signs. */
function entropy(vector: FockVector, orbitals: number[]): number {
  const places = [...orbitals, ...range(6).filter((p) => !orbitals.includes(p))];
  const moved = [...renameModes(vector, (mode) => 2 * places.indexOf(mode >> 1) + (mode & 1))];
  const size = 4 ** orbitals.length;
  const data = new Float64Array(size * size);
  for (const [x, a] of moved)
    for (const [y, b] of moved) if ((x ^ y) < size) data[(x % size) * size + (y % size)] += a * b;
  return symmetricEigen([{ size, data }])[0].values.reduce((sum, w) => sum - (w > 0 ? w * Math.log(w) : 0), 0);
}

/** Σ_p weight × a†_p,to a_p,from, over a group and some pairs of spins. */
function applyToGroup(vector: FockVector, group: number[], terms: number[][]): FockVector {
  const image: FockVector = new Map();
  for (const p of group)
    for (const [to, from, weight] of terms) excite(vector, [2 * p + to], [2 * p + from], weight, image);
  return image;
}

const NUMBER = [
  [0, 0, 1],
  [1, 1, 1],
];
const SPIN = [
  [
    [0, 0, 0.5],
    [1, 1, -0.5],
  ],
  [[0, 1, Math.SQRT1_2]],
  [[1, 0, Math.SQRT1_2]],
];

/** The product of creators that a string names, with all α before all β. */
function determinant(occupations: string): FockVector {
  const modes = (symbol: string, spin: number) =>
    range(6)
      .filter((p) => [symbol, "2"].includes(occupations[p]))
      .map((p) => 2 * p + spin);
  return excite(new Map([[0, 1]]), [...modes("a", 0), ...modes("b", 1)], []);
}

/** With the closed form of the Clebsch–Gordan coefficients for adding a spin 1/2. */
function spinFunction(steps: string, twiceSpin: number): FockVector {
  const vector: FockVector = new Map();
  const walk = (p: number, s: number, m: number, bits: number, value: number): void => {
    if (p === 6) return m === twiceSpin ? addTo(vector, bits, value) : undefined;
    if ("02".includes(steps[p])) return walk(p + 1, s, m, bits | ((steps[p] === "2" ? 3 : 0) << (2 * p)), value);
    const up = steps[p] === "u";
    for (const sigma of [1, -1]) {
      const squared = (s + 1 + (up ? 1 : -1) * sigma * (m + sigma)) / (2 * (s + 1));
      const factor = (up ? 1 : -sigma) * Math.sqrt(squared);
      if (squared > 0)
        walk(p + 1, s + (up ? 1 : -1), m + sigma, bits | ((sigma > 0 ? 1 : 2) << (2 * p)), value * factor);
    }
  };
  walk(0, 0, 0, 0, 1);
  return vector;
}

describe.each([
  ["su2", 6, 0],
  ["su2", 5, 1],
  ["su2", 6, 2],
  ["su2", 7, 3],
  ["u1", 6, 0],
  ["u1", 5, 1],
] as const)("%s with %d electrons and 2S = %d", (symmetry, electrons, twiceSpin) => {
  const labels = { symmetry, electrons, twiceSpin, irrep: 1, siteIrreps: SITE_IRREPS };
  const { saved, vector } = subject(labels, ORDER, 5, twiceSpin % 2 ? 0 : 5);

  test("entropies and mutual information", async () => {
    const single = range(6).map((p) => entropy(vector, [p]));
    expectClose((await finish(measureState(saved, measuring(6, ["entropy"]))))["orbital_entropy"].data, single);
    const found = await finish(measureState(saved, measuring(6, ["mutual_information"])));
    const pairs = range(6).flatMap((p) =>
      range(6).map((q) => (p === q ? 0 : single[p] + single[q] - entropy(vector, [p, q]))),
    );
    expectClose(found["mutual_information"].data, pairs, 1e-10);
    expect([...found["suggested_order"].data].sort()).toEqual([1, 2, 3, 4, 5, 6]);
  });

  test("spin density", async () => {
    const found = await finish(measureState(saved, measuring(6, ["spin_density"])));
    const [alpha, beta] = [0, 1].map((spin) => oneBody(vector, vector, 6, spin));
    expectClose(
      found["spin_density"].data,
      added(
        alpha,
        beta.map((value) => -value),
      ),
    );
  });

  test("correlations between groups, which may overlap, and ⟨S²⟩", async () => {
    const members = [[0, 4], [5, 1, 4], range(6)];
    const groups = new Map(members.map((group, i) => [`group ${i}`, group]));
    const found = await finish(measureState(saved, measuring(6, ["correlations", "s2"], { groups })));
    const joint = (terms: number[][]) =>
      members.flatMap((a) =>
        members.map((b) => fockDot(applyToGroup(vector, a, terms), applyToGroup(vector, b, terms))),
      );
    const means = (terms: number[][]) => members.map((group) => fockDot(vector, applyToGroup(vector, group, terms)));
    const spin = added(...SPIN.map(joint));
    expectClose(found["groups/spin_correlation"].data, spin);
    expectClose(found["s2"].data, spin.slice(-1));
    expectClose(found["groups/electrons"].data, means(NUMBER));
    expectClose(found["groups/sz"].data, means(SPIN[0]));
    const products = means(NUMBER).flatMap((a) => means(NUMBER).map((b) => -a * b));
    expectClose(found["groups/charge_correlation"].data, added(joint(NUMBER), products));
  });

  test("entanglement spectrum", async () => {
    const found = await finish(measureState(saved, measuring(6, ["entanglement_spectrum"])));
    const [weights, bonds, counts] = ["weight", "bond", "electrons"].map(
      (key) => found[`entanglement_spectrum/${key}`].data as Float64Array,
    );
    const after = range(5).map((i) => weights.reduce((sum, w, k) => sum + (bonds[k] === i + 1 ? w * counts[k] : 0), 0));
    expectClose(
      after,
      range(5).map((i) => fockDot(vector, applyToGroup(vector, ORDER.slice(i + 1), NUMBER))),
    );
    if (symmetry === "su2" && twiceSpin > 0) return;
    const entropies = found["bond_entropy"].data as Float64Array;
    expectClose(
      entropies.slice(2),
      [3, 4, 5].map((bond) => entropy(vector, ORDER.slice(bond))),
      1e-10,
    );
  });

  test("leading determinants and spin functions", async () => {
    const found = await finish(
      measureState(saved, measuring(6, symmetry === "su2" ? ["determinants", "csfs"] : ["determinants"])),
    );
    const coefficients = found["determinants/coefficients"].data as Float64Array;
    const expected = (found["determinants/occupations"].data as string[]).map((text) =>
      fockDot(determinant(text), vector),
    );
    expectClose(coefficients, expected);
    const sizes = [...vector.values()].map(Math.abs).sort((a, b) => b - a);
    expectClose(coefficients.slice(0, 20).map(Math.abs), sizes.slice(0, 20));
    if (symmetry === "u1") return;
    const steps = found["csfs/steps"].data as string[];
    expectClose(
      found["csfs/coefficients"].data,
      steps.map((text) => fockDot(spinFunction(text, twiceSpin), vector)),
    );
    expect(Math.hypot(...(found["csfs/coefficients"].data as Float64Array))).toBeCloseTo(1, 5);
  });

  test("a narrow search misses nothing above its bound", () => {
    const search = leadingDeterminants(restoreState(saved), ORDER, 12);
    let step = search.next();
    while (!step.done) step = search.next();
    const { determinants, bound } = step.value;
    const above = (values: number[]) => values.filter((value) => Math.abs(value) > bound + 1e-12).length;
    expect(bound).toBeGreaterThan(0);
    expect(above(determinants.map(({ coefficient }) => coefficient))).toBe(above([...vector.values()]));
  });
});
