/** Infinite chains at the sizes that known values need. */
import { expect, test } from "vitest";
import { bessel, runInfinite, zoneMean } from "../algorithms/infinite/support.js";
import { closeTo, runModel } from "../job/support.js";

const [XX, HALDANE] = [
  { name: "xxz", delta: 0 },
  { name: "heisenberg", spin: 1 },
];

test("the spin-1 chain has the energy and the gap of White and Huse", async () => {
  const { summary } = await runInfinite(HALDANE, {
    dmrg: { bond_dim: 24 },
    excitations: { multiplicity: 3, momenta: [1] },
  });
  expect(summary.states[0].energy).toBeCloseTo(-1.401484038971, 8);
  expect(Math.abs(Number(summary.excitations?.[0].gap) - 0.4105)).toBeLessThan(1e-4);
});

test.each([
  [{ name: "ising" }, 24, -4 / Math.PI, 0.5],
  [{ name: "heisenberg" }, 48, 0.25 - Math.LN2, 1],
])("%j is critical", async (model, bondDim, exact, charge) => {
  const [state] = (await runInfinite(model, { dmrg: { bond_dim: bondDim, extrapolate: true } })).summary.states;
  expect(Math.abs(Number(state.central_charge?.value) / charge - 1)).toBeLessThan(0.03);
  expect(state.energy - exact).toBeGreaterThan(0);
  expect(state.energy - exact).toBeLessThan(Number(state.error_estimate));
  expect(Math.abs(Number(state.extrapolated?.energy) - exact)).toBeLessThan(Number(state.extrapolated?.error));
});

test.each([{ method: "tebd", order: 4 }, { method: "tdvp" }])(
  "the Néel state of the XX chain has ±J0(2t)/2, by %j",
  async (how) => {
    const { evolution } = await runInfinite(XX, {
      evolve: { start: ["up", "down"], time: 2, every: 10, ...how },
      observe: "Sz",
    });
    const exact = [0.5, 0.111945389571, -0.198574904932].flatMap((value) => [value, -value]);
    expect(Array.from(evolution?.["observed/Sz"].data as Float64Array)).toEqual(closeTo(exact, 6));
  },
);

test("a flipped spin is n sites away with the chance Jn(t)²", async () => {
  const evolve = {
    start: ["up"],
    apply: [{ ops: "S-", on: [10] }],
    time: 5,
    step: 0.2,
    order: 4,
    every: 25,
    window: { sites: 20 },
  };
  const { summary } = await runInfinite(XX, { evolve, observe: "Sz" });
  const [spins, first] = [
    summary.states[0].observed?.["Sz"] as number[],
    Number(summary.evolution?.window?.first_site),
  ];
  expect([10, 13].map((site) => 0.5 - spins[site - first])).toEqual(closeTo([0.031540613181, 0.133101826831], 6));
  expect(spins).toEqual(
    closeTo(
      spins.map((_, at) => 0.5 - bessel(first + at - 10, 5) ** 2),
      6,
    ),
  );
});

test("a disturbance of the spin-1 chain spreads as in a long finite one", async () => {
  // The free spins at the ends of the finite chain are nine correlation lengths from its middle.
  const [dmrg, evolve] = [
    { bond_dim: 40, symmetry: "u1" },
    { time: 0.6, step: 0.1, every: 6, bond_dim: 48 },
  ];
  const endless = await runInfinite(HALDANE, {
    dmrg,
    evolve: { ...evolve, apply: [{ ops: "S+", on: [6] }], window: { sites: 11, threshold: 1e-5 } },
    observe: "Sz",
  });
  const finite = await runModel(
    { ...HALDANE, size: 110 },
    { states: { sz: 1 }, dmrg, evolve: { ...evolve, apply: [{ ops: "S+", on: [55] }] }, observe: "Sz" },
  );
  const middle = 6 - Number(endless.summary.evolution?.window?.first_site);
  const around = ({ summary }: typeof finite, site: number) =>
    (summary.states[1].observed?.["Sz"] as number[]).slice(site - 5, site + 6);
  expect(around(endless, middle)).toEqual(closeTo(around(finite, 54), 3));
});

test("S(π, ω) of the spin-1 chain peaks at the gap", async () => {
  const evolve = { apply: [{ ops: "Sz", on: [20] }], time: 12, step: 0.4, bond_dim: 32, discarded_weight: 1e-9 };
  const { summary } = await runInfinite(HALDANE, {
    dmrg: { bond_dim: 8 },
    evolve: { ...evolve, window: { threshold: 1e-3 } },
    correlations: { momenta: [1] },
  });
  expect(Math.abs(Number(summary.evolution?.window?.peaks?.[0].energy) - 0.4105)).toBeLessThan(0.005);
});

test("a hop that skips a site is found, though no window holds both its ends", async () => {
  // Electrons hop between the odd sites, with energies ±3 by turns. The even sites are kept full, so their bonds have no states to carry a hop.
  const terms = [
    { ops: "c+.c", on: "second", value: [-1, 0, -1, 0], hc: true },
    { ops: "n", value: [-3, -9, 3, -9] },
  ];
  const model = { site: "electron", cell: 4, electrons: 6, terms };
  const { summary } = await runInfinite(model, { states: { multiplicity: 1 }, dmrg: { bond_dim: 8 } });
  expect(summary.states[0].energy).toBeCloseTo(-9 - zoneMean((k) => Math.hypot(3, 2 * Math.cos(k))) / 2, 3);
});
