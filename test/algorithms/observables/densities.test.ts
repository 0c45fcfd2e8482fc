import { describe, expect, test } from "vitest";
import { memoryUsage } from "../../../src/kernel/index.js";
import { measureState, measureTransition } from "../../../src/algorithms/observables/measure.js";
import { finish } from "../../states/support.js";
import { applyHamiltonian, excite, fockDot, type FockVector } from "../../oracle/fock.js";
import { randomIntegrals } from "../../oracle/random-integrals.js";
import { added, expectClose, measuring, oneBody, range, subject, twoBody } from "./support.js";

const summedOne = (bra: FockVector, ket: FockVector, size: number) =>
  added(...[0, 1].map((spin) => oneBody(bra, ket, size, spin)));
const summedTwo = (bra: FockVector, ket: FockVector, size: number) =>
  added(...range(4).map((spins) => twoBody(bra, ket, size, spins & 1, spins >> 1)));

describe.each(["su2", "u1"] as const)("%s", (symmetry) => {
  test.each([
    { electrons: 6, twiceSpin: 0, irrep: 0, siteIrreps: [0, 0, 0, 0, 0, 0], order: [3, 0, 5, 1, 4, 2], center: 5 },
    {
      electrons: 7,
      twiceSpin: 3,
      irrep: 1,
      siteIrreps: [0, 1, 2, 0, 3, 1, 0],
      order: [6, 0, 5, 1, 4, 2, 3],
      center: 2,
    },
    { electrons: 2, twiceSpin: 2, irrep: 0, siteIrreps: [0, 0, 0], order: [1, 2, 0], center: 0 },
    { electrons: 1, twiceSpin: 1, irrep: 1, siteIrreps: [1, 1], order: [1, 0], center: 1 },
    { electrons: 2, twiceSpin: 0, irrep: 0, siteIrreps: [3], order: [0], center: 0 },
    { electrons: 0, twiceSpin: 0, irrep: 0, siteIrreps: [0, 0], order: [0, 1], center: 1 },
  ])("the RDMs of $electrons electrons in $order.length orbitals match the determinants'", async (labels) => {
    const size = labels.order.length;
    const { saved, vector } = subject({ ...labels, symmetry }, labels.order, 1, labels.center);
    const before = structuredClone(saved);
    const both = await finish(measureState(saved, measuring(size, ["rdm2"])));
    expectClose(both["rdm1"].data, summedOne(vector, vector, size));
    expectClose(both["rdm2"].data, summedTwo(vector, vector, size));
    expect(both["rdm2"].shape).toEqual([size, size, size, size]);

    const alone = await finish(measureState(saved, measuring(size, ["rdm1"])));
    const [occupations, orbitals] = [
      alone["natural_occupations"].data,
      alone["natural_orbitals"].data,
    ] as Float64Array[];
    const rebuilt = range(size * size).map((i) =>
      occupations.reduce((sum, n, k) => sum + n * orbitals[i - (i % size) + k] * orbitals[(i % size) * size + k], 0),
    );
    expectClose(rebuilt, summedOne(vector, vector, size));
    expect([...occupations]).toEqual([...occupations].sort((a, b) => b - a));
    expect([saved, memoryUsage().live]).toEqual([before, 0]);
  });

  test.each([
    [0, 0],
    [1, 0],
    [2, 3],
    [1, 1],
  ])("transitions with 2S = %d to irrep %d match the determinants'", async (twiceSpin, irrep) => {
    const order = [2, 5, 0, 1, 4, 3];
    const labels = { symmetry, electrons: 6 - (twiceSpin % 2), twiceSpin, irrep: 0, siteIrreps: [0, 1, 0, 3, 2, 1] };
    const [bra, ket] = [subject({ ...labels, irrep }, order, 1, 0), subject(labels, order, 2)];
    const dipoles = Float64Array.from(range(108), (i) =>
      Math.sin(Math.floor(i / 36) + (i % 6) * (Math.floor(i / 6) % 6)),
    );
    const found = await finish(
      measureTransition(
        { state: bra.saved, energy: -2 },
        { state: ket.saved, energy: -1.5 },
        measuring(6, ["transition_rdm2", "oscillator_strength"], { dipoles: { active: dipoles, core: [0, 0, 0] } }),
      ),
    );
    const one = summedOne(bra.vector, ket.vector, 6);
    expectClose(found["overlap"].data, [fockDot(bra.vector, ket.vector)]);
    expectClose(found["rdm1"].data, one);
    expectClose(found["rdm2"].data, summedTwo(bra.vector, ket.vector, 6));
    expect(Math.max(...one.map(Math.abs))).toBeGreaterThan(1e-3);
    if (irrep === 0) return;
    const dipole = range(3).map((axis) => one.reduce((sum, value, i) => sum + value * dipoles[36 * axis + i], 0));
    expectClose(found["oscillator_strength"].data, [Math.hypot(...dipole) ** 2 / 3]);
  });

  test.each([
    [0, 1],
    [1, 0],
    [1, 2],
    [2, 1],
    [2, 3],
  ])("the Dyson orbital from 2S = %d to %d matches the determinants'", async (twiceSpin, ionSpin) => {
    const [order, siteIrreps, electrons] = [[2, 5, 0, 1, 4, 3], [0, 1, 0, 3, 2, 1], 6 - (twiceSpin % 2)];
    const parent = subject({ symmetry, electrons, twiceSpin, irrep: 0, siteIrreps }, order, 1, 0);
    const ion = subject({ symmetry, electrons: electrons - 1, twiceSpin: ionSpin, irrep: 1, siteIrreps }, order, 2);
    const removed = (p: number) => excite(parent.vector, [], [2 * p + Number(ionSpin > twiceSpin)]);
    const expected = range(6).map((p) => fockDot(ion.vector, removed(p)));
    expect(expected.filter((value) => Math.abs(value) > 1e-4)).toHaveLength(2);
    for (const pair of [
      [parent, ion],
      [ion, parent],
    ]) {
      const [bra, ket] = pair.map(({ saved }) => ({ state: saved, energy: 0 }));
      const found = await finish(measureTransition(bra, ket, measuring(6, ["dyson_orbital"])));
      expectClose(found["dyson_orbital"].data, expected);
      expectClose(found["pole_strength"].data, [Math.hypot(...expected) ** 2]);
    }
  });

  test("the two-site variance is the whole variance when two sites reach everything", async () => {
    const order = [2, 0, 3, 1];
    const integrals = randomIntegrals({ irreps: [0, 0, 0, 0], seed: 2 });
    const { saved, vector } = subject(
      { symmetry, electrons: 3, twiceSpin: 1, irrep: 0, siteIrreps: [0, 0, 0, 0] },
      order,
      3,
    );
    const image = applyHamiltonian(integrals, vector);
    const found = await finish(measureState(saved, measuring(4, ["variance"], { integrals })));
    expectClose(found["two_site_variance"].data, [fockDot(image, image) - fockDot(image, vector) ** 2]);
  });

  test("the variance of a truncated state is the whole one, of which two sites see only a part", async () => {
    const order = [2, 0, 6, 3, 5, 1, 4];
    const irreps = [0, 1, 0, 0, 1, 0, 0];
    const integrals = randomIntegrals({ irreps, seed: 2 });
    const labels = { symmetry, electrons: 6, twiceSpin: 2, irrep: 1, siteIrreps: order.map((p) => irreps[p]) };
    const { saved, vector } = subject(labels, order, 3, 2);
    const image = applyHamiltonian(integrals, vector);
    const exact = fockDot(image, image) - fockDot(image, vector) ** 2;
    const found = await finish(measureState(saved, measuring(7, ["variance"], { integrals })));
    expectClose([found["variance"].data[0], found["variance_error"].data[0]], [exact, 0], 1e-9);
    expect(found["two_site_variance"].data[0]).toBeLessThan(0.99 * exact);
  });
});

test("unrestricted orbitals keep the spins apart", async () => {
  const labels = { symmetry: "u1", electrons: 5, twiceSpin: 1, irrep: 0, siteIrreps: [0, 0, 0, 0, 0] } as const;
  const { saved, vector } = subject(labels, [4, 1, 3, 0, 2], 1);
  const found = await finish(measureState(saved, measuring(5, ["rdm2"], { restricted: false })));
  expect(Object.keys(found)).toEqual(["rdm1s", "rdm2s"]);
  expectClose(
    found["rdm1s"].data,
    [0, 1].flatMap((spin) => oneBody(vector, vector, 5, spin)),
  );
  expectClose(
    found["rdm2s"].data,
    [
      [0, 0],
      [0, 1],
      [1, 1],
    ].flatMap(([a, b]) => twoBody(vector, vector, 5, a, b)),
  );
});
