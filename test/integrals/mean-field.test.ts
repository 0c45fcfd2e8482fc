import { expect, test } from "vitest";
import { inField, orbitalGradient } from "../../src/integrals/mean-field.js";
import { readFcidump } from "../../src/io/fcidump/index.js";
import { DenseMatrix } from "../../src/tensor/dense-matrix.js";
import { fullCi } from "../oracle/full-ci.js";
import { randomIntegrals } from "../oracle/random-integrals.js";
import { samplePath } from "../oracle/reference.js";

const SIZE = 4;
const ALL = [0, 1, 2, 3];

/** The density of these orbitals, each doubly occupied. */
const densityOf = (occupied) =>
  DenseMatrix.from(SIZE, SIZE, (p, q) => occupied.reduce((sum, orbital) => sum + 2 * orbital[p] * orbital[q], 0)).data;

/** E = Σ h γ + ½ Σ (pq|rs) (γ_pq γ_rs − γ_ps γ_rq / 2) */
function closedShellEnergy(integrals, density) {
  const at = (p, q) => density[p * SIZE + q];
  let energy = 0;
  for (const p of ALL)
    for (const q of ALL) {
      energy += integrals.one(0, p, q) * at(p, q);
      for (const r of ALL)
        for (const s of ALL)
          energy += (integrals.two(0, 0, p, q, r, s) * (at(p, q) * at(r, s) - (at(p, s) * at(r, q)) / 2)) / 2;
    }
  return energy;
}

test("the orbital gradient is the slope of a determinant's energy, and joins only filled with empty orbitals", () => {
  const integrals = randomIntegrals({ irreps: [0, 0, 0, 0], seed: 3 });
  const [first, second, empty] = [
    [0.5, 0.5, 0.5, 0.5],
    [0.5, -0.5, 0.5, -0.5],
    [0.5, 0.5, -0.5, -0.5],
  ];
  const { data } = orbitalGradient(integrals, densityOf([first, second]));
  const between = (a, b) => data.reduce((sum, each, at) => sum + a[Math.floor(at / SIZE)] * each * b[at % SIZE], 0);
  const energyAt = (angle) => {
    const turned = first.map((each, p) => Math.cos(angle) * each + Math.sin(angle) * empty[p]);
    return closedShellEnergy(integrals, densityOf([turned, second]));
  };
  expect(4 * between(first, empty)).toBeCloseTo((energyAt(1e-5) - energyAt(-1e-5)) / 2e-5, 7);
  expect(Math.abs(between(first, empty))).toBeGreaterThan(1e-3);
  expect([between(first, second), between(empty, empty)]).toEqual([expect.closeTo(0, 12), expect.closeTo(0, 12)]);
});

test("the orbital gradient of Hartree–Fock vanishes", async () => {
  const { integrals } = await readFcidump(samplePath("h2o-631g"));
  const { data } = DenseMatrix.from(13, 13, (p, q) => (p === q && p < 5 ? 2 : 0));
  expect(Math.max(...orbitalGradient(integrals, data).data.map(Math.abs))).toBeLessThan(1e-5);
});

test.each([true, false])("an even field adds its value for each electron, with restricted: %s", (restricted) => {
  const integrals = randomIntegrals({ irreps: [0, 0, 0], seed: 5, restricted });
  const field = DenseMatrix.from(3, 3, (p, q) => (p === q ? 0.25 : 0));
  const lowest = (each) => fullCi(each, { electrons: 3, twiceSpin: 1, irrep: 0, spinAdapted: false })[0];
  expect(lowest(inField(integrals, field)) - lowest(integrals)).toBeCloseTo(0.75, 10);
});
