import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { type JobEvent, JobStopped, readResult } from "../../../src/index.js";
import { weftInProcess } from "../../cli/in-process.js";
import { folderWith, ROOT } from "../../cli/support.js";
import { closeTo } from "../../job/support.js";
import { AKLT, runInfinite, zoneMean } from "./support.js";

test.each(["su2", "u1"])(
  "the AKLT chain has its exact lengths, correlations and single mode under %s",
  async (symmetry) => {
    const [distances, momenta] = [
      [0, 1, 2, 7],
      [0, 0.3, 1],
    ];
    const { summary } = await runInfinite(AKLT, {
      dmrg: { symmetry, bond_dim: 4 },
      observe: ["Sz Sz"],
      correlations: { distances, momenta },
      excitations: { ...(symmetry === "su2" ? { multiplicity: 3 } : { sz: -1 }), momenta: [0.8, 1] },
    });
    const [state] = summary.states;
    expect(state).toMatchObject({ cell: 1, converged: true, doubts: [], bond_dim: symmetry === "su2" ? 1 : 2 });
    const found = [state.energy_per_site, state.correlation_length, state.entanglement_entropy];
    expect(found).toEqual(closeTo([-2 / 3, 1 / Math.log(3), Math.LN2], 8));
    expect(state.observed?.["Sz Sz"]).toEqual([
      closeTo(
        distances.map((r) => (r === 0 ? 2 / 3 : (4 / 3) * (-1 / 3) ** r)),
        8,
      ),
    ]);
    const cosines = (list: number[]): number[] => list.map((q) => Math.cos(Math.PI * q));
    expect(state.structure_factor?.["Sz Sz"]).toEqual([
      closeTo(
        cosines(momenta).map((c) => (2 * (1 - c)) / (5 + 3 * c)),
        7,
      ),
    ]);
    // Arovas, Auerbach and Haldane, Phys. Rev. Lett. 60, 531. One doublet on a bond leaves room for just this triplet.
    expect(summary.excitations?.[0].energies.flat()).toEqual(
      closeTo(
        cosines([0.8, 1]).map((c) => (10 / 27) * (5 + 3 * c)),
        5,
      ),
    );
  },
);

test("free fermions with two complex hops have their band, and its energy and correlations", async () => {
  // A cell holds one fermion, so its labels are shifted by an odd number. The phase moves the band by as much.
  const [weak, phase, momenta] = [0.3, 0.4, [-0.3, 0.2]];
  const band = (k: number): number => Math.hypot(1 + weak * Math.cos(2 * k), weak * Math.sin(2 * k));
  const { summary } = await runInfinite(
    { site: "fermion", cell: 2, terms: [{ ops: "c+ c", value: [-1, -weak], phase, hc: true }] },
    {
      dmrg: { bond_dim: 14 },
      observe: ["c+ c"],
      correlations: { distances: [3] },
      excitations: { electrons: 1, momenta },
    },
  );
  const [{ energy, observed, observed_imaginary: imaginary }] = summary.states;
  expect(energy).toBeCloseTo(-zoneMean(band) / 2, 9);
  const third = zoneMean((k) => (Math.cos(2 * k) + weak * Math.cos(4 * k)) / band(k)) / 2;
  const found = [observed, imaginary].map((part) => (part?.["c+ c"] as number[][])[0][0]);
  expect(found).toEqual(closeTo([third * Math.cos(3 * phase), -third * Math.sin(3 * phase)], 6));
  expect(summary.excitations?.[0].energies.flat()).toEqual(
    closeTo(
      momenta.map((k) => band(Math.PI * k + phase)),
      4,
    ),
  );
});

test("a ladder of free electrons has the energy of its bands, and holes that are doublets", async () => {
  const rungs = { ops: "c+.c", on: [[1, 2]], value: -4, hc: true };
  const { summary } = await runInfinite(
    { name: "hubbard", size: ["infinite", 2], terms: [rungs] },
    { states: { multiplicity: 1 }, dmrg: { bond_dim: 4 }, excitations: { electrons: -1, momenta: [0.25] } },
  );
  // The lower band, −5 − 2 cos k, is full.
  expect(summary).toMatchObject({
    symmetry: "su2",
    states: [{ cell: 1, electrons: 2, energy: expect.closeTo(-5, 9) }],
  });
  expect(summary.excitations).toMatchObject([{ sector: "N = -1, S = 0.5", gap: expect.closeTo(5 + Math.SQRT2, 6) }]);
});

test("an antiferromagnet gets the cell that it needs, and a doubt in one that is too small", async () => {
  const [model, rest] = [
    { name: "ising", j: -1, g: 0.3 },
    { dmrg: { bond_dim: 4 }, observe: "Z" },
  ];
  const [state] = (await runInfinite(model, rest)).summary.states;
  expect(state).toMatchObject({ cell: 2, doubts: [] });
  expect(state.energy).toBeCloseTo(-zoneMean((k) => Math.hypot(1 + 0.3 * Math.cos(k), 0.3 * Math.sin(k))), 9);
  const order = (1 - 0.3 ** 2) ** (1 / 8);
  expect((state.observed?.["Z"] as number[]).toSorted((a, b) => a - b)).toEqual(closeTo([-order, order], 7));
  const { summary } = await runInfinite({ ...model, cell: 1 }, { dmrg: { bond_dim: 1 } });
  expect(summary.converged).toBe(false);
  expect(summary.states[0].doubts?.[0]).toContain("cell: 2");
});

test("a ferromagnet is not held to a singlet", async () => {
  const { summary } = await runInfinite(
    { name: "heisenberg", spin: 1, j: -1 },
    { dmrg: { bond_dim: 2 }, excitations: { momenta: [0.5] } },
  );
  expect(summary).toMatchObject({ symmetry: "none", states: [{ energy: expect.closeTo(-1, 9), doubts: [] }] });
  expect(summary.excitations?.[0].gap).toBeCloseTo(2, 6);
});

test("a run that is stopped again and again ends at the same energy, and can start another", async () => {
  const [model, output] = [{ name: "ising", g: 2 }, join(folderWith(), "a.h5")];
  const exact = -zoneMean((k) => Math.hypot(2 + Math.cos(k), Math.sin(k)));
  for (let stops = 0; ; stops++) {
    const controller = new AbortController();
    let pauses = 0;
    const onEvent = ({ kind }: JobEvent): void =>
      void (kind === "progress" && ++pauses > 2 + 2 * stops && controller.abort());
    const run = runInfinite(
      model,
      { dmrg: { bond_dim: 8 } },
      { output, resume: true, signal: controller.signal, onEvent },
    );
    if ((await run.catch((error: unknown) => void expect(error).toBeInstanceOf(JobStopped))) === undefined) continue;
    expect(stops).toBeGreaterThan(1);
    expect((await run).summary.states[0].energy).toBeCloseTo(exact, 10);
    break;
  }
  const { summary } = await runInfinite(model, { dmrg: { bond_dim: 12, guess: output } });
  expect(summary.states[0]).toMatchObject({ energy: expect.closeTo(exact, 12), converged: true });
  await expect(runInfinite({ ...model, size: 4 }, { dmrg: { guess: output } })).rejects.toThrow(/is infinite/);
  await expect(runInfinite({ name: "clock" }, { dmrg: { guess: output } })).rejects.toThrow(/other sites/);
});

test("a result of format 3 opens, and has a report", async () => {
  const path = join(ROOT, "test/fixtures/format-3-infinite.h5");
  expect((await readResult(path)).states.map(({ mps }) => mps.infinite)).toEqual(["uniform", "window"]);
  const folder = folderWith();
  expect((await weftInProcess(folder, ["show", path])).stdout).toMatch(/energy per site[^]*gap 0\.740741/);
  expect((await weftInProcess(folder, ["report", path])).status).toBe(0);
  const page = readFileSync(join(folder, "format-3-infinite.html"), "utf8");
  for (const title of ["Dynamical structure factor", "Quasiparticles", "Correlation lengths"])
    expect(page).toContain(title);
  expect(page).not.toContain("NaN");
});

test.each<[object, object, RegExp]>([
  [{ size: [4, "infinite"] }, {}, /Only the first direction/],
  [{ size: 4, cell: 2 }, {}, /`hamiltonian.model.cell` belongs to an infinite model/],
  [{ size: 4 }, { excitations: true }, /`excitations` belongs to an infinite model/],
  [{ size: 4 }, { evolve: { time: 1, window: {} } }, /`evolve.window` belongs to an infinite model/],
  [{ cell: 3 }, {}, /A cell of 3 cannot hold.*Give 6/s],
  [{ lattice: "honeycomb" }, {}, /no honeycomb lattice/],
  [{}, { isometric: {} }, /`isometric` belongs to finite systems/],
  [{ magnetization: 0.7 }, {}, /No cell of up to/],
  [{ filling: 0.5 }, {}, /`filling` fixes what the model/],
  [{ name: "hubbard", electrons: 3 }, {}, /counts those of a unit cell/],
  [{ h: 1 }, { dmrg: { symmetry: "u1" } }, /magnetization is unknown/],
  [{}, { states: { roots: 2 } }, /quasiparticles/],
  [{}, { states: { multiplicity: 3 } }, /no total spin/],
  [{}, { tree: {} }, /`tree` belongs to finite systems/],
  [{}, { dmrg: { schedule: [{ sweeps: 1 }] } }, /`dmrg.schedule` belongs to finite systems/],
  [{}, { measure: ["variance"] }, /not measured on an infinite model/],
  [{}, { excitations: { sz: 1 } }, /have no `sz`/],
  [{}, { evolve: { time: 1, method: "w2" } }, /w2 does not evolve/],
  [{}, { evolve: { time: 1, apply: [{ ops: "Sz", on: [2] }] } }, /only within a window/],
  [{}, { evolve: { time: 1, window: {} } }, /Nothing disturbs/],
  [{}, { evolve: { time: 1, start: ["up", "down"], apply: [{ ops: "Sz", on: [2] }], window: {} } }, /no eigenstate/],
])("%j with %j is refused", async (model, rest, message) => {
  await expect(runInfinite({ name: "heisenberg", ...model }, rest)).rejects.toThrow(message);
});
