import { join } from "node:path";
import { expect, test } from "vitest";
import { updateCenter, updateSide } from "../../../src/algorithms/dmrg/riemannian/sweep.js";
import { hamiltonianOn } from "../../../src/algorithms/dmrg/problem.js";
import { sharedEnvironments } from "../../../src/environments/distributed-environments.js";
import { type Job, type JobEvent, readResult, runJob } from "../../../src/index.js";
import { seededRandom } from "../../../src/solvers/random.js";
import { moveCenter, Mps } from "../../../src/states/mps.js";
import { restoreRoots } from "../../../src/states/saving.js";
import type { SiteTensor } from "../../../src/states/site-tensor.js";
import { spanningBasis } from "../../../src/tensor/truncation.js";
import { releaseContractions } from "../../../src/tensor/dense-contraction.js";
import { folderWith, integralFile, refusalOf } from "../../cli/support.js";
import { closeTo, energiesOf, resultOf, runModel, total } from "../../job/support.js";
import { range } from "../../oracle/determinant-space.js";
import { fullCi } from "../../oracle/full-ci.js";
import { alike, ExactLattice, exchange, pairsApart } from "../../oracle/lattice.js";
import { hubbardIntegrals } from "../../oracle/random-integrals.js";
import { finish } from "../../states/support.js";
import { settingsWith, solveRoots } from "../support.js";

test.each([
  ["su2", { kind: "complementary" }],
  ["u1", { kind: "sum", split: "index", groups: 2 }],
] as const)("the descent alone takes random isometries to the exact roots under %s", async (symmetry, mpo) => {
  const [integrals, order, weights] = [hubbardIntegrals({ sites: 5, t: 1, u: 4 }), range(5), [0.5, 0.3, 0.2]];
  const problem = { integrals, settings: settingsWith({ symmetry, mpo }), storage: undefined };
  // An exact run gives bonds that have room for the roots. All its numbers are then replaced.
  const found = await solveRoots(integrals, { electrons: 5, twiceSpin: 1, irrep: 0 }, 3, { symmetry, order: "none" });
  const [sized, random] = [restoreRoots(found.map(({ state }) => state)), seededRandom(1)];
  moveCenter(sized, 1, 500);
  const { chain } = sized;
  const drawn = (tensor: SiteTensor) => ({ ...tensor, matrix: tensor.matrix.withData(tensor.matrix.data.map(random)) });
  const isometries = order
    .map((site) => drawn(sized.tensor(site)))
    .map((each) => ({ ...each, matrix: spanningBasis(each.matrix) }));
  const state = new Mps(chain, isometries, 1, sized.roots.map(drawn));
  const environments = sharedEnvironments(
    hamiltonianOn(problem, order, chain),
    [state, state],
    "double",
    undefined,
    undefined,
  );
  await finish(environments.build());
  const descent = { iterations: 6, tolerance: 1e-14 };
  const sweep = { environments, state, weights, isometries: descent, center: descent };
  let { energies } = await updateCenter(sweep);
  const values: number[] = [];
  for (let round = 0; round < 25; round++) {
    for (const side of ["left", "right"] as const) {
      for await (const { value } of updateSide(sweep, side)) values.push(value);
      ({ energies } = await updateCenter(sweep));
    }
  }
  await environments.release();
  releaseContractions();
  const exact = fullCi(integrals, { electrons: 5, twiceSpin: 1, irrep: 0, spinAdapted: symmetry === "su2", roots: 3 });
  expect(energies).toEqual(closeTo(exact, 8));
  expect(values.at(-1)).toBeCloseTo(total(energies.map((energy, root) => weights[root] * energy)), 9);
  expect(values[0]).toBeGreaterThan(values.at(-1)! + 0.01);
});

const CHAIN = { name: "heisenberg", size: 8 };
const QUICK = { excited: "riemannian", guess: "random", symmetry: "u1", schedule: [{ sweeps: 4 }] };

test("truncated roots lie between the exact ones and those of the average, and keep their energies", async () => {
  const levels = new ExactLattice(alike(8, "spin", 2)).eigenstates(
    exchange(pairsApart(8)),
    (states) => total(states) === 4,
  );
  const rest = { states: { sz: 0, roots: 4 }, observe: "S.S" };
  const { summary, states } = await runModel(CHAIN, { ...rest, dmrg: { ...QUICK, bond_dim: 8 } });
  const averaged = await energiesOf(CHAIN, { ...rest, dmrg: { ...QUICK, bond_dim: 8, excited: "average" } });
  expect(total(summary.states.map(({ energy }) => energy))).toBeLessThan(total(averaged));
  summary.states.forEach(({ energy, error_estimate: error }, root) => {
    expect(energy).toBeGreaterThan(levels[root].energy);
    expect(energy).toBeLessThan(levels[root].energy + error!);
    const { data } = states[root].datasets["observed/S.S"];
    expect(total(range(7).map((site) => Number(data[9 * site + 1])))).toBeCloseTo(energy, 10);
  });
});

test("a complex model has its levels, and a stopped run goes on to the same", async () => {
  // One particle on a ring with a twist.
  const levels = range(7).map((k) => -2 * Math.cos((2 * Math.PI * k + 0.7) / 7));
  const model = { name: "spinless", size: 7, periodic: true, twist: 0.7, electrons: 1 };
  const job = { hamiltonian: { model }, states: { roots: 3 }, dmrg: { excited: "riemannian" } } as Job;
  const [output, stopping] = [join(folderWith(), "a.h5"), new AbortController()];
  const onEvent = (event: JobEvent) =>
    event.kind === "progress" && event.progress.part === "manifold" && stopping.abort();
  await expect(runJob(job, { output, threads: 1, signal: stopping.signal, onEvent })).rejects.toThrow(/stopped/i);
  await runJob(job, { output, threads: 1, resume: true });
  const { summary } = await readResult(output);
  expect(summary.converged).toBe(true);
  expect(summary.states.map(({ energy }) => energy)).toEqual(closeTo(levels.sort((a, b) => a - b).slice(0, 3), 9));
});

test.each(["dmrg.extrapolate=true", "dmrg.symmetry=projected", "dmrg.segments=2", "tree={}"])(
  "%s is refused",
  async (key) => {
    const job = { hamiltonian: { fcidump: integralFile("h2-sto3g") }, dmrg: { excited: "riemannian" } };
    expect((await refusalOf(() => resultOf(job, { set: [key] }))).message).toMatch(/riemannian/i);
  },
);
