import { describe, expect, test } from "vitest";
import { symmetricEigen } from "../../../src/kernel/index.js";
import { leadingDeterminants } from "../../../src/algorithms/observables/determinants.js";
import { measureState } from "../../../src/algorithms/observables/measure.js";
import { restoreState } from "../../../src/states/saving.js";
import { finish } from "../../states/support.js";
import { addTo, excite, fockDot, type FockVector, renameModes } from "../../oracle/fock.js";
import { treeSubject, treeWith } from "../dmrg/tree/support.js";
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

const SECTORS = [
  ["su2", 6, 0],
  ["su2", 5, 1],
  ["su2", 6, 2],
  ["su2", 7, 3],
  ["u1", 6, 0],
  ["u1", 5, 1],
] as const;

describe.each(SECTORS.flatMap((sector) => ["chain", "tree"].map((network) => [network, ...sector] as const)))(
  "a %s under %s with %d electrons and 2S = %d",
  async (network, symmetry, electrons, twiceSpin) => {
    const labels = { symmetry, electrons, twiceSpin, irrep: 1, siteIrreps: SITE_IRREPS };
    const parents = treeWith(electrons % 2 ? [0, 0, 0, 0, 1] : [0, 0, 0, 1, 1], electrons + twiceSpin);
    const { saved, vector } =
      network === "tree"
        ? await treeSubject(labels, parents, 2 + twiceSpin)
        : subject(labels, ORDER, 5, twiceSpin % 2 ? 0 : 5);
    const isBelow = (node: number, top: number): boolean => node === top || (node >= 0 && isBelow(parents[node], top));
    /** The orbitals after each bond. */
    const blocks = saved.tree
      ? [...parents.keys()]
          .filter((top) => parents[top] >= 0)
          .map((top) => range(6).filter((node) => isBelow(node, top)))
      : range(5).map((i) => ORDER.slice(i + 1));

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
      const after = blocks.map((_, i) =>
        weights.reduce((sum, w, k) => sum + (bonds[k] === i + 1 ? w * counts[k] : 0), 0),
      );
      expectClose(
        after,
        blocks.map((block) => fockDot(vector, applyToGroup(vector, block, NUMBER))),
      );
      if (symmetry === "su2" && twiceSpin > 0) return;
      const smallerSide = (block: number[]) => (block.length > 3 ? range(6).filter((p) => !block.includes(p)) : block);
      expectClose(
        found["bond_entropy"].data,
        blocks.map((block) => entropy(vector, smallerSide(block))),
        1e-10,
      );
    });

    if (network === "tree") return;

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

    test("a narrow search misses nothing above its bound", async () => {
      const { determinants, bound } = await finish(leadingDeterminants(restoreState(saved), ORDER, 12));
      const above = (values: number[]) => values.filter((value) => Math.abs(value) > bound + 1e-12).length;
      expect(bound).toBeGreaterThan(0);
      expect(above(determinants.map(({ coefficient }) => coefficient))).toBe(above([...vector.values()]));
    });
  },
);

test("a state in rotated orbitals is measured in the input's", async () => {
  const labels = { symmetry: "su2", electrons: 5, twiceSpin: 1, irrep: 0, siteIrreps: Array(6).fill(0) } as const;
  const { saved, vector: own } = subject(labels, ORDER, 5);
  const rotation = symmetricEigen([
    { size: 6, data: Float64Array.from(range(36), (i) => Math.cos((i % 6) * Math.floor(i / 6))) },
  ])[0].vectors;
  const vector: FockVector = new Map();
  for (const [bits, value] of own) {
    let product: FockVector = new Map([[0, value]]);
    for (const mode of range(12)
      .filter((each) => (bits >> each) & 1)
      .reverse()) {
      const next: FockVector = new Map();
      for (const p of range(6)) excite(product, [2 * p + (mode & 1)], [], rotation[6 * p + (mode >> 1)], next);
      product = next;
    }
    for (const [key, amplitude] of product) addTo(vector, key, amplitude);
  }
  const members = [
    [0, 4],
    [5, 1, 4],
  ];
  const groups = new Map(members.map((group, i) => [`group ${i}`, group]));
  const found = await finish(
    measureState(
      { ...saved, rotation },
      measuring(6, ["rdm1", "spin_density", "entropy", "correlations", "s2"], { groups }),
    ),
  );
  const [alpha, beta] = [0, 1].map((spin) => oneBody(vector, vector, 6, spin));
  const joint = (terms: number[][]) =>
    members.flatMap((a) => members.map((b) => fockDot(applyToGroup(vector, a, terms), applyToGroup(vector, b, terms))));
  const means = (terms: number[][]) => members.map((group) => fockDot(vector, applyToGroup(vector, group, terms)));
  expectClose(found["rdm1"].data, added(alpha, beta));
  expectClose(
    found["spin_density"].data,
    alpha.map((value, i) => value - beta[i]),
  );
  expectClose(
    found["orbital_entropy"].data,
    range(6).map((p) => entropy(vector, [p])),
  );
  expectClose(found["s2"].data, [0.75]);
  expectClose(found["groups/sz"].data, means(SPIN[0]));
  expectClose(found["groups/spin_correlation"].data, added(...SPIN.map(joint)));
  expectClose(
    found["groups/charge_correlation"].data,
    added(
      joint(NUMBER),
      means(NUMBER).flatMap((a) => means(NUMBER).map((b) => -a * b)),
    ),
  );
});
