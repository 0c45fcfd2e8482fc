import { expect, it } from "vitest";
import { closeTo, energiesOf, runModel, total } from "../../job/support.js";
import { type DenseIntegrals, exactLevels, overSpinOrbitals, type Pair, sumOf, upTo } from "../../oracle/complex.js";
import { bitCount } from "../../oracle/fock.js";

const dmrg = {
  guess: "random",
  schedule: [
    { sweeps: 4, noise: 1e-4 },
    { sweeps: 2, residual: 1e-9 },
  ],
};

/** Each hop [from, to, angle] is −exp(i angle) to† from, with its adjoint. */
function hopping(size: number, hops: number[][], u = 0): DenseIntegrals {
  const signOf = (p: number, q: number, from: number, to: number) =>
    Number(p === to && q === from) - Number(p === from && q === to);
  const one = (p: number, q: number): Pair =>
    sumOf(
      hops.map(([from, to, angle]) => [
        -Math.abs(signOf(p, q, from, to)) * Math.cos(angle),
        -signOf(p, q, from, to) * Math.sin(angle),
      ]),
    );
  return { size, one, two: (p, q, r, s) => [p === q && q === r && r === s ? u : 0, 0] };
}

it("twists the boundary of a Hubbard ring under SU(2)", async () => {
  const ring = hopping(
    4,
    upTo(4).map((site) => [site, (site + 1) % 4, 0.9 / 4]),
    3,
  );
  const { energies } = exactLevels(overSpinOrbitals(ring), 3, (bits) => bitCount(bits & 0x55) === 2);
  const model = { name: "hubbard", size: 4, periodic: true, u: 3, twist: 0.9, electrons: 3 };
  const { summary } = await runModel(model, { states: { multiplicity: 2 }, dmrg });
  expect([summary.symmetry, summary.states[0].energy]).toEqual(["su2", expect.closeTo(energies[0], 9)]);
});

it("threads a flux through the squares of a ladder", async () => {
  // In this gauge the two legs carry the flux, and the rungs none.
  const hops = [
    ...upTo(3).map((x) => [2 * x, 2 * x + 1, 0]),
    ...upTo(4).map((site) => [site, site + 2, site % 2 ? -0.4 : 0.4]),
  ];
  const { energies } = exactLevels(hopping(6, hops), 3);
  const found = await energiesOf({ name: "spinless", size: [3, 2], flux: 0.8 }, { states: { roots: 2 }, dmrg });
  expect(found).toEqual(closeTo(energies.slice(0, 2), 9));
});

it("gives an XX chain with a Dzyaloshinskii–Moriya term the energy and the twist of free fermions", async () => {
  const model = { name: "xxz", size: 8, delta: 0, dm: 0.75 };
  const { summary } = await runModel(model, { states: { sz: 0 }, observe: ["Sx Sy", "Sx Sx"], dmrg });
  const [{ energy, observed }] = summary.states;
  expect(energy).toBeCloseTo(-1.25 * total([1, 2, 3, 4].map((k) => Math.cos((k * Math.PI) / 9))), 9);
  const [xy, xx] = ["Sx Sy", "Sx Sx"].map((name) => (observed?.[name] as number[][])[3][4]);
  expect(xy / xx).toBeCloseTo(0.75, 6);
});

it("takes a field along y, also in imaginary time", async () => {
  const along = (ops: string) => ({ name: "heisenberg", size: 4, terms: [{ ops, value: [0.3, -0.5, 0.2, 0.9] }] });
  const [real] = await energiesOf(along("Sx"), { dmrg });
  expect(await energiesOf(along("Sy"), { dmrg })).toEqual(closeTo([real], 9));
  const evolve = { start: ["up", "x+", "down"], imaginary: true, time: 40, step: 2 };
  expect(await energiesOf(along("Sy"), { evolve })).toEqual(closeTo([real], 6));
});

it("follows a state through a scan from a real Hamiltonian to a complex one and back", async () => {
  const scan = { parameter: "twist", values: [0, 0.1, 2 * Math.PI] };
  const { summary } = await runModel({ name: "spinless", size: 3, periodic: true }, { scan, dmrg });
  expect(summary.warnings).toEqual([]);
  expect(summary.scan?.points.map(({ states }) => states[0].energy)).toEqual(
    closeTo([-2, -2 * Math.cos(0.1 / 3), -2], 9),
  );
});

it.each<[object, object, RegExp]>([
  [{ name: "spinless", size: 4, twist: 1 }, {}, /needs a periodic direction/],
  [{ name: "spinless", size: [3, 3], periodic: true, flux: 1 }, {}, /first direction is open/],
  [{ name: "xxz", size: 4, dm: 1 }, { tree: {} }, /`tree` needs a real Hamiltonian/],
  [{ name: "xxz", size: 4, dm: 1 }, { evolve: { time: 1, method: "tebd" } }, /tebd needs a real Hamiltonian/],
])("refuses model %# by name", async (model, job, cause) => {
  await expect(runModel(model, job)).rejects.toThrow(cause);
});
