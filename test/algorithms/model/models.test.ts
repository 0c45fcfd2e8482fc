import { describe, expect, test } from "vitest";
import { measureResult } from "../../../src/index.js";
import { Lattice } from "../../../src/operators/lattice/local-space.js";
import { Model } from "../../../src/operators/lattice/model.js";
import { spinSite } from "../../../src/operators/lattice/site-kinds.js";
import { latticeSymmetry } from "../../../src/symmetry/symmetries.js";
import { range } from "../../oracle/determinant-space.js";
import { fullCi } from "../../oracle/full-ci.js";
import {
  alike,
  ExactLattice,
  exchange,
  hopping,
  type Kind,
  onPairs,
  onSites,
  pairsApart,
  type Term,
} from "../../oracle/lattice.js";
import { hubbardIntegrals } from "../../oracle/random-integrals.js";
import { closeTo, energiesOf, runModel, total } from "../../job/support.js";

/** Settings that spare a test the search for a start. */
const scheduled = (bond_dim: number, sweeps: number, residual = 1e-5) => ({
  guess: "random",
  schedule: [{ bond_dim, sweeps, residual }],
});

/** Of an open chain of even size, whose free fermions fill half their levels. */
const xyEnergy = (size: number) => -total(range(size / 2, 1).map((k) => Math.cos((k * Math.PI) / (size + 1))));

describe("closed forms", () => {
  test.each([
    ["the Ising chain", { name: "ising", size: [16], g: 1.5 }, -26.566811869027, 24],
    ["the XY chain", { name: "xxz", size: [14], delta: 0 }, xyEnergy(14), 64],
  ])("%s, on a schedule", async (_, model, energy, bondDim) => {
    expect(await energiesOf(model, { dmrg: scheduled(bondDim, 4, 1e-6) })).toEqual(closeTo([energy], 9));
  });

  test.each([
    ["the Majumdar–Ghosh chain", { name: "heisenberg", size: [10], j2: 0.5 }, -3.75],
    ["free fermions on a square", { name: "spinless", size: [4, 4] }, -10.944271909999],
    ["the seven-site ring", { name: "spinless", size: [7], periodic: true, v: 1, electrons: 3 }, -4],
    ["a ferromagnet", { name: "heisenberg", size: [12], spin: 1, j: -1 }, -11],
    ["the AKLT chain", { size: 8, spin: 1, terms: [{ ops: "S.S" }, { ops: "S.S S.S", value: 1 / 3 }] }, -14 / 3],
  ])("%s", async (_, model, energy) => {
    expect(await energiesOf(model)).toEqual(closeTo([energy], 9));
  });

  // H = −Σ Sz Sz − h Σ Sx is one of free fermions, and each of their modes changes the charge.
  const growing = {
    guess: "random",
    schedule: [
      { bond_dim: 16, sweeps: 2, residual: 1e-3 },
      { bond_dim: 32, sweeps: 4, residual: 1e-5 },
    ],
  };
  test.each([
    [0.3, -27.1033292528, [0], 1, scheduled(16, 4)],
    [0.5, -31.7404691849, [0.00781483, 0.02344257], 2, growing],
    [0.7, -39.5795051692, [0.20080462], 1, scheduled(16, 4)],
  ])("the lowest levels of 100 Ising spins in the field %d", async (h, ground, modes, roots, dmrg) => {
    const energies = await energiesOf(
      { name: "ising", size: 100, j: 0.25, g: h / 2 },
      { dmrg, states: [{ charge: 0 }, { charge: 1, roots }] },
    );
    expect(energies).toEqual(closeTo([ground, ...modes.map((mode) => ground + mode)], 7));
  });

  test("the defaults find the lowest levels of a critical Ising chain", async () => {
    const size = 24;
    const modes = range(size).map((k) => Math.sin(((2 * k + 1) * Math.PI) / (4 * size + 2)));
    const energies = await energiesOf(
      { name: "ising", size, j: 0.25, g: 0.25 },
      { states: [{ charge: 0 }, { charge: 1, roots: 2 }] },
    );
    expect(energies).toEqual(
      closeTo(
        [0, modes[0], modes[1]].map((mode) => mode - total(modes) / 2),
        7,
      ),
    );
  });

  test.each([1e-6, 1e4])("couplings of %d lose no digits", async (j) => {
    const [energy] = await energiesOf({ name: "xxz", size: 12, delta: 0, j });
    expect(energy / j).toBeCloseTo(xyEnergy(12), 9);
  });
});

const count =
  (wanted: number, of = (state: number) => state) =>
  (states: number[]) =>
    total(states.map(of)) === wanted;
const electrons = (up: number, down: number) => (states: number[]) =>
  count(up, (state) => state & 1)(states) && count(down, (state) => state >> 1)(states);
const LADDER = [[0, 1], [2, 3], [4, 5], ...pairsApart(6, 2)];
const DIAGONALS = [
  [0, 3],
  [1, 2],
  [2, 5],
  [3, 4],
];
const STAR = [
  [0, 1],
  [0, 2],
  [0, 3],
  [3, 4],
  [0, 5],
  [2, 5],
];

interface Case {
  model: object;
  symmetry: string;
  kinds: Kind[];
  terms: Term[];
  /** The oracle's basis states that have the job's number of particles. */
  allowed?: (states: number[]) => boolean;
  observe: string[];
}

const CASES: Record<string, Case> = {
  "an extended Hubbard chain": {
    model: { name: "hubbard", size: 4, u: 4, v: 0.7, t2: 0.3 },
    symmetry: "su2",
    kinds: alike(4, "electron", 4),
    terms: [
      ...hopping(pairsApart(4), 1, "cu+ cu", "cd+ cd"),
      ...hopping(pairsApart(4, 2), 0.3, "cu+ cu", "cd+ cd"),
      ...onSites(4, 4, "D"),
      ...onPairs(pairsApart(4), 0.7, "n n"),
    ],
    allowed: electrons(2, 2),
    observe: ["D", "cu+ cu", "Sz Sz", "n n"],
  },
  "a Hubbard chain in a field": {
    model: { name: "hubbard", size: 4, u: 2, h: 0.1, electrons: 3 },
    symmetry: "u1",
    kinds: alike(4, "electron", 4),
    terms: [...hopping(pairsApart(4), 1, "cu+ cu", "cd+ cd"), ...onSites(4, 2, "D"), ...onSites(4, -0.1, "Sz")],
    allowed: electrons(2, 1),
    observe: ["Sz", "cd+ cd", "S+ S-"],
  },
  "a spinless cylinder": {
    model: { name: "spinless", size: [3, 2], periodic: [true, false], v: 1.5, electrons: 2 },
    symmetry: "u1",
    kinds: alike(6, "fermion", 2),
    terms: [...hopping([...LADDER, [0, 4], [1, 5]], 1, "c+ c"), ...onPairs([...LADDER, [0, 4], [1, 5]], 1.5, "n n")],
    allowed: count(2),
    observe: ["c+ c", "n"],
  },
  "a frustrated ladder": {
    model: { name: "heisenberg", size: [3, 2], j2: 0.3 },
    symmetry: "su2",
    kinds: alike(6, "spin", 2),
    terms: [...exchange(LADDER), ...exchange(DIAGONALS, 0.3)],
    observe: ["Sz Sz", "Sx Sx"],
  },
  "an XXZ chain of spin 3/2 in a field": {
    model: { name: "xxz", size: 3, spin: 1.5, delta: 0.6, j2: 0.2, h: 2.1 },
    symmetry: "u1",
    kinds: alike(3, "spin", 4),
    terms: [...exchange(pairsApart(3), 1, 0.6), ...exchange([[0, 2]], 0.2, 0.6), ...onSites(3, -2.1, "Sz")],
    observe: ["Sz", "Sy Sy"],
  },
  "a list of bonds": {
    model: {
      name: "heisenberg",
      bonds: [
        [1, 2],
        [1, 3],
        [1, 4],
        [4, 5],
        [1, 6],
        [3, 6, 2],
      ],
    },
    symmetry: "su2",
    kinds: alike(6, "spin", 2),
    terms: [...exchange(STAR), ...exchange([[2, 5]])],
    observe: ["Sz Sz"],
  },
  "an Ising ladder in a tilted field": {
    model: { name: "ising", size: [3, 2], g: 0.8, h: 0.2 },
    symmetry: "none",
    kinds: alike(6, "clock", 2),
    terms: [...onPairs(LADDER, -1, "Z Z"), ...onSites(6, -0.8, "X"), ...onSites(6, -0.2, "Z")],
    observe: ["Z", "X X"],
  },
  "a clock chain": {
    model: { name: "clock", size: 4, states: 3, g: 1.2 },
    symmetry: "z3",
    kinds: alike(4, "clock", 3),
    terms: [...hopping(pairsApart(4), 1, "Z Z+"), ...onSites(4, -1.2, "X"), ...onSites(4, -1.2, "X+")],
    observe: ["X", "Z Z+"],
  },
  bosons: {
    model: {
      site: "boson",
      cutoff: 3,
      size: 4,
      terms: [
        { ops: "b+ b", value: -1, hc: true },
        { ops: "n n", on: "sites", value: [0.5, 1, 1.5, 2] },
      ],
    },
    symmetry: "u1",
    kinds: alike(4, "boson", 4),
    terms: [...hopping(pairsApart(4), 1, "b+ b"), ...range(4).map((site): Term => [(site + 1) / 2, "n n", site, site])],
    allowed: count(4),
    observe: ["b+ b", "n"],
  },
  "Kitaev's chain": {
    model: {
      site: "fermion",
      size: 6,
      terms: [
        { ops: "c+ c", value: -1, hc: true },
        { ops: "c c", value: 0.6, hc: true },
        { ops: "n", value: -0.7 },
      ],
    },
    symmetry: "none",
    kinds: alike(6, "fermion", 2),
    terms: [
      ...hopping(pairsApart(6), 1, "c+ c"),
      ...onPairs(pairsApart(6), 0.6, "c c"),
      ...onPairs(pairsApart(6), -0.6, "c+ c+"),
      ...onSites(6, -0.7, "n"),
    ],
    observe: ["c c", "n"],
  },
  "a Kondo chain": {
    model: {
      site: ["electron", "spin"],
      size: 4,
      terms: [
        {
          ops: "S.S",
          on: [
            [1, 2],
            [3, 4],
          ],
          value: 1.3,
        },
        { ops: "c+.c", on: "second", value: -1, hc: true },
      ],
    },
    symmetry: "su2",
    kinds: [
      ["electron", 4],
      ["spin", 2],
      ["electron", 4],
      ["spin", 2],
    ],
    terms: [
      ...exchange(
        [
          [0, 1],
          [2, 3],
        ],
        1.3,
      ),
      ...hopping([[0, 2]], 1, "cu+ cu", "cd+ cd"),
    ],
    allowed: ([a, , b]) => count(2, (state) => (state & 1) + (state >> 1))([a, b]),
    observe: ["Sz Sz"],
  },
  "an XYZ chain with a term on four sites": {
    model: {
      size: 6,
      terms: [
        { ops: "Sx Sx" },
        { ops: "Sy Sy", value: 0.5 },
        { ops: "Sz Sz", value: 0.2 },
        { ops: "Sx Sz Sz Sx", on: [[6, 1, 3, 4]], value: 2 },
      ],
    },
    symmetry: "z2",
    kinds: alike(6, "spin", 2),
    terms: [
      ...onPairs(pairsApart(6), 1, "Sx Sx"),
      ...onPairs(pairsApart(6), 0.5, "Sy Sy"),
      ...onPairs(pairsApart(6), 0.2, "Sz Sz"),
      [2, "Sx Sz Sz Sx", 5, 0, 2, 3],
    ],
    observe: ["Sx Sx", "Sy Sy"],
  },
};

describe.each(Object.entries(CASES))("%s", (_, { model, symmetry, kinds, terms, allowed, observe }) => {
  const exact = new ExactLattice(kinds);
  const levels = exact.eigenstates(terms, allowed);
  const sites = range(kinds.length);

  test.each([false, { shape: "balanced" }])(
    "with tree: %o the ground state is that of exact diagonalisation",
    async (tree) => {
      const { summary } = await runModel(model, {
        observe,
        tree,
        states: symmetry === "su2" ? { multiplicity: 1 } : {},
        dmrg: { tolerance: 1e-12, discarded_weight: 0 },
      });
      const [{ energy, observed = {} }] = summary.states;
      expect([summary.symmetry, summary.converged, energy]).toEqual([
        symmetry,
        true,
        expect.closeTo(levels[0].energy, 9),
      ]);
      for (const ops of observe) {
        const places = ops.includes(" ") ? sites.flatMap((a) => sites.map((b) => [a, b])) : sites.map((a) => [a]);
        const expected = places.map((place) => exact.expectation([[1, ops, ...place]], levels[0].vector)[0]);
        expect(observed[ops].flat()).toEqual(closeTo(expected, 5));
      }
    },
  );
});

describe("excited states", () => {
  const SPINS = new ExactLattice(alike(8, "spin", 2));
  const levelsOf = (up: number) => SPINS.eigenstates(exchange(pairsApart(8)), count(up)).map(({ energy }) => energy);

  test.each([{}, { excited: "project" }, { refine: true }])("of each spin, with %o", async (dmrg) => {
    const [all, triplets] = [levelsOf(4), levelsOf(5)];
    const singlets = all.filter((energy) => triplets.every((other) => Math.abs(other - energy) > 1e-9));
    const energies = await energiesOf(
      { name: "heisenberg", size: 8 },
      {
        dmrg,
        states: [
          { multiplicity: 1, roots: 3 },
          { multiplicity: 3, roots: 2 },
        ],
      },
    );
    expect(energies).toEqual(closeTo([...singlets.slice(0, 3), ...triplets.slice(0, 2)], 8));
  });

  test.each([
    ["u1", { sz: -1 }, () => levelsOf(3)],
    ["zn", { charge: 0 }, () => [0, 2, 4, 6, 8].flatMap(levelsOf)],
    ["none", {}, () => range(9).flatMap(levelsOf)],
  ])("under the lower symmetry %s", async (symmetry, sector, levels) => {
    const energies = await energiesOf(
      { name: "heisenberg", size: 8 },
      { dmrg: { symmetry }, states: { ...sector, roots: 4 } },
    );
    expect(energies).toEqual(
      closeTo(
        levels()
          .toSorted((a, b) => a - b)
          .slice(0, 4),
        8,
      ),
    );
  });
});

test("a Hubbard ring is measured as a molecule is, and can be measured later and continued", async () => {
  const model = { name: "hubbard", size: 6, periodic: true, u: 4 };
  const exact = fullCi(hubbardIntegrals({ sites: 6, t: 1, u: 4, periodic: true }), {
    electrons: 6,
    twiceSpin: 0,
    irrep: 0,
    spinAdapted: true,
  });
  const { summary } = await runModel(model, { dmrg: { bond_dim: 12 }, measure: ["rdm1"] });
  expect(total(summary.states[0].natural_occupations!)).toBeCloseTo(6, 9);
  const [{ s2, variance }] = (await measureResult(summary.output, ["s2", "variance"])).states;
  expect([s2, variance! > 1e-3]).toEqual([expect.closeTo(0, 9), true]);
  expect(await energiesOf(model, { dmrg: { guess: summary.output } })).toEqual(closeTo(exact, 9));
});

test("an extrapolation of a model covers the exact energy", async () => {
  const { summary } = await runModel(
    { name: "xxz", size: 14, delta: 0, j: 100 },
    { dmrg: { bond_dim: 12, extrapolate: true } },
  );
  const exact = 100 * xyEnergy(14);
  const { energy, error } = summary.states[0].extrapolated!;
  expect(Math.abs(energy - exact)).toBeLessThan(Math.min(error, summary.states[0].energy - exact));
});

test.each([
  ["neighbours", (distance: number) => Number(distance === 1), 1],
  ["second neighbours", (distance: number) => Number(distance <= 2), 2],
  ["couplings that decay exponentially", (distance: number) => 0.3 ** distance, 1],
  ["two such decays", (distance: number) => 0.8 ** distance - 0.4 ** distance, 2],
])("the MPO of %s has the fewest channels", (_, coupling, channels) => {
  const [kind, sites] = [spinSite(1), range(12)];
  const terms = sites.flatMap((a) =>
    range(a).flatMap((b) =>
      ["Sx", "Sy", "Sz"].map((name) => ({
        value: coupling(a - b),
        operators: [a, b].map((site) => [site, kind.operators.get(name)!] as const),
      })),
    ),
  );
  const widths = (["su2", "u1"] as const).map((name) => {
    const lattice = new Lattice(
      sites.map(() => kind),
      latticeSymmetry(name, [0, 0]),
      "spin",
      sites,
    );
    return total(new Model(lattice, terms).mpo.bonds[6].map((mpoSector) => mpoSector.count));
  });
  expect(widths).toEqual([2 + channels, 2 + 3 * channels]);
});
