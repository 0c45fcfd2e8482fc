import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { type JobEvent, JobStopped, type Result } from "../../../src/index.js";
import { weftInProcess } from "../../cli/in-process.js";
import { folderWith } from "../../cli/support.js";
import { range } from "../../oracle/determinant-space.js";
import {
  alike,
  ExactLattice,
  exchange,
  hopping,
  type Kind,
  onPairs,
  onSites,
  overlap,
  pairsApart,
  type Term,
  unitVector,
  type Vector,
} from "../../oracle/lattice.js";
import { closeTo, runModel, total } from "../../job/support.js";

interface Quench {
  model: object;
  start: string[] | string;
  kinds: Kind[];
  terms: Term[];
  amplitudes: number[][];
  observe: string;
}

const XXZ: Quench = {
  model: { name: "xxz", size: 6, delta: 0.6, h: 0.3, terms: [{ ops: "Sz Sz", on: "sites", value: 2 }] },
  start: ["up", "up", "down", "up", "down", "down"],
  kinds: alike(6, "spin", 2),
  terms: [...exchange(pairsApart(6), 1, 0.6), ...onSites(6, -0.3, "Sz"), [12, "Sz Sz", 0, 0]],
  amplitudes: [1, 1, 0, 1, 0, 0].map((up) => [1 - up, up]),
  observe: "S+ S-",
};
const HUBBARD: Quench = {
  model: { name: "hubbard", size: 4, u: 2, t: 0.5 },
  start: "2020",
  kinds: alike(4, "electron", 4),
  terms: [...hopping(pairsApart(4), 0.5, "cu+ cu", "cd+ cd"), ...onSites(4, 2, "D")],
  amplitudes: [
    [0, 0, 0, 1],
    [1, 0, 0, 0],
  ],
  observe: "cu+ cu",
};
const CLOCK: Quench = {
  model: { name: "clock", size: 4, j: 0.3, g: 0.4 },
  start: ["z1", "z0"],
  kinds: alike(4, "clock", 3),
  terms: [...hopping(pairsApart(4), 0.3, "Z Z+"), ...onSites(4, -0.4, "X"), ...onSites(4, -0.4, "X+")],
  amplitudes: [
    [0, 1, 0],
    [1, 0, 0],
  ],
  observe: "Z X",
};
const RING: Quench = {
  model: { name: "spinless", size: 6, periodic: true, t: 0.5, t2: 0.2, v: 0.8 },
  start: ["1", "1", "0", "1", "0", "0"],
  kinds: alike(6, "fermion", 2),
  terms: [
    ...hopping([...pairsApart(6), [0, 5]], 0.5, "c+ c"),
    ...hopping([...pairsApart(6, 2), [0, 4], [1, 5]], 0.2, "c+ c"),
    ...onPairs([...pairsApart(6), [0, 5]], 0.8, "n n"),
  ],
  amplitudes: XXZ.amplitudes,
  observe: "c+ c",
};
const QUENCHES = { XXZ, HUBBARD, CLOCK, RING };

/** The last record's autocorrelation, and both parts of the correlations. */
function lastRecord({ evolution }: Result, ops: string): number[] {
  const { length } = evolution!["time"].data;
  const last = (name: string) =>
    Array.from(evolution![name]?.data ?? [], Number).slice(-(evolution![name]?.data.length ?? 0) / length);
  const real = last(`observed/${ops}`);
  return [...last("autocorrelation"), ...real, ...real.map((_, i) => last(`observed_imaginary/${ops}`)[i] ?? 0)];
}

function exactRecord(
  { kinds, terms, observe }: Pick<Quench, "kinds" | "terms" | "observe">,
  start: Vector,
  imaginary = false,
): number[] {
  const exact = new ExactLattice(kinds);
  const state = unitVector(exact.evolve(terms, start, imaginary ? [-1, 0] : [0, -1]));
  const values = range(kinds.length).flatMap((a) =>
    range(kinds.length).map((b) => exact.expectation([[1, observe, a, b]], state)),
  );
  return [...overlap(start, state), ...values.map(([real]) => real), ...values.map(([, turned]) => turned)];
}

/** Settings for a ground state that spare the search for a start. */
const fromRandom = (bond_dim: number) => ({ guess: "random", schedule: [{ bond_dim, sweeps: 4 }] });
const distance = (a: number[], b: number[]) => Math.hypot(...a.map((value, i) => value - b[i]));
const startOf = ({ kinds, amplitudes }: Quench) => new ExactLattice(kinds).product(amplitudes);

async function errorOf(quench: Quench, evolve: { imaginary?: boolean } & Record<string, unknown>): Promise<number> {
  const { model, start, observe } = quench;
  const result = await runModel(model, { observe, evolve: { time: 1, start, every: 1000, ...evolve } });
  return distance(lastRecord(result, observe), exactRecord(quench, startOf(quench), evolve.imaginary));
}

describe.each(Object.entries(QUENCHES))("%s", (name, quench) => {
  test.each([
    [2, name === "CLOCK"],
    [1, name === "RING"],
  ])("TDVP on %d sites is exact on full bonds, with imaginary: %s", async (sites, imaginary) => {
    expect(
      await errorOf(quench, { sites, imaginary, step: 0.25, ...(sites === 2 && { discarded_weight: 0 }) }),
    ).toBeLessThan(1e-7);
  });

  test("TDVP is exact when it truncates by singular values", async () => {
    expect(await errorOf(quench, { step: 0.25, truncation: "svd", discarded_weight: 0 })).toBeLessThan(1e-7);
  });

  const methods = [
    ["tebd", 2, 0.1],
    ["tebd", 4, 0.25],
    ["w1", 1, 0.025],
    ["w1", 2, 0.05],
    ["w2", 1, 0.05],
    ["w2", 2, 0.1],
  ] as const;
  test.each(
    methods.filter(
      ([method, order]) => name === "XXZ" || (order === 2 && method !== (name === "RING" ? "tebd" : "w1")),
    ),
  )("the error of %s has the order %d", async (method, order, step) => {
    const settings = { method, order, discarded_weight: 0 };
    const [coarse, fine] = [
      await errorOf(quench, { ...settings, step }),
      await errorOf(quench, { ...settings, step: step / 2 }),
    ];
    expect(Math.log2(coarse / fine)).toBeCloseTo(order, 0);
    expect(fine).toBeLessThan(0.05 ** order);
  });
});

test.each(["tebd", "w1", "w2"])("%s gives the state and its norm in imaginary time", async (method) => {
  const result = await runModel(XXZ.model, {
    observe: XXZ.observe,
    evolve: { time: 1, step: 0.02, start: XXZ.start, method, imaginary: true, every: 25 },
  });
  const state = new ExactLattice(XXZ.kinds).evolve(XXZ.terms, startOf(XXZ), [-1, 0]);
  expect(distance(lastRecord(result, XXZ.observe), exactRecord(XXZ, startOf(XXZ), true))).toBeLessThan(2e-4);
  expect(result.summary.evolution?.log_norm).toBeCloseTo(Math.log(overlap(state, state)[0]) / 2, 3);
});

test.each([2, 4])("on small bonds, one-site TDVP has the order %d and keeps the energy", async (order) => {
  const { summary } = await runModel({ name: "ising", size: 6, g: 1, h: 0.1 }, { dmrg: fromRandom(2) });
  const after = (step: number) =>
    runModel(
      { name: "ising", size: 6, g: 0.8, h: 0.2 },
      { observe: "Z Z", evolve: { time: 0.2, step, order, sites: 1, bond_dim: 2, start: summary.output } },
    );
  const results = [await after(0.1), await after(0.05), await after(0.025)];
  const [a, b, c] = results.map((result) => lastRecord(result, "Z Z"));
  expect(Math.log2(distance(a, b) / distance(b, c))).toBeCloseTo(order, 0);
  expect(results[0].summary.evolution?.energy_drift).toBeLessThan(1e-9);
});

test("on growing bonds, two-site TDVP has the second order at least", async () => {
  const quench = {
    ...XXZ,
    model: { name: "xxz", size: 10, delta: 0.6 },
    start: ["up", "down"],
    kinds: alike(10, "spin", 2),
    terms: exchange(pairsApart(10), 1, 0.6),
    amplitudes: [
      [0, 1],
      [1, 0],
    ],
  };
  const [coarse, fine] = [await errorOf(quench, { step: 0.25 }), await errorOf(quench, { step: 0.125 })];
  expect(Math.log2(coarse / fine)).toBeGreaterThan(1.8);
  expect(fine).toBeLessThan(1e-3);
});

test.each(["density", "qr", "randomized"])("the truncation %s loses what the SVD does", async (truncation) => {
  const run = (method: string) =>
    runModel(
      { name: "clock", size: 8, states: 5, g: 2 },
      {
        observe: "Z Z+",
        evolve: { time: 0.5, step: 0.05, method: "tebd", bond_dim: 5, start: ["z0"], truncation: method, every: 10 },
      },
    );
  const [own, best] = [await run(truncation), await run("svd")];
  const lost = best.summary.evolution!.discarded_weight;
  expect(lost).toBeGreaterThan(1e-6);
  expect(own.summary.evolution!.discarded_weight / lost).toBeCloseTo(1, 1);
  expect(distance(lastRecord(own, "Z Z+"), lastRecord(best, "Z Z+"))).toBeLessThan(Math.sqrt(lost) / 10);
});

test("several roots in imaginary time end at the lowest levels", async () => {
  const levels = new ExactLattice(alike(7, "clock", 2)).eigenstates([
    ...onPairs(pairsApart(7), -1, "Z Z"),
    ...onSites(7, -1.5, "X"),
  ]);
  const evolve = { start: "random", imaginary: true, method: "tebd", time: [12, 1.5], step: [0.1, 0.02], every: 100 };
  const { summary } = await runModel(
    { name: "ising", size: 7, g: 1.5 },
    { dmrg: { symmetry: "none" }, states: { roots: 3 }, evolve },
  );
  expect(summary.states.map(({ energy }) => energy)).toEqual(
    closeTo(
      levels.slice(0, 3).map(({ energy }) => energy),
      5,
    ),
  );
});

test.each([
  ["su2", "Sz"],
  ["u1", "S+"],
])("under %s, a local %s on the ground state has the exact spectrum", async (symmetry, ops) => {
  const [exact, terms] = [new ExactLattice(alike(6, "spin", 2)), exchange(pairsApart(6))];
  const levels = exact.eigenstates(terms);
  const kicked = exact.apply([[1, ops, 1]], levels[0].vector);
  const weightAt = (energy: number) =>
    total(
      levels
        .filter((level) => Math.abs(level.energy - energy) < 1e-6)
        .map(({ vector }) => overlap(vector, kicked)[0] ** 2),
    );
  const { summary } = await runModel(
    { name: "heisenberg", size: 6 },
    {
      dmrg: { symmetry, tolerance: 1e-15 },
      states: { multiplicity: 1 },
      evolve: { time: 100, step: 1, discarded_weight: 0, apply: [{ ops, on: [2] }] },
    },
  );
  const { peaks = [], strength } = summary.evolution!;
  expect(strength).toBeCloseTo(overlap(kicked, kicked)[0], 8);
  expect(peaks.length).toBeGreaterThan(3);
  for (const { energy, gap, weight } of peaks) {
    const nearest = levels
      .filter((level) => weightAt(level.energy) > 1e-6)
      .reduce((a, b) => (Math.abs(b.energy - energy) < Math.abs(a.energy - energy) ? b : a)).energy;
    expect([energy, gap, weight]).toEqual(closeTo([nearest, nearest - levels[0].energy, weightAt(nearest)], 3));
  }
});

test("a saved evolution goes on as if it had not ended", async () => {
  const { model, start, observe } = HUBBARD;
  const { summary } = await runModel(model, { evolve: { time: 0.5, start, discarded_weight: 0 } });
  const result = await runModel(model, { observe, evolve: { time: 0.5, start: summary.output, discarded_weight: 0 } });
  expect(lastRecord(result, observe).slice(2)).toEqual(closeTo(exactRecord(HUBBARD, startOf(HUBBARD)).slice(2), 7));
});

test.each(["tdvp", "tebd", "w2"])(
  "%s resumes at the step where it stopped, and gives the same records",
  async (method) => {
    const evolve = { time: 1, step: 0.1, method, apply: [{ ops: "S-", on: [3] }] };
    const job = { states: { sz: 0 }, dmrg: fromRandom(8), observe: "Sz", evolve };
    const [output, controller, steps] = [join(folderWith(), "a.h5"), new AbortController(), [] as number[]];
    const onEvent = (event: JobEvent) => {
      if (event.kind !== "progress") return;
      if (event.progress.kind === "time") steps.push(event.progress.record.step);
      if (event.progress.kind === "moment" && event.progress.done === 4) controller.abort();
    };
    await expect(runModel(XXZ.model, job, { output, onEvent, signal: controller.signal })).rejects.toThrow(JobStopped);
    const [resumed, whole] = [
      await runModel(XXZ.model, job, { output, onEvent, resume: true }),
      await runModel(XXZ.model, job),
    ];
    expect(steps).toEqual(range(11));
    for (const name of ["observed/Sz", "autocorrelation"]) {
      expect([...resumed.evolution![name].data]).toEqual(
        closeTo([...(whole.evolution![name].data as Float64Array)], 9),
      );
    }
  },
);

test("the command says when bonds were too small, and the report draws the records", async () => {
  const folder = folderWith({
    "a.yaml":
      "hamiltonian: {model: {name: xxz, size: 10}}\nobserve: [Sz, Sz Sz]\nevolve: {time: 4, start: [up, down], bond_dim: 3}",
  });
  const { status, stdout, stderr } = await weftInProcess(folder, ["run", "a.yaml"]);
  expect([status, stdout, stderr]).toEqual([
    3,
    expect.stringMatching(/Sz = 0 +4 [^]*<Sz> [^]*energy drift/),
    expect.stringMatching(/Raise `evolve.bond_dim`/),
  ]);
  expect((await weftInProcess(folder, ["report", "a.h5"])).status).toBe(0);
  const page = readFileSync(join(folder, "a.html"), "utf8");
  expect(page).toMatch(/Spectrum[^]*Evolution[^]*⟨Sz⟩[^]*Energy drift[^]*⟨Sz Sz⟩/);
  expect(stdout + page).not.toMatch(/NaN|undefined|\bEh\b|\(eV\)/);
});
