import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import {
  type DmrgJob,
  Hamiltonian,
  InputError,
  type JobEvent,
  JobStopped,
  readResult,
  runDmrg,
  runJob,
  State,
} from "../../src/index.js";
import { memoryUsage } from "../../src/kernel/index.js";
import { DeterminantSpace, range } from "../oracle/determinant-space.js";
import { fullCi, type OracleIntegrals } from "../oracle/full-ci.js";
import { alike, ExactLattice, exchange, overlap, pairsApart } from "../oracle/lattice.js";
import { dot, jacobiEigenpairs } from "../oracle/lowest-eigenvalues.js";
import { randomIntegrals, seededRandom } from "../oracle/random-integrals.js";
import { samplePath } from "../oracle/reference.js";

const folder = mkdtempSync(join(tmpdir(), "weft-library-"));
afterAll(() => rmSync(folder, { recursive: true }));

const IRREPS = [0, 1, 0, 1];
const all = range(IRREPS.length);
const matrix = <Value>(element: (p: number, q: number) => Value) => all.map((p) => all.map((q) => element(p, q)));
const arraysOf = (integrals: OracleIntegrals) => ({
  constant: integrals.constant,
  one_electron: matrix((p, q) => integrals.one(0, p, q)),
  two_electron: matrix((p, q) => matrix((r, s) => integrals.two(0, 0, p, q, r, s))),
});
const integrals = randomIntegrals({ irreps: IRREPS, seed: 1 });
const arrays = { ...arraysOf(integrals), electrons: 4, irreps: IRREPS.map((irrep) => irrep + 1) };
const hamiltonian = await Hamiltonian.fromArrays(arrays);

/** An expectation value is only as close as the residual, of which the energy has the square. */
const solve = (operator: Hamiltonian, job: DmrgJob = {}) =>
  runDmrg(operator, {
    ...(!job.tree && { orbitals: { order: "none" } }),
    ...job,
    dmrg: { ...job.dmrg, guess: "random", schedule: [{ sweeps: 4, residual: 1e-10 }] },
  });

const space = new DeterminantSpace(IRREPS.length, 4, 0);
type Arrays = ReturnType<typeof arraysOf>;
const operatorOf = ({ one_electron: h, two_electron: g }: Arrays) =>
  space.operator(
    (p, q) => h[p][q],
    (p, q, r, s) => g[p][q][r][s],
  );
const units = space.determinants.map((bits) => Float64Array.from(space.determinants, (each) => Number(each === bits)));
const exact = jacobiEigenpairs(units.map(operatorOf(arrays)).map((column) => [...column]));
const vectorOf = (state: State) =>
  Float64Array.from(exact.find(({ value }) => Math.abs(value + arrays.constant - state.energy) < 1e-8)!.vector);
function exactElement(bra: State, operator: Arrays, ket: State): number {
  const [left, right] = [vectorOf(bra), vectorOf(ket)];
  return operator.constant * dot(left, right) + dot(left, operatorOf(operator)(right));
}

/** It is not Hermitian, and has no irrep and no symmetry between the electrons. */
function randomOperator(seed: number): Arrays {
  const random = seededRandom(seed);
  return { constant: random(), one_electron: matrix(random), two_electron: matrix(() => matrix(random)) };
}

describe("a Hamiltonian from arrays", () => {
  test.each([{}, { dmrg: { symmetry: "u1" } }, { dmrg: { symmetry: "projected" } }, { tree: true }] as const)(
    "gives the exact energy and expectation values with %j",
    async (job) => {
      const [state] = await solve(hamiltonian, job);
      const spinAdapted = job.dmrg?.symmetry !== "u1";
      expect(state.energy).toBeCloseTo(fullCi(integrals, { electrons: 4, twiceSpin: 0, irrep: 0, spinAdapted })[0], 9);
      expect(await state.expectation(hamiltonian)).toBeCloseTo(state.energy, 9);
      expect(await state.expectation(randomOperator(2))).toBeCloseTo(exactElement(state, randomOperator(2), state), 8);
      expect(await state.overlap(state)).toBe(1);
      expect(memoryUsage().live).toBe(0);
    },
  );

  test("gives the elements between states of separate calculations, irreps and orders", async () => {
    const [[a], [b], [triplet]] = await Promise.all([
      solve(hamiltonian, { orbitals: { order: [1, 2, 3, 4] } }),
      solve(hamiltonian, { orbitals: { order: [3, 1, 4, 2] }, states: { irrep: 2 } }),
      solve(hamiltonian, { states: { multiplicity: 3 } }),
    ]);
    // The sign of a state is arbitrary, and cancels in this product.
    const [first, second] = [randomOperator(3), randomOperator(4)];
    const flat = { ...first, two_electron: Float64Array.from(first.two_electron.flat(3)) };
    const product = (await b.expectation(flat, { bra: a })) * (await a.expectation(second, { bra: b }));
    expect(Math.abs(product)).toBeGreaterThan(0.01);
    expect(product).toBeCloseTo(exactElement(a, first, b) * exactElement(b, second, a), 8);
    expect(await a.expectation(first, { bra: triplet })).toBe(0);
  });

  test("gives the overlap with the state of another Hamiltonian, and its energy there", async () => {
    const other = arraysOf(randomIntegrals({ irreps: IRREPS, seed: 5 }));
    const changed = await Hamiltonian.fromArrays({ ...arrays, ...other });
    const [[own], [foreign]] = [await solve(hamiltonian), await solve(changed)];
    const pairs = jacobiEigenpairs(units.map(operatorOf(other)).map((column) => [...column]));
    const { vector } = pairs.find(({ value }) => Math.abs(value + other.constant - foreign.energy) < 1e-8)!;
    expect((await own.overlap(foreign)) ** 2).toBeCloseTo(dot(vectorOf(own), Float64Array.from(vector)) ** 2, 8);
    expect(await own.expectation(changed)).toBeCloseTo(exactElement(own, other, own), 8);
  });

  test("measures what a job does", async () => {
    const [ground, excited] = await solve(hamiltonian, { states: { roots: 2 } });
    const { s2, variance, fragment_energy } = await excited.measure(["s2", "variance", "fragment_energy"], {
      groups: { all: [1, 2, 3, 4] },
    });
    expect(s2.data[0]).toBeCloseTo(0, 9);
    expect(variance.data[0]).toBeCloseTo(0, 9);
    expect(fragment_energy.data[0]).toBeCloseTo(excited.energy - arrays.constant, 8);
    const { rdm1 } = await excited.measure(["transition_rdm1"], { bra: ground });
    const element = dot(vectorOf(ground), space.excited(2, 0, vectorOf(excited)));
    expect(Math.abs(rdm1.data[2] as number)).toBeCloseTo(Math.abs(element), 8);
  });
});

test("unrestricted integrals give back their energy", async () => {
  const unrestricted = randomIntegrals({ irreps: [0, 0, 0, 0], seed: 6, restricted: false });
  const pairs = all.flatMap((p) => range(p + 1).map((q) => [p, q] as const));
  const line = (value: number, ...orbitals: number[]) => `${value} ${orbitals.map((p) => p + 1).join(" ")}`;
  const two = (a: number, b: number) =>
    pairs.flatMap((pq) => pairs.map((rs) => line(unrestricted.two(a, b, ...pq, ...rs), ...pq, ...rs)));
  const one = (spin: number) => pairs.map((pq) => line(unrestricted.one(spin, ...pq), ...pq, -1, -1));
  const blocks = [two(0, 0), two(1, 1), two(0, 1), one(0), one(1)].flatMap((lines) => [...lines, "0.0 0 0 0 0"]);
  const path = join(folder, "uhf.fcidump");
  writeFileSync(
    path,
    ["&FCI NORB=4,NELEC=3,MS2=1,IUHF=1 /", ...blocks, `${unrestricted.constant} 0 0 0 0\n`].join("\n"),
  );
  const read = await Hamiltonian.fromFile(path);
  const [state] = await runDmrg(read, { dmrg: { symmetry: "u1" } });
  const [energy] = fullCi(unrestricted, { electrons: 3, twiceSpin: 1, irrep: 0, spinAdapted: false });
  expect(await state.expectation(read)).toBeCloseTo(energy, 8);
  expect(await state.expectation({ one_electron: matrix((p, q) => Number(p === q)) })).toBeCloseTo(3, 9);
});

describe("a model", () => {
  const chain = (delta: number) => Hamiltonian.fromModel({ name: "xxz", size: [6], delta });
  const lattice = new ExactLattice(alike(6, "spin", 2));
  const lowest = (delta: number) => lattice.eigenstates(exchange(pairsApart(6), 1, delta))[0];

  test("gives energies, overlaps and the expectation values of other models", async () => {
    const [[a], [b]] = [await runDmrg(await chain(0.5), { observe: "Sz Sz" }), await runDmrg(await chain(2))];
    const [left, right] = [lowest(0.5), lowest(2)];
    const ends = await Hamiltonian.fromModel({ size: [6], terms: [{ ops: "Sz Sz", on: [[1, 6]] }] });
    const [element] = overlap(left.vector, lattice.apply([[1, "Sz Sz", 0, 5]], right.vector));
    const [correlation] = lattice.expectation([[1, "Sz Sz", 0, 5]], left.vector);
    expect(a.energy).toBeCloseTo(left.energy, 9);
    expect(await a.expectation(await chain(0.5))).toBeCloseTo(left.energy, 9);
    expect(await a.expectation(ends)).toBeCloseTo(correlation, 6);
    expect((a.summary.observed!["Sz Sz"][0] as number[])[5]).toBeCloseTo(correlation, 6);
    const product = (await b.overlap(a)) * (await b.expectation(ends, { bra: a }));
    expect(product).toBeCloseTo(overlap(left.vector, right.vector)[0] * element, 6);
    expect((await runDmrg(await chain(2), {}, { guess: [a] }))[0].energy).toBeCloseTo(right.energy, 9);
  });

  test("is measured in the symmetry of the state, which may be less than its own", async () => {
    const [state] = await runDmrg(await chain(0.5), { dmrg: { symmetry: "none" } });
    const [energy] = lattice.expectation(exchange(pairsApart(6)), lowest(0.5).vector);
    expect(await state.expectation(await chain(1))).toBeCloseTo(energy, 5);
  });

  test("of electrons takes operators on its orbitals", async () => {
    const [ground, excited] = await runDmrg(await Hamiltonian.fromModel({ name: "hubbard", size: [4], u: 4 }), {
      states: { roots: 2 },
    });
    const hubbard = {
      one_electron: matrix((p, q) => -Number(Math.abs(p - q) === 1)),
      two_electron: matrix((p, q) => matrix((r, s) => 4 * Number(p === q && q === r && r === s))),
    };
    expect(await excited.expectation(hubbard)).toBeCloseTo(excited.energy, 8);
    expect(await excited.expectation(hubbard, { bra: ground })).toBeCloseTo(0, 6);
  });
});

describe("a state of a result file", () => {
  const job = { hamiltonian: { fcidump: samplePath("h2o-631g") }, orbitals: { core: 3, active: 4 } };

  test.each([{}, { scf: true }, { dmrg: { rotate: 1, bond_dim: 2 } }])(
    "gives back its energy with %j",
    async (more) => {
      const output = join(folder, "water.h5");
      const { states } = await runJob({ ...job, ...more }, { output });
      const state = State.fromResult(await readResult(output));
      expect(state.summary).toEqual(states[0]);
      expect(await state.expectation(await Hamiltonian.fromFile(job.hamiltonian.fcidump))).toBeCloseTo(state.energy, 9);
    },
  );

  test("is a guess, and has overlaps with the states that come of it", async () => {
    const output = join(folder, "roots.h5");
    await runJob({ ...job, states: { roots: 2 } }, { output });
    const result = await readResult(output);
    const guess = [1, 0].map((index) => State.fromResult(result, index));
    const water = await Hamiltonian.fromFile(job.hamiltonian.fcidump);
    const [, excited] = await runDmrg(water, { orbitals: job.orbitals, states: { roots: 2 } }, { guess });
    expect(Math.abs(await excited.overlap(guess[0]))).toBeCloseTo(1, 8);
    const triplet = runDmrg(water, { orbitals: job.orbitals, states: { multiplicity: 3 } }, { guess });
    await expect(triplet).rejects.toThrow(/The guess has no state with/);
  });
});

test("a signal stops a calculation that runs and one that waits, and nothing is left", async () => {
  const chain = await Hamiltonian.fromFile(samplePath("h8-sto6g-3bohr"));
  const [running, waiting] = [new AbortController(), new AbortController()];
  const [scratch, before, stopped] = [mkdtempSync(join(folder, "scratch-")), readdirSync("."), new Array<string>()];
  let steps = 0;
  const onEvent = (event: JobEvent) => {
    if (event.kind === "progress" && ++steps % 5 === 0) (steps === 5 ? waiting : running).abort();
  };
  const stop = (name: string) => (error: unknown) => stopped.push(error instanceof JobStopped ? name : String(error));
  await Promise.all([
    runDmrg(chain, {}, { signal: running.signal, onEvent, scratch }).catch(stop("running")),
    runDmrg(chain, {}, { signal: waiting.signal }).catch(stop("waiting")),
  ]);
  expect([stopped, steps]).toEqual([["waiting", "running"], 10]);
  expect([readdirSync(scratch), readdirSync("."), memoryUsage().live]).toEqual([[], before, 0]);
  const [state] = await runDmrg(hamiltonian);
  await expect(state.measure(["rdm2"], { signal: AbortSignal.abort() })).rejects.toThrow(JobStopped);
});

describe("bad arguments", async () => {
  const [[state], [u1], [tree]] = await Promise.all(
    ([{}, { dmrg: { symmetry: "u1" } }, { tree: true }] as const).map((job) => solve(hamiltonian, job)),
  );
  const model = await Hamiltonian.fromModel({ name: "heisenberg", size: [4] });
  const [spins] = await runDmrg(model);
  const from = (changes: object) => () => Hamiltonian.fromArrays({ ...arrays, ...changes });
  const physicists = matrix((p, q) => matrix((r, s) => arrays.two_electron[p][r][q][s]));

  test.each<[RegExp, () => unknown]>([
    [/with its indices swapped/, from({ two_electron: physicists })],
    [/`irreps` says that it is zero/, from({ irreps: [1, 2, 3, 4] })],
    [/`irreps` has 0/, from({ irreps: IRREPS })],
    [/not a square matrix/, from({ one_electron: [1, 2, 3] })],
    [/shape 4 × 4 × 4 × 4/, from({ two_electron: arrays.one_electron })],
    [/has NaN/, from({ one_electron: matrix(() => NaN) })],
    [/`electrons` is 9/, from({ electrons: 9 })],
    [/Unknown key "h1"/, from({ h1: [] })],
    [/missing\.fcidump/, () => Hamiltonian.fromFile(join(folder, "missing.fcidump"))],
    [/model\.name/, () => Hamiltonian.fromModel({ name: "hubard" } as never)],
    [/no Hamiltonian/, () => runDmrg(Promise.resolve(hamiltonian) as never)],
    [/Unknown key "bond_dim" in `job`/, () => runDmrg(hamiltonian, { bond_dim: 5 } as never)],
    [/dmrg\.bond_dim/, () => runDmrg(hamiltonian, { dmrg: { bond_dim: -1 } })],
    [/cannot have multiplicity 2/, () => runDmrg(hamiltonian, { states: { multiplicity: 2 } })],
    [/Unknown key "output"/, () => runDmrg(hamiltonian, {}, { output: "a.h5" } as never)],
    [/no AbortSignal/, () => runDmrg(hamiltonian, {}, { signal: new AbortController() as never })],
    [/`memory` is of type string/, () => runDmrg(hamiltonian, {}, { memory: "8G" as never })],
    [/another in `dmrg.guess`/, () => runDmrg(hamiltonian, { dmrg: { guess: "random" } }, { guess: [state] })],
    [/state of a model/, () => runDmrg(hamiltonian, {}, { guess: [spins] })],
    [/no result/, () => State.fromResult("a.h5" as never)],
    [/measure/, () => state.measure(["rdm7" as never])],
    [/needs two states/, () => state.measure(["overlap"])],
    [/not a quantity of two states/, () => state.measure(["rdm1"], { bra: state })],
    [/shape 4 × 4\./, () => state.expectation({ one_electron: [1] })],
    [/not a plain object/, () => state.expectation(Promise.resolve(hamiltonian) as never)],
    [/11 restricted orbitals/, async () => state.expectation(await Hamiltonian.fromFile(samplePath("lih-631g")))],
    [/a molecule's/, () => state.expectation(model)],
    [/other sites/, async () => spins.expectation(await Hamiltonian.fromModel({ name: "heisenberg", size: [6] }))],
    [/not measured on this model/, () => spins.expectation(randomOperator(1))],
    [/is no state/, () => state.overlap(undefined as never)],
    [/different symmetries/, () => state.overlap(u1)],
    [/a tree/, () => state.overlap(tree)],
  ])("are refused: %s", async (cause, call) => {
    const error: unknown = await Promise.resolve()
      .then(call)
      .catch((reason: unknown) => reason);
    expect(error).toBeInstanceOf(InputError);
    expect(error).toMatchObject({ message: expect.stringMatching(cause), cure: expect.stringMatching(/\w/) });
  });
});
