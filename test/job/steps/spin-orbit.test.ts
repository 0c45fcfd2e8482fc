import { join } from "node:path";
import { expect, test } from "vitest";
import { ComplexMatrix } from "../../../src/chemistry/spin-orbit/complex-matrix.js";
import { ELECTRON_G, interact, spinMatrices } from "../../../src/chemistry/spin-orbit/interaction.js";
import { chiT, magnetisation } from "../../../src/chemistry/spin-orbit/magnetism.js";
import { pseudospinHamiltonian, spinHamiltonian } from "../../../src/chemistry/spin-orbit/spin-hamiltonian.js";
import { measureResult, readResult } from "../../../src/index.js";
import { fcidumpLines } from "../../../src/io/fcidump/write.js";
import { renderReport } from "../../../src/io/report/page.js";
import { range } from "../../algorithms/observables/support.js";
import { folderWith, integralFile, referenceEnergy, refusalOf } from "../../cli/support.js";
import { randomIntegrals, seededRandom } from "../../oracle/random-integrals.js";
import { exactSpinOrbit } from "../../oracle/spin-orbit.js";
import { finish } from "../../states/support.js";
import { closeTo, resultOf } from "../support.js";

/** Random integrals of three orbitals, with every state of so many electrons. */
function system(electrons: 3 | 4, seed: number) {
  const [integrals, random] = [randomIntegrals({ irreps: [0, 0, 0], seed }), seededRandom(seed)];
  const antisymmetric = (scale: number) =>
    range(3).map(() => {
      const upper = range(9).map(() => scale * (random() - 0.5));
      return range(3).map((p) => range(3).map((q) => upper[3 * p + q] - upper[3 * q + p]));
    });
  const [x, y] = [antisymmetric(0.2), antisymmetric(1)];
  const lines = fcidumpLines(integrals, { electrons, twiceSpin: electrons % 2, irrep: 0 });
  const folder = folderWith({
    FCIDUMP: [...lines].join("\n"),
    x: x.flat(2).join(" "),
    y: y.flat(2).join(" "),
    bad: "1 ".repeat(27),
  });
  const hamiltonian = {
    fcidump: join(folder, "FCIDUMP"),
    spin_orbit: join(folder, "x"),
    angular_momentum: join(folder, "y"),
  };
  const states = electrons === 3 ? [{ roots: 8 }, { multiplicity: 4 }] : [{ multiplicity: 3, roots: 3 }, { roots: 6 }];
  return { job: { hamiltonian, states }, folder, exact: exactSpinOrbit(integrals, electrons, x, y) };
}

test.each([
  [3, 1, []],
  [4, 2, []],
  [3, 3, ["orbitals.localize=all"]],
  [4, 4, ["dmrg.symmetry=projected"]],
] as const)(
  "all states of %d electrons give the exact levels and moments (seed %d, %j)",
  async (electrons, seed, set) => {
    const { job, exact } = system(electrons, seed);
    const result = await resultOf(job, { set });
    const { energies, g } = result.summary.spin_orbit!;
    expect(energies).toEqual(closeTo(exact.energies, 7));
    if (electrons === 3)
      expect(g!.reduce((sum, value) => sum + value ** 2, 0)).toBeCloseTo(2 * exact.strength([0, 1], [0, 1]), 6);
    else {
      const moments = result.spinOrbit!["moments"].data as Float64Array;
      expect(Math.hypot(...range(6).map((part) => moments[225 * part + 1])) ** 2).toBeCloseTo(
        exact.strength([0], [1]),
        6,
      );
    }
    expect(renderReport(result, "")).toMatch(/Spin–orbit coupling[^]*Magnetism/);
  },
);

test.each([
  [3, 1, []],
  [4, 2, []],
  [3, 3, ["orbitals.localize=all"]],
] as const)(
  "the variational method gives the exact levels of %d electrons from one state (seed %d, %j)",
  async (electrons, seed, set) => {
    const { job, exact } = system(electrons, seed);
    const variational = { ...job, states: {}, spin_orbit: { method: "variational", roots: 3 } };
    const result = await resultOf(variational, { set });
    const { energies, g } = result.summary.spin_orbit!;
    expect([energies, result.summary.warnings]).toEqual([closeTo(exact.energies.slice(0, 7 - electrons), 7), []]);
    if (electrons === 3)
      expect(g!.reduce((sum, value) => sum + value ** 2, 0)).toBeCloseTo(2 * exact.strength([0, 1], [0, 1]), 4);
    expect(renderReport(result, "")).toContain("Magnetism");
  },
);

test("truncated levels start from the states, lie above the exact ones, and give no D that they cannot resolve", async () => {
  const random = seededRandom(1);
  const upper = range(3).map(() => range(64).map(() => 2e-3 * (random() - 0.5)));
  const x = upper.flatMap((matrix) => matrix.map((value, at) => value - matrix[8 * (at % 8) + (at >> 3)]));
  const hamiltonian = {
    fcidump: integralFile("h8-sto6g-3bohr"),
    spin_orbit: join(folderWith({ x: x.join(" ") }), "x"),
  };
  const { summary } = await resultOf({
    hamiltonian,
    states: { multiplicity: 3 },
    dmrg: { bond_dim: 24 },
    spin_orbit: { method: "variational", roots: 4 },
  });
  const { energies, levels, d } = summary.spin_orbit!;
  // The coupling moves the singlet, which the job has left out, and the triplet by less than 0.1 mEh.
  [1, 3, 3, 3].forEach((multiplicity, level) => {
    const excess = energies[level] - referenceEnergy("h8-sto6g-3bohr", { multiplicity });
    expect(excess).toBeGreaterThan(-1e-4);
    expect(excess).toBeLessThan(levels[level].error_estimate!);
  });
  expect(d).toBeUndefined();
});

test("a later measurement keeps the levels", async () => {
  const before = await resultOf(system(4, 1).job);
  await measureResult(before.summary.output, ["s2"]);
  const after = await readResult(before.summary.output);
  expect([after.summary.spin_orbit, after.spinOrbit]).toEqual([before.summary.spin_orbit, before.spinOrbit]);
});

test.each([2, 3, 4, 5])("D, E, their axes and g are found again from the levels of 2S = %d", (twiceSpin) => {
  const [d, e, angle, spin] = [-3e-5, -4e-6, 0.4, spinMatrices(twiceSpin)];
  const axes = [
    [0, 1, 0],
    [-Math.sin(angle), 0, Math.cos(angle)],
    [Math.cos(angle), 0, Math.sin(angle)],
  ];
  const squares = axes.map((axis) => ComplexMatrix.sum(spin, axis)).map((each) => each.times(each));
  const { values, vectors } = ComplexMatrix.sum(squares, [e, -e, d]).eigensystem();
  const moments = spin.map((each, k) => ComplexMatrix.sum([each], [2 + k / 10]).among(vectors));
  const found = spinHamiltonian({ energies: values, moments, owners: values.map(() => 0), vectors }, 0);
  expect([found?.splitting?.d, found?.splitting?.e]).toEqual(closeTo([d, e], 13));
  expect(found?.splitting?.axes).toEqual(axes.map((axis) => closeTo(axis, 8)));
  expect(found?.g.values).toEqual(closeTo([2, 2.1, 2.2], 10));
  const { splitting } = pseudospinHamiltonian(
    { energies: values, moments },
    spin.map((each) => each.among(vectors)),
    twiceSpin,
  )!;
  expect(splitting).toEqual({
    d: expect.closeTo(d, 13),
    e: expect.closeTo(e, 13),
    axes: axes.map((axis) => closeTo(axis, 8)),
  });
});

test("a free spin follows the laws of Curie and Brillouin, and an Ising doublet saturates at a quarter of its g", async () => {
  const free = interact([{ energy: 0, twiceSpin: 5 }], []);
  expect(chiT(free, 77)).toBeCloseTo(0.1250494 * ELECTRON_G ** 2 * 8.75, 5);
  const x = (0.67171382 * ELECTRON_G * 3) / 4;
  const brillouin = ELECTRON_G * (3 / Math.tanh(3 * x) - 0.5 / Math.tanh(x / 2));
  expect(await finish(magnetisation(free, [4], [0, 3]))).toEqual([closeTo([0, brillouin], 6)]);
  const moments = spinMatrices(1).map((each, axis) => ComplexMatrix.sum([each], [axis === 0 ? 20 : 0]));
  const [[saturated]] = await finish(magnetisation({ energies: [0, 0], moments }, [0.1], [10]));
  expect(Math.abs(saturated / 5 - 1)).toBeLessThan(0.002);
});

test.each([
  [["dmrg.symmetry=u1"], /known total spin/],
  [["spin_orbit.roots=2"], /belongs to the variational/],
  [["spin_orbit={method: variational, roots: 16}"], /At most 15 levels/],
  [["tree={}"], /needs a chain/],
  [["states=[{}, {electrons: 3, multiplicity: 2}]"], /different numbers of electrons/],
  [["states=[{}, {}]"], /same spin and irrep/],
  [["scf.state_specific=true", "orbitals.core=1", "states={}"], /same orbitals/],
  [["hamiltonian.spin_orbit=FOLDER/bad"], /bad:1: .*x is not antisymmetric/],
  [["hamiltonian.spin_orbit=FOLDER/absent"], /absent does not exist/],
  [["hamiltonian.spin_orbit=null"], /used only with spin–orbit coupling/],
  [["hamiltonian.spin_orbit=null", "spin_orbit={}"], /no spin–orbit integrals/],
])("%j is refused", async (given, message) => {
  const { job, folder } = system(4, 1);
  const set = given.map((each) => each.replace("FOLDER", folder));
  expect((await refusalOf(() => resultOf(job, { set }))).message).toMatch(message);
});
