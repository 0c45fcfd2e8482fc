import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { exchangeWeights } from "../../src/integrals/ordering/weights.js";
import { balancedTree, type Edges, spanningTree } from "../../src/integrals/ordering/trees.js";
import { measureResult, readResult, runJob } from "../../src/index.js";
import { readFcidump } from "../../src/io/fcidump/index.js";
import { weftInProcess } from "../cli/in-process.js";
import { folderWith, integralFile, referenceEnergy, refusalOf, ROOT, weft } from "../cli/support.js";
import { range } from "../algorithms/observables/support.js";
import { randomIntegrals, shuffledOrder } from "../oracle/random-integrals.js";

const N2 = "n2-sto3g-2.0A";
/** Six orbitals, 5 to 10. Orbital 5 has degree 4. */
const EDGES = "tree.shape=[[5, 6], [5, 7], [5, 8], [5, 9], [9, 10]]";

function run(set: string[], name = N2, output = join(folderWith(), "a.h5")) {
  const job = { hamiltonian: { fcidump: integralFile(name) }, orbitals: { core: name === N2 ? 4 : 0 }, tree: {} };
  return runJob(job, { output, threads: 1, set });
}

describe("shapes", () => {
  const sorted = (edges: Edges) => edges.map((edge) => edge.toSorted((a, b) => a - b).join()).sort();

  test("both find a shuffled Cayley tree from weights that fall with the distance on it", () => {
    const order = shuffledOrder(22, 5);
    const parentOf = (node: number) => (node < 4 ? 0 : (node - 2) >> 1);
    const distance = (a: number, b: number): number =>
      a === b ? 0 : 1 + distance(Math.min(a, b), parentOf(Math.max(a, b)));
    const weights = new Float64Array(22 * 22);
    for (const a of range(22))
      for (const b of range(22)) weights[22 * order[a] + order[b]] = a === b ? 0 : 0.1 ** distance(a, b);
    const edges = range(21).map((i) => [order[i + 1], order[parentOf(i + 1)]] as const);
    expect(sorted(spanningTree(weights))).toEqual(sorted(edges));
    expect(sorted(balancedTree(weights, 1))).toEqual(sorted(edges));
  });

  test.each([1, 2, 3, 9, 17])("both join %d orbitals with no degree above 3", (count) => {
    const weights = exchangeWeights(randomIntegrals({ irreps: Array(count).fill(0), seed: count }));
    for (const edges of [spanningTree(weights), balancedTree(weights, 1)]) {
      const degrees = range(count).map((orbital) => edges.flat().filter((end) => end === orbital).length);
      expect([edges.length, Math.max(...degrees) <= 3, degrees.includes(0)]).toEqual([count - 1, true, count === 1]);
    }
  });
});

test.each([
  ["tree.shape=[[5, 6], [6, 7], [7, 5]]", /edge \[7, 5\] closes the cycle 7–6–5–7/],
  ["tree.shape=[[5, 6], [6, 7], [8, 9]]", /gap: no edges lead from orbital 5 to 8, 9, 10/],
  ["tree.shape=[[5, 6], [6, 6]]", /repeats orbital 6/],
  ["tree.shape=[[5, 6], [6, 5]]", /repeats an earlier edge between the orbitals 6 and 5/],
  ["tree.shape=[[4, 5]]", /orbital 4, which is not active/],
  ["tree.shape=[[5, 6, 7]]", /shape/],
  ["tree={shape: [[5, 6]], weights: exchange}", /given by its edges/],
  ["dmrg.symmetry=projected", /Spin projection needs a chain/],
  ["dmrg.mpo=sum", /needs a chain/],
  ["dmrg.segments=2", /needs a chain/],
  ["dmrg.excited=project", /needs a chain/],
  ["dmrg.refine=true", /needs a chain/],
  ["dmrg.extrapolate=true", /needs a chain/],
  ["orbitals.order=fiedler", /needs a chain/],
  ["pt={}", /needs a chain/],
  ["measure=[rdm1, csfs]", /`csfs` is measured on chains/],
  [`dmrg.guess=${join(ROOT, "test/fixtures/format-1.h5")}`, /guess is a chain, and the job a tree/],
])("%s is refused when the job is read", async (setting, message) => {
  expect((await refusalOf(() => run([setting]))).message).toMatch(message);
});

test("a user's tree gives full CI, and its result can be measured, drawn and continued", async () => {
  const folder = folderWith();
  const exact = expect.closeTo(referenceEnergy(N2, { core: 4 }), 8);
  const {
    output,
    states,
    tree = [],
  } = await run([EDGES, "states=[{}, {multiplicity: 3, irrep: 5}]"], N2, join(folder, "a.h5"));
  expect(states[0].energy).toEqual(exact);
  expect([tree.length, tree.flat().filter((node) => node === -1).length]).toEqual([6, 3]);
  expect((await measureResult(output, ["s2"])).states.map(({ s2 }) => s2)).toEqual([
    expect.closeTo(0, 9),
    expect.closeTo(2, 9),
  ]);
  expect((await refusalOf(() => measureResult(output, ["variance"]))).cause).toMatch(/is a tree/);
  expect((await weftInProcess(folder, ["report", "a.h5"])).status).toBe(0);
  const page = readFileSync(join(folder, "a.html"), "utf8");
  expect(page.match(/<title>Edge -?\d+ to -?\d+: \d\.\d{4}/g)).toHaveLength(12);
  expect(page).not.toContain("dmrg.extrapolate=true");

  const again = await run([`dmrg.guess=${output}`, "states.roots=2"]);
  expect([again.tree, again.states[0].energy]).toEqual([tree, exact]);
  expect((await refusalOf(() => run([`dmrg.guess=${output}`, "tree=false"]))).cause).toMatch(/guess is a tree/);
  const other = "tree.shape=[[5, 6], [6, 7], [7, 8], [8, 9], [9, 10]]";
  expect((await refusalOf(() => run([`dmrg.guess=${output}`, other]))).cause).toMatch(/other edges/);
});

test("a spanning tree of the mutual information pairs each bond with its antibond", async () => {
  const { tree = [], states } = await run(["tree={shape: spanning, weights: mutual_information}"]);
  const { irreps } = (await readFcidump(integralFile(N2))).integrals;
  // Partners differ by the irrep of z.
  expect(tree.filter(([a, b]) => (irreps[a - 1] ^ irreps[b - 1]) === 4)).toHaveLength(3);
  expect(states[0].energy).toBeCloseTo(referenceEnergy(N2, { core: 4 }), 8);
});

test("DMRG-SCF on a tree gives PySCF's CASSCF energy", async () => {
  const options = { output: join(folderWith(), "a.h5"), threads: 1, set: ["tree.shape=balanced"] };
  const { scf, tree } = await runJob(join(ROOT, "inputs/o2-scf.yaml"), options);
  expect([scf?.energy, scf?.converged, tree?.length]).toEqual([expect.closeTo(-149.6370543485, 7), true, 5]);
});

test("a tree that cannot fit is refused with what it needs, and then stays within that", async () => {
  const folder = folderWith();
  const job = [
    "run",
    integralFile("h12-local"),
    "--set",
    "tree.shape=balanced",
    "--set",
    "dmrg.schedule=[{bond_dim: 30, sweeps: 1, residual: 0.01}]",
    "--scratch",
    "s",
  ];
  const [, needed] = /needs at least (\d+)M/.exec((await weft(folder, [...job, "--memory", "100M"])).stderr) ?? [];
  const { stderr } = await weft(folder, [...job, "--memory", `${needed}M`, "--verbose"]);
  expect(Number(/peak resident memory (\d+)M/.exec(stderr)?.[1])).toBeLessThanOrEqual(Number(needed));
});

describe("rotating the active orbitals", () => {
  const OH = ["orbitals={core: 1, active: 7}", "dmrg.rotate=2"];

  test.each(["false", "{shape: balanced}"])(
    "with tree: %s it lowers the energy, which the input's integrals give back",
    async (tree) => {
      const set = [...OH, `tree=${tree}`, "dmrg.bond_dim=4", "measure=[rdm2, fragment_energy]"];
      const [fixed, { states, rotation, output }] = [
        await run([...set, "dmrg.rotate=false"], "oh-631g"),
        await run(set, "oh-631g"),
      ];
      expect(rotation?.gain).toBeGreaterThan(1e-4);
      expect(states[0].energy).toBeCloseTo(fixed.states[0].energy - rotation!.gain, 8);
      expect(states[0].energy).toBeGreaterThan(referenceEnergy("oh-631g", { active: 7 }));
      // Fragments add up to the energy less the constant.
      const constantOf = ({ energy, fragment_energy = [] }: (typeof states)[0]) =>
        fragment_energy.reduce((rest, part) => rest - part, energy);
      expect(constantOf(states[0])).toBeCloseTo(constantOf(fixed.states[0]), 9);
      expect((await readResult(output)).states[0].mps.rotation).toHaveLength(49);
      expect(
        (await refusalOf(() => run([...set, "dmrg.rotate=false", `dmrg.guess=${output}`], "oh-631g"))).cause,
      ).toMatch(/rotated/);
    },
  );

  test("`scf` is refused", async () => {
    expect((await refusalOf(() => run([...OH, "tree=false", "scf={}"], "oh-631g"))).cause).toMatch(/space is fixed/);
  });
});
