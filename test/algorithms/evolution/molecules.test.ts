import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { readFcidump } from "../../../src/io/fcidump/index.js";
import { folderWith, integralFile } from "../../cli/support.js";
import { range } from "../../oracle/determinant-space.js";
import { fullCi } from "../../oracle/full-ci.js";
import { alike, ExactLattice, overlap, type Term, unitVector } from "../../oracle/lattice.js";
import { randomIntegrals } from "../../oracle/random-integrals.js";
import { closeTo, resultOf } from "../../job/support.js";

test.each(["su2", "u1"])(
  "under %s, the ionisation spectrum of water has its peaks at the cation's full-CI energies",
  async (symmetry) => {
    const file = integralFile("h2o-631g");
    const { integrals } = await readFcidump(file);
    const job = { hamiltonian: { fcidump: file }, orbitals: { core: 2, active: 4 }, dmrg: { symmetry } };
    const { summary } = await resultOf({ ...job, evolve: { ionise: 4, time: 200, step: 1 } });
    // The core is held doubly occupied by a deep well, which the constant makes up for.
    const well = 1e5;
    const cation = fullCi(
      {
        orbitals: 6,
        irreps: integrals.irreps,
        constant: integrals.constant + 4 * well,
        one: (spin, p, q) => integrals.one(spin, p, q) - (p === q && p < 2 ? well : 0),
        two: (...indices) => integrals.two(...indices),
      },
      { electrons: 9, twiceSpin: 1, irrep: integrals.irreps[3], spinAdapted: true, roots: 6 },
    );
    const { peaks = [] } = summary.evolution!;
    expect(peaks.length).toBeGreaterThan(1);
    expect(peaks[0].energy).toBeCloseTo(cation[0], 4);
    for (const { energy } of peaks)
      expect(Math.min(...cation.map((level) => Math.abs(level - energy)))).toBeLessThan(1e-3);
    expect(summary.states[1]).toMatchObject({ electrons: 9, multiplicity: 2, time: 200 });
  },
);

describe("random integrals", () => {
  const integrals = randomIntegrals({ irreps: [0, 0, 0, 0], seed: 3 });
  const [exact, orbitals] = [new ExactLattice(alike(4, "electron", 4)), range(4)];
  const pairs = orbitals.flatMap((p) => orbitals.map((q) => [p, q]));
  const SPINS = ["cu", "cd"];
  const oneBody = (element: (p: number, q: number) => number) =>
    pairs.flatMap(([p, q]) => SPINS.map((c): Term => [element(p, q), `${c}+ ${c}`, p, q]));
  const twoBody = pairs.flatMap(([p, q]) =>
    pairs.flatMap(([r, s]) =>
      SPINS.flatMap((c) =>
        SPINS.map((d): Term => [integrals.two(0, 0, p, q, r, s) / 2, `${c}+ ${d}+ ${d} ${c}`, p, r, s, q]),
      ),
    ),
  );
  const terms = [...oneBody((p, q) => integrals.one(0, p, q)), ...twoBody];
  const lines = [
    "&FCI NORB=4,NELEC=4,MS2=0 &END",
    ...pairs.flatMap(([p, q]) =>
      pairs.map(([r, s]) => `${integrals.two(0, 0, p, q, r, s)} ${p + 1} ${q + 1} ${r + 1} ${s + 1}`),
    ),
    ...pairs.map(([p, q]) => `${integrals.one(0, p, q)} ${p + 1} ${q + 1} 0 0`),
    "0 0 0 0 0\n",
  ];
  const dipole = (p: number, q: number) => Math.cos(p * q + 1);
  const dipoles = [0, 0, 1]
    .flatMap((scale) => orbitals.map((p) => orbitals.map((q) => scale * dipole(p, q)).join(" ")))
    .join("\n");
  const isSinglet = ({ vector }: { vector: Parameters<typeof overlap>[0] }) =>
    exact.expectation(
      pairs.map(([p, q]) => [1, "S- S+", p, q]),
      vector,
    )[0] < 1e-6;
  const ground = exact
    .eigenstates(terms, (states) => [1, 2].every((bit) => states.filter((state) => state & bit).length === 2))
    .find(isSinglet)!.vector;
  const mean = exact.expectation(oneBody(dipole), ground)[0];
  const STARTS = {
    determinant: [
      { start: "2020" },
      exact.product([
        [0, 0, 0, 1],
        [1, 0, 0, 0],
      ]),
    ],
    hole: [
      { ionise: [1, 3] },
      exact.apply(
        [
          [1, "cd", 0],
          [1, "cd", 2],
        ],
        ground,
      ),
    ],
    kick: [
      { dipole: "z" },
      exact.apply(
        oneBody((p, q) => dipole(p, q) - (p === q ? mean / 4 : 0)),
        ground,
      ),
    ],
  } as const;

  test.each([
    ["determinant", "su2", 2],
    ["determinant", "u1", 1],
    ["hole", "su2", 1],
    ["hole", "u1", 2],
    ["kick", "su2", 2],
    ["kick", "u1", 2],
  ] as const)("the charge of a %s migrates as it should, under %s on %d sites", async (name, symmetry, sites) => {
    const folder = folderWith({ fcidump: lines.join("\n"), dipoles });
    const hamiltonian = {
      fcidump: join(folder, "fcidump"),
      ...(name === "kick" && { dipole: join(folder, "dipoles") }),
    };
    const [evolve, start] = STARTS[name];
    const dmrg = { symmetry, tolerance: 1e-13 };
    const { summary, evolution } = await resultOf({
      hamiltonian,
      dmrg,
      observe: "n",
      evolve: { ...evolve, time: 0.6, step: 0.2, order: 4, sites },
    });
    const state = exact.evolve(terms, unitVector(start), [0, -0.6]);
    expect(summary.states.at(-1)!.observed!["n"]).toEqual(
      closeTo(
        orbitals.map((p) => exact.expectation([[1, "n", p]], state)[0]),
        5,
      ),
    );
    expect([...evolution!["autocorrelation"].data].slice(-2)).toEqual(closeTo(overlap(unitVector(start), state), 5));
    expect(summary.evolution?.strength ?? 1).toBeCloseTo(overlap(start, start)[0], 5);
  });
});
