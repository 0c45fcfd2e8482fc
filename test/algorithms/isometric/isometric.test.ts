import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { energyOf } from "../../../src/algorithms/isometric/measure.js";
import { during } from "../../../src/algorithms/progress.js";
import { type Job, type JobEvent, measureResult, readResult, runJob } from "../../../src/index.js";
import { renderReport } from "../../../src/io/report/page.js";
import type { Result } from "../../../src/io/result/types.js";
import { resolveIsometricModel } from "../../../src/job/input/model/isometric.js";
import { loadJob } from "../../../src/job/read.js";
import { IsometricState } from "../../../src/states/isometric/state.js";
import { releaseContractions } from "../../../src/tensor/dense-contraction.js";
import { folderWith, integralFile, refusalOf, ROOT } from "../../cli/support.js";
import { closeTo, energiesOf, resultOf, runModel } from "../../job/support.js";
import { range } from "../../oracle/determinant-space.js";
import { diagonalBonds, vectorOf } from "../../oracle/isometric.js";
import {
  alike,
  ExactLattice,
  exchange,
  onPairs,
  onSites,
  overlap,
  type Term,
  unitVector,
} from "../../oracle/lattice.js";
import { finish } from "../../states/support.js";

const ISING = { name: "ising", lattice: "diagonal", size: [2, 2], g: 3.5 };
const ISING_ENERGY = -28.667282144367;
const FIXTURE = join(ROOT, "test/fixtures/format-3-isometric.h5");

/** Zigzag chains of four sites, joined across. */
const HONEYCOMB = [
  [0, 2],
  [1, 2],
  [1, 3],
  [2, 4],
  [3, 5],
  [4, 6],
  [4, 7],
  [5, 7],
];
const rectangle = (length: number, width: number): number[][] =>
  range(length * width).flatMap((site) => [
    ...((site + 1) % width > 0 ? [[site, site + 1]] : []),
    ...(site + width < length * width ? [[site, site + width]] : []),
  ]);
const numbers = ({ data }: { data: ArrayLike<unknown> }) => Array.from(data as Float64Array);
const lastVector = ({ networks }: Result) => vectorOf(networks!.at(-1)!.network);

test.each([
  ["diagonal", [2, 2], diagonalBonds(2, 2)],
  ["honeycomb", [2, 2], HONEYCOMB],
])("a chain on the %s lattice has the energy of its bonds", async (lattice, size, bonds) => {
  const dmrg = { guess: "random", schedule: [{ sweeps: 4, residual: 1e-7 }] };
  const listed = { name: "ising", g: 3.5, bonds: bonds.map((bond) => bond.map((site) => site + 1)) };
  const rest = { dmrg, states: { charge: 0 } };
  const energies = await energiesOf({ name: "ising", g: 3.5, lattice, size }, rest);
  expect(energies).toEqual(closeTo(lattice === "diagonal" ? [ISING_ENERGY] : await energiesOf(listed, rest), 9));
});

test("the Ising ground state improves with the bond dimension, from above, within its error estimate", async () => {
  const errors = [];
  for (const bond_dim of [2, 4]) {
    const [state] = (await runModel(ISING, { isometric: { bond_dim, tolerance: 1e-4 } })).summary.states;
    errors.push(state.energy - ISING_ENERGY);
    expect(state).toMatchObject({ converged: true, doubts: [], bond_dim });
    expect(state.energy - ISING_ENERGY).toBeLessThan(state.error_estimate!);
    expect(state.isometric!.move_error + state.isometric!.gate_error).toBe(state.discarded_weight);
  }
  expect(errors[1]).toBeGreaterThan(0);
  expect(errors[1]).toBeLessThan(Math.min(1e-4, errors[0] / 100));
});

describe("what is reported is that of the saved state", () => {
  const dm = (bonds: number[][]): Term[] => [...onPairs(bonds, 0.4, "Sx Sy"), ...onPairs(bonds, -0.4, "Sy Sx")];
  const fields = (sites: number): Term[] => [...onSites(sites, -0.3, "Sz"), ...onSites(sites, 0.9, "Sx")];
  const common = { name: "xxz", delta: 1.5, h: 0.3, terms: [{ ops: "Sx", value: 0.9 }] };
  test.each([
    ["a diagonal lattice", { lattice: "diagonal", size: [2, 2] }, diagonalBonds(2, 2), 8, 2],
    ["a complex honeycomb", { lattice: "honeycomb", size: [2, 2], dm: 0.4 }, HONEYCOMB, 8, 2],
    ["a rectangle", { size: [3, 3] }, rectangle(3, 3), 9, 2],
    ["a ladder of spins 1", { size: [3, 2], spin: 1 }, rectangle(3, 2), 6, 3],
    ["two columns", { lattice: "diagonal", size: [1, 3] }, diagonalBonds(1, 3), 6, 2],
  ])("on %s", async (_, keys, bonds, sites, states) => {
    const isometric = { bond_dim: 2, step: 0.3, tolerance: 0.01 };
    const result = await runModel({ ...common, ...keys }, { isometric, observe: ["Sx", "Sy Sz", "S.S"] });
    const [exact, vector] = [new ExactLattice(alike(sites, "spin", states)), lastVector(result)];
    const terms = [...exchange(bonds, 1, 1.5), ...fields(sites), ...("dm" in keys ? dm(bonds) : [])];
    expect(overlap(vector, vector)[0]).toBeCloseTo(1, 12);
    expect(result.summary.states[0].energy).toBeCloseTo(exact.expectation(terms, vector)[0], 11);
    // Larger lattices have only the boundaries to give it.
    const state = IsometricState.restore(result.networks![0].network);
    const { isometric: input } = await resolveIsometricModel(await loadJob(result.job as Job), {
      note() {},
      warn() {},
    });
    const { energy } = await finish(during("", energyOf(state, input!.hamiltonian, 256)));
    releaseContractions();
    expect(energy).toBeCloseTo(result.summary.states[0].energy, 9);
    const { datasets } = result.networks![0];
    const pairs = range(sites).flatMap((a) => range(sites).map((b) => [a, b]));
    const mixed = pairs.map((pair) => exact.expectation([[1, "Sy Sz", ...pair]], vector));
    expect(numbers(datasets["observed/Sx"])).toEqual(
      closeTo(
        range(sites).map((site) => exact.expectation([[1, "Sx", site]], vector)[0]),
        6,
      ),
    );
    expect(numbers(datasets["observed/Sy Sz"])).toEqual(
      closeTo(
        mixed.map(([real]) => real),
        6,
      ),
    );
    expect(numbers(datasets["observed_imaginary/Sy Sz"])).toEqual(
      closeTo(
        mixed.map(([, imaginary]) => imaginary),
        6,
      ),
    );
    expect(numbers(datasets["observed/S.S"])).toEqual(
      closeTo(
        pairs.map((pair) => exact.expectation(exchange([pair]), vector)[0]),
        6,
      ),
    );
  });
});

describe("evolution", () => {
  const model = { name: "xxz", lattice: "diagonal", size: [2, 2], delta: 0.5 };
  const [exact, terms] = [new ExactLattice(alike(8, "spin", 2)), exchange(diagonalBonds(2, 2), 1, 0.5)];
  const [start, neel] = [
    ["up", "up", "down", "down"],
    exact.product([
      [0, 1],
      [0, 1],
      [1, 0],
      [1, 0],
    ]),
  ];

  test("follows the exact quench, and better with larger bonds", async () => {
    const wanted = exact.evolve(terms, neel, [0, -0.5]);
    const misses = [];
    for (const bond_dim of [2, 4]) {
      const evolve = { start, time: 0.5, step: 0.05, every: 5 };
      const result = await runModel(model, { isometric: { bond_dim }, evolve, observe: "Sz" });
      const vector = lastVector(result);
      misses.push(1 - overlap(wanted, vector)[0]);
      expect(numbers(result.evolution!["time"])).toEqual([0, 0.25, 0.5]);
      expect(numbers(result.evolution!["autocorrelation"]).slice(-2)).toEqual(closeTo(overlap(neel, vector), 6));
      const spins = range(8).map((site) => exact.expectation([[1, "Sz", site]], wanted)[0]);
      if (bond_dim === 4) expect(numbers(result.evolution!["observed/Sz"]).slice(-8)).toEqual(closeTo(spins, 3));
    }
    expect(misses[1]).toBeLessThan(Math.min(1e-5, misses[0] / 10));
  });

  test("gives the norm in imaginary time", async () => {
    const evolve = { start, time: 0.4, step: 0.05, imaginary: true, every: 8 };
    const { summary } = await runModel(model, { isometric: {}, evolve });
    const wanted = exact.evolve(terms, neel, [-0.4, 0]);
    expect(summary.evolution!.log_norm).toBeCloseTo(Math.log(overlap(wanted, wanted)[0]) / 2, 3);
  });

  test.each([[0], [3], [7]])("starts from an operator on site %i of a saved network", async (site) => {
    const first = await runModel(model, {
      isometric: {},
      evolve: { start, time: 0.3, step: 0.1, imaginary: true, every: 3 },
    });
    const evolve = { start: first.summary.output, apply: [{ ops: "S+", on: [site + 1] }], time: 0.05, step: 0.05 };
    const result = await runModel(model, { isometric: {}, evolve });
    const kicked = exact.apply([[1, "S+", site]], lastVector(first));
    expect(result.summary.evolution!.strength).toBeCloseTo(overlap(kicked, kicked)[0], 6);
    expect(overlap(exact.evolve(terms, unitVector(kicked), [0, -0.05]), lastVector(result))[0]).toBeCloseTo(1, 3);
  });
});

test("a run that is stopped again and again ends as one that was not", async () => {
  const isometric = { bond_dim: 2, step: [0.2, 0.1] };
  const job = { hamiltonian: { model: ISING }, isometric, observe: "X", evolve: { time: 0.06, step: 0.02 } } as Job;
  const output = join(folderWith(), "a.h5");
  let stops = 0;
  for (let isDone = false; !isDone; stops++) {
    const [stopping, seen] = [new AbortController(), [] as string[]];
    const onEvent = (event: JobEvent) => {
      if (event.kind === "progress" && ["sweep", "time"].includes(event.progress.kind) && seen.push("") === 3)
        stopping.abort();
    };
    const options = { output, threads: 1, resume: true, signal: stopping.signal, onEvent };
    isDone = await runJob(job, options).then(
      Boolean,
      (error: unknown) => !stopping.signal.aborted && Promise.reject(error),
    );
  }
  expect(stops).toBeGreaterThan(3);
  expect((await readResult(output)).summary.states).toEqual((await resultOf(job)).summary.states);
});

test("a result of format 3 is read, drawn, and taken as a guess", async () => {
  const result = await readResult(FIXTURE);
  const { energy } = result.summary.states[0];
  expect(energy).toBeCloseTo(ISING_ENERGY, 0);
  expect(renderReport(result, "")).toMatch(/<h2>Evolution.*<h2>Lattice.*Site 8: .*<h2>Observables.*<h2>Convergence/s);
  const { summary } = await runModel(ISING, { isometric: { bond_dim: 3, step: 0.1 }, dmrg: { guess: FIXTURE } });
  expect(summary.states[0].energy).toBeLessThan(energy);
  expect(summary.states[0].energy).toBeGreaterThan(ISING_ENERGY);
  const copy = join(folderWith({ "a.h5": readFileSync(FIXTURE) }), "a.h5");
  expect((await refusalOf(() => measureResult(copy, ["variance"]))).message).toMatch(/holds an isometric network/);
});

const M = "hamiltonian.model";
test.each([
  [`${M}={name: hubbard, size: [2, 2]}`, /takes spins and clocks, and the hubbard model has electrons/],
  [`${M}={site: boson, cutoff: 2, size: [2, 2], terms: [{ops: n}]}`, /custom model has bosons/],
  [`${M}.j2=0.5`, /nearest neighbours, and `j2` acts on the sites/],
  [`${M}.terms=[{ops: Z Z Z, on: [[1, 3, 5]]}]`, /the term "Z Z Z" acts on the sites 1, 3, 5/],
  [`${M}={name: ising, size: [3, 3], periodic: true}`, /`hamiltonian.model.periodic` does not work with `isometric`/],
  [`${M}={name: ising, bonds: [[1, 2]]}`, /`hamiltonian.model.bonds` does not work/],
  [`${M}.size=4`, /diagonal lattice has two directions/],
  [`isometric=false ; ${M}.periodic=true`, /takes no `periodic`/],
  [`hamiltonian={fcidump: ${integralFile("h2-sto3g")}}`, /takes a spin model, and the job has integrals/],
  ["dmrg.bond_dim=8", /Give `isometric.bond_dim`/],
  ["states.roots=2", /`states` does not work/],
  ["tree={}", /`tree` does not work/],
  ["measure=variance", /`measure` does not work/],
  ["scan={parameter: g, values: [1, 2]}", /`scan` does not work/],
  ["evolve={time: 1, method: tdvp}", /has no tdvp/],
  ["evolve={time: 1, start: [up]} ; isometric.step=0.1", /belongs to the ground state/],
  ["evolve={time: 1, apply: [{ops: Z}]}", /a sum over places/],
  [
    `${M}={name: xxz, size: [2, 2]} ; evolve={time: 1, start: [up], apply: [{ops: S+, on: [2]}]}`,
    /gives 0 on the start/,
  ],
  [`dmrg.guess=${join(ROOT, "test/fixtures/format-1-model.h5")}`, /is no isometric network/],
  [`dmrg.guess=${FIXTURE} ; ${M}.lattice=honeycomb`, /another lattice/],
  [`isometric=false ; dmrg.guess=${FIXTURE}`, /holds an isometric network/],
])("%s is refused", async (settings, message) => {
  const options = { output: join(folderWith(), "a.h5"), threads: 1, set: settings.split(" ; ") };
  const job = { hamiltonian: { model: ISING }, isometric: {} } as Job;
  expect((await refusalOf(() => runJob(job, options))).message).toMatch(message);
});
