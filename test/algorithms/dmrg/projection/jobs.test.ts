import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { type JobEvent, JobStopped, readResult, runJob, type RunOptions } from "../../../../src/index.js";
import { fcidumpLines } from "../../../../src/io/fcidump/write.js";
import { weftInProcess } from "../../../cli/in-process.js";
import { folderWith, integralFile, referenceEnergies, referenceEnergy, refusalOf, ROOT } from "../../../cli/support.js";
import { expandSaved } from "../../../states/support.js";
import { applyHamiltonian, fockDot } from "../../../oracle/fock.js";
import { fullCi } from "../../../oracle/full-ci.js";
import { epsteinNesbetTheory } from "../../../oracle/perturbation.js";
import { hubbardIntegrals, randomIntegrals } from "../../../oracle/random-integrals.js";
import { normalised, projected } from "../../../oracle/spin.js";

const N2 = "n2-sto3g-2.0A";
const H8 = "h8-sto6g-3bohr";
const SINGLET = { electrons: 6, twiceSpin: 0, irrep: 0, spinAdapted: true };
const RING = hubbardIntegrals({ sites: 6, t: 1, u: 4, periodic: true });

const fileOf = (integrals = RING, target = SINGLET) =>
  join(folderWith({ FCIDUMP: [...fcidumpLines(integrals, target)].join("\n") + "\n" }), "FCIDUMP");

function run(file: string, set: string[], options: RunOptions = {}) {
  return runJob(file, {
    output: join(folderWith(), "a.h5"),
    threads: 1,
    set: ["dmrg.symmetry=projected", ...set],
    ...options,
  });
}

/** Spares a test that is about something else the search for a start and for an order. */
const fromDeterminant = (occupations: string) => [`dmrg.guess=${occupations}`, "orbitals.order=none"];
/** For a test that holds for any state, converged or not. */
const TWO_SWEEPS = "dmrg.schedule=[{sweeps: 2, noise: 1e-4, residual: 1e-3}]";

async function projectionIn(output: string, orbitals: number) {
  const [{ mps }] = (await readResult(output)).states;
  const vector = expandSaved(mps);
  return { vector, projection: projected(vector, orbitals, mps.twiceSpin) };
}

test.each([
  [[]],
  [["dmrg.excited=project", "dmrg.guess=random"]],
  [["dmrg.mpo=sum", "dmrg.groups=2", "dmrg.segments=2"]],
  [["dmrg.schedule=[{sites: 1, precision: single, noise: 1e-4, sweeps: 2}, {sites: 1, residual: 1e-5, sweeps: 6}]"]],
])("with %j two singlets are found, although a triplet lies between them", async (set) => {
  const { states, converged } = await run(fileOf(), ["states.roots=2", ...set]);
  const exact = fullCi(RING, { ...SINGLET, roots: 2 });
  expect(fullCi(RING, { ...SINGLET, twiceSpin: 2 })[0]).toBeLessThan(exact[1]);
  expect([states.map(({ energy }) => energy), converged]).toEqual([
    exact.map((energy) => expect.closeTo(energy, 7)),
    true,
  ]);
});

test("at bond dimension 1 the energy is that of a projected determinant", async () => {
  const { output, states } = await run(fileOf(), ["dmrg.bond_dim=1", "dmrg.guess=ababab"]);
  const { vector, projection } = await projectionIn(output, 6);
  const weight = fockDot(projection, projection);
  expect([[...vector.values()].filter((value) => Math.abs(value) > 1e-12).length, weight < 0.9]).toEqual([1, true]);
  expect(states[0].spin_weight).toBeCloseTo(weight, 10);
  expect(states[0].energy).toBeCloseTo(fockDot(projection, applyHamiltonian(RING, projection)) / weight, 10);
});

test.each([4, 8, 16])(
  "at bond dimension %d, variation after projection beats u1 and its projection",
  async (bondDim) => {
    const file = fileOf();
    // The smallest bond dimension is the hardest, and has the search for a start.
    const start = bondDim === 4 ? [] : fromDeterminant("ababab");
    const [after, plain] = [
      await run(file, [...start, "measure=s2"], { bondDim }),
      await run(file, [...start, "dmrg.symmetry=u1"], { bondDim }),
    ];
    const before = normalised((await projectionIn(plain.output, 6)).projection);
    expect(after.states[0].energy).toBeLessThan(
      Math.min(plain.states[0].energy, fockDot(before, applyHamiltonian(RING, before))) - 1e-4,
    );
    expect(after.states[0].energy).toBeGreaterThan(fullCi(RING, SINGLET)[0] - 1e-9);
    expect(Math.abs(after.states[0].s2!)).toBeLessThan(1e-8);
  },
);

test("with no guess, the projected state starts from the best that u1 finds", async () => {
  const firstSweep = "dmrg.schedule=[{sweeps: 1}]";
  const [after, plain] = [
    await run(integralFile(H8), [firstSweep], { bondDim: 6 }),
    await run(integralFile(H8), ["dmrg.symmetry=u1"], { bondDim: 6 }),
  ];
  expect(after.states[0].energy).toBeLessThan(plain.states[0].energy);
});

test("fewer points still report the exact projection's energy, and say so where they mislead", async () => {
  const { output, states, warnings } = await run(fileOf(), ["dmrg.points=1", "dmrg.guess=aaabbb"]);
  const state = normalised((await projectionIn(output, 6)).projection);
  expect(states[0].energy).toBeCloseTo(fockDot(state, applyHamiltonian(RING, state)), 8);
  expect([states[0].converged, warnings]).toEqual([false, [expect.stringMatching(/so few `dmrg.points`/)]]);
});

test("fragments add up to the energy, and Epstein–Nesbet corrects the projected state", async () => {
  const integrals = randomIntegrals({ irreps: [0, 0, 0, 0, 0, 0], seed: 2 });
  const target = { ...SINGLET, electrons: 5, twiceSpin: 1 };
  const set = [
    ...fromDeterminant("2aab00"),
    TWO_SWEEPS,
    "measure=fragment_energy",
    "orbitals.groups={A: [1, 4], B: [2, 3, 5, 6]}",
    "pt={method: mps-pt, h0: epstein-nesbet, bond_dim: 99, tolerance: 1e-12}",
  ];
  const { output, states } = await run(fileOf(integrals, target), set, { bondDim: 6 });
  const state = normalised((await projectionIn(output, 6)).projection);
  const [first, second] = states[0].fragment_energy!;
  // Each term is shared equally among its four orbitals, or its two.
  const share = (...orbitals: number[]) => orbitals.filter((p) => p === 0 || p === 3).length / orbitals.length;
  const part = {
    ...integrals,
    one: (spin: number, p: number, q: number) => share(p, q) * integrals.one(spin, p, q),
    two: (a: number, b: number, ...pqrs: [number, number, number, number]) =>
      share(...pqrs) * integrals.two(a, b, ...pqrs),
  };
  expect(first).toBeCloseTo(fockDot(state, applyHamiltonian(part, state)), 8);
  expect(first + second + integrals.constant).toBeCloseTo(states[0].energy, 8);
  expect(states[0].pt!.e2).toBeCloseTo(epsteinNesbetTheory(integrals, target, state).e2, 7);
});

test("a projected result starts an su2 run from its own energy", async () => {
  const first = await run(integralFile(H8), [...fromDeterminant("abababab"), TWO_SWEEPS], { bondDim: 8 });
  const again = (set: string) => run(integralFile(H8), [`dmrg={symmetry: su2, guess: ${first.output}}`, set]);
  const unmoved = await again("dmrg.schedule=[{sweeps: 1, sites: 1, residual: 0.9}]");
  expect(unmoved.states[0].sweep_energy).toBeCloseTo(first.states[0].energy, 7);
  expect((await again("dmrg.seed=1")).states[0].energy).toBeCloseTo(referenceEnergy(H8), 7);
});

test("DMRG-SCF and an extrapolation work on projected states", async () => {
  const { scf, states } = await run(join(ROOT, "inputs/o2-scf.yaml"), ["dmrg.extrapolate=true"]);
  // PySCF's CASSCF.
  expect([scf!.energy, states[0].extrapolated!.energy]).toEqual([1, 2].map(() => expect.closeTo(-149.6370543485, 6)));
});

const HALVES = "orbitals.groups={L: [1, 2, 3, 4], R: [5, 6, 7, 8]}";
const centres = (left: number[], right: number[]) =>
  `{L: {electrons: ${left[0]}, spin: ${left[1]}}, R: {electrons: ${right[0]}, spin: ${right[1]}}}`;

test("starts are enumerated, ranked and resumed, and the lowest goes on", async () => {
  const starts = `dmrg.starts={guesses: [${centres([4, 1], [2, -1])}, ${centres([3, 1.5], [3, -1.5])}, ababab], permute: true, bond_dim: 1}`;
  const set = ["orbitals.groups={L: [1, 2, 3], R: [4, 5, 6]}", starts, "dmrg.bond_dim=6"];
  const [file, output, controller] = [fileOf(), join(folderWith(), "a.h5"), new AbortController()];
  const onEvent = (event: JobEvent) =>
    event.kind === "progress" && event.progress.part === "start 2" && controller.abort();
  await expect(run(file, set, { output, signal: controller.signal, onEvent })).rejects.toThrow(JobStopped);
  const summary = await run(file, set, { output, resume: true });
  const labels = ["L 4e +1, R 2e -1", "L 2e -1, R 4e +1", "L 3e +3/2, R 3e -3/2", "ababab"];
  expect(summary.starts!.map(({ label }) => label).sort()).toEqual(labels.sort());
  const energies = summary.starts!.map(({ energy }) => energy);
  expect(energies).toEqual(energies.toSorted((a, b) => a - b));
  expect(summary.states[0].energy).toBeLessThan(energies[0] - 0.01);
  expect(summary.states[0].energy).toBeGreaterThan(fullCi(RING, SINGLET)[0]);
  // In a singlet, S_L·S_L + S_L·S_R = 0.
  for (const { groups } of summary.starts!)
    expect(groups[0].spin_correlation[0] + groups[0].spin_correlation[1]).toBeCloseTo(0, 8);
  expect((await weftInProcess(join(output, ".."), ["show", "a.h5"])).stdout).toMatch(/Starts.*\n.*<P_S> +S·S L R\n/);
  await weftInProcess(join(output, ".."), ["report", "a.h5"]);
  expect(readFileSync(output.replace(/h5$/, "html"), "utf8")).toMatch(/Starts[^]*S·S L R[^]*L 3e \+3\/2, R 3e -3\/2/);
});

test("centres are a guess too", async () => {
  const { states } = await run(integralFile(N2), [
    "orbitals={core: 4, groups: {A: [5, 6, 7]}}",
    "dmrg.guess={A: {electrons: 6, spin: 0}}",
  ]);
  expect(states[0].energy).toBeCloseTo(referenceEnergies(N2, { core: 4 })[0], 7);
});

test.each([
  [["dmrg.guess=aaaaabbb"], /no weight in the target spin/],
  [["dmrg.guess=22220000", "states.multiplicity=3"], /no weight in the target spin/],
  [[HALVES, `dmrg.guess=${centres([4, 2], [4, 1])}`], /no weight in the target spin/],
  [[HALVES, `dmrg.guess=${centres([6, 2], [2, -1])}`], /"L" cannot have 6 electrons with spin 2/],
  [[HALVES, `dmrg.guess=${centres([4, 2], [6, -1])}`], /10 of the 8 active electrons/],
  [[HALVES, `dmrg.guess=${centres([4, 0.3], [4, 0])}`], /multiple of 0.5/],
  [[`dmrg.guess=${centres([4, 2], [4, -2])}`], /"L" is not a group/],
  [["dmrg.starts={guesses: [aaaaabbb]}"], /No start fits/],
  [["dmrg.starts={guesses: [abababab]}", "dmrg.guess=random"], /another is given/],
  [["dmrg.symmetry=u1", "dmrg.points=2"], /belongs to spin projection/],
])("%j is refused", async (set, message) => {
  expect((await refusalOf(() => run(integralFile(H8), set))).message).toMatch(message);
});

test("a result of another spin is refused as a guess", async () => {
  const oxygen = ["orbitals={core: 4, active: 6}", "states={multiplicity: 1, irrep: 4}"];
  const triplet = await run(integralFile("o2-631g"), [...oxygen, "dmrg.symmetry=u1"]);
  const refusal = await refusalOf(() => run(integralFile("o2-631g"), [...oxygen, `dmrg.guess=${triplet.output}`]));
  expect(refusal.cause).toMatch(/no weight in the target spin/);
});

test("unrestricted integrals are refused", async () => {
  const lines = [
    "&FCI NORB=1,NELEC=2,MS2=0,IUHF=1 &END",
    ...["0.5 1 1 1 1", "0.6 1 1 1 1", "0.55 1 1 1 1", "-1 1 1 0 0", "-1.1 1 1 0 0"].flatMap((line) => [
      line,
      "0 0 0 0 0",
    ]),
    "0 0 0 0 0",
  ];
  const file = join(folderWith({ FCIDUMP: lines.join("\n") + "\n" }), "FCIDUMP");
  expect((await refusalOf(() => run(file, []))).cause).toMatch(/unrestricted.*projected needs/);
});
