import { join } from "node:path";
import { expect, test } from "vitest";
import { combination } from "../../../src/chemistry/correlated-errors.js";
import { Integrals } from "../../../src/integrals/integrals.js";
import { fcidumpLines } from "../../../src/io/fcidump/write.js";
import { weftInProcess } from "../../cli/in-process.js";
import { folderWith, integralFile, referenceEnergy, refusalOf } from "../../cli/support.js";
import { closeTo, resultOf, runModel } from "../support.js";

const WAVENUMBERS = 219474.63136;
const N2 = "n2-sto3g-2.0A";
const LADDER = [1, 3, 5, 7].map((multiplicity) => ({ multiplicity, irrep: multiplicity % 4 === 1 ? 1 : 5 }));
const valuesOf = ({ couplings }: { couplings: readonly { value: number }[] }) => couplings.map(({ value }) => value);

/** Electrons that cannot hop, one in each orbital. The exchange integrals K make H = −2 Σ K S_p·S_q exactly. */
function magnet(exchange: [p: number, q: number, value: number][], size: number): string {
  const integrals = new Integrals(new Uint8Array(size), true);
  for (let p = 0; p < size; p++) integrals.setTwo(0, 0, p, p, p, p, 1);
  for (const [p, q, value] of exchange) integrals.setTwo(0, 0, p, q, p, q, value);
  const lines = fcidumpLines(integrals, { electrons: size, twiceSpin: size % 2, irrep: 0 });
  return join(folderWith({ FCIDUMP: [...lines].join("\n") }), "FCIDUMP");
}

test("errors cancel between the states of one Hamiltonian, and not between two", () => {
  const state = (hamiltonian: string) => ({ energy: 1, shared: 0.1, own: 0, hamiltonian });
  const [same, other] = ["a", "b"].map((name) => combination([state("a"), state(name)], [1, -1]).error);
  expect(other).toBeCloseTo(Math.hypot(0.1, 0.1), 12);
  expect(same).toBeLessThan(other / 1.5);
});

test("the gaps of a truncated run cover the exact ones, in every unit", async () => {
  const job = { hamiltonian: { fcidump: integralFile(N2) }, states: LADDER, couplings: {} };
  const { summary } = await resultOf({ ...job, dmrg: { bond_dim: 24, extrapolate: true } });
  const exact = LADDER.map(({ multiplicity }) => referenceEnergy(N2, { multiplicity }) - referenceEnergy(N2));
  expect(summary.gaps?.map(({ state, lowest }) => [state, lowest])).toEqual([1, 2, 3].map((state) => [state, 0]));
  for (const { state, extrapolated, ...plain } of summary.gaps!) {
    for (const { gap, error } of [plain, extrapolated!]) expect(Math.abs(gap - exact[state])).toBeLessThan(error);
    const { gap, ev, cm, kcal_mol, kj_mol, nm } = plain;
    expect([ev! / 27.211386, cm! / WAVENUMBERS, kcal_mol! / 627.50947, kj_mol! / 2625.4996, 45.563353 / nm!]).toEqual(
      closeTo([gap, gap, gap, gap, gap], 8),
    );
  }
  // The least-squares slope of E against S(S+1) = 0, 2, 6, 12 is −J.
  const coupling = (-WAVENUMBERS * [-5, -3, 1, 7].reduce((sum, x, i) => sum + x * exact[i], 0)) / 84;
  const [{ value, error }] = summary.couplings!.fits[0].couplings;
  expect(summary.couplings).toMatchObject({ spins: [1.5, 1.5], unit: "cm-1" });
  expect(Math.abs(value - coupling)).toBeLessThan(error);
});

test.each([
  ["-2j", -0.5],
  ["-j", -1],
  ["+j", 1],
  ["+2j", 0.5],
])("two spins with H = S·S have J in the convention %s", async (convention, coupling) => {
  const states = [1, 3, 5, 7].map((multiplicity) => ({ multiplicity }));
  const { summary } = await runModel({ name: "heisenberg", spin: 1.5, size: 2 }, { states, couplings: { convention } });
  expect(summary.couplings?.fits.map(valuesOf)).toEqual([closeTo([coupling], 9), closeTo([coupling, 0], 9)]);
  expect(summary.couplings?.fits[0].residuals).toEqual(closeTo([0, 0, 0, 0], 9));
});

test("the couplings of four centres come from the energies and the spin correlations", async () => {
  const fcidump = magnet(
    [
      [0, 1, -1e-3],
      [2, 3, -1e-3],
      [1, 2, 4e-4],
      [0, 3, -2e-4],
    ],
    4,
  );
  const job = {
    hamiltonian: { fcidump },
    orbitals: { groups: { A: [1], B: [2], C: [3], D: [4] } },
    states: [{ roots: 2 }, { multiplicity: 3, roots: 3 }, { multiplicity: 5 }],
  };
  const pairs = {
    outer: [
      ["A", "B"],
      ["C", "D"],
    ],
    inner: [["B", "C"]],
    ends: [["A", "D"]],
  };
  const { summary } = await resultOf({ ...job, couplings: { pairs } });
  expect(valuesOf(summary.couplings!.fits[0])).toEqual(
    closeTo(
      [-1e-3, 4e-4, -2e-4].map((k) => k * WAVENUMBERS),
      3,
    ),
  );
  expect((await refusalOf(() => resultOf({ ...job, couplings: {} }))).cause).toMatch(/6 couplings need 7 states/);
});

test("`weft show` compares the states of several files, and fits their ladder", async () => {
  const folder = folderWith();
  const fcidump = magnet([[0, 1, -1e-3]], 2);
  for (const multiplicity of [1, 3])
    await resultOf(
      { hamiltonian: { fcidump }, states: { multiplicity } },
      { output: join(folder, `${multiplicity}.h5`) },
    );
  const text = await weftInProcess(folder, ["show", "3.h5", "1.h5", "--couplings", "-2J"]);
  expect(text.stdout).toMatch(/438\.95 ± 0\.00[^]*H = -2J S_A·S_B +J = -219\.47\d ± /);
  const { gaps } = JSON.parse((await weftInProcess(folder, ["show", "3.h5", "1.h5", "--compare", "--json"])).stdout);
  expect(gaps).toMatchObject([{ state: 0, lowest: 1, gap: expect.closeTo(2e-3, 10) }]);
});

test.each([
  [{ states: { roots: 2 } }, /two spins or more/],
  [{ dmrg: { symmetry: "u1" } }, /known total spin/],
  [{ couplings: { spins: [0.5, 0.5] } }, /cannot couple to multiplicity 5/],
  [{ couplings: { centres: ["A", "B"] } }, /"A" is not a group/],
])("%j is refused", async (change, message) => {
  const job = { hamiltonian: { fcidump: integralFile(N2) }, states: LADDER, couplings: {}, ...change };
  expect((await refusalOf(() => resultOf(job))).cause).toMatch(message);
});
