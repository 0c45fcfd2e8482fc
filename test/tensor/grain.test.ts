// With a fine grain, small blocks are cut as those of a large job are: into slices, parts, panels and batches.
import { describe, expect, onTestFinished, test } from "vitest";
import { minimizeEnergy } from "../../src/algorithms/dmrg/minimize.js";
import { complexExpectation, expectation } from "../../src/algorithms/expectation.js";
import { sweep } from "../../src/algorithms/sweep.js";
import { Environments } from "../../src/environments/environments.js";
import { memoryUsage, setThreads, threadCount } from "../../src/kernel/index.js";
import { complementaryMpo } from "../../src/operators/complementary/hamiltonian.js";
import { fillRandom, seededRandom } from "../../src/solvers/random.js";
import type { Mps } from "../../src/states/mps.js";
import { saveState } from "../../src/states/saving.js";
import { BlockMatrix } from "../../src/tensor/block-matrix.js";
import { grain } from "../../src/tensor/planning.js";
import { expectationError } from "../environments/support.js";
import { applyHamiltonian, fockDot } from "../oracle/fock.js";
import { randomIntegrals } from "../oracle/random-integrals.js";
import { expandSaved, finish, randomState } from "../states/support.js";

function useFineGrain(): void {
  const [usual, threads] = [{ ...grain }, threadCount()];
  Object.assign(grain, { elements: 40, rows: 6, flops: 2000 });
  onTestFinished(() => {
    Object.assign(grain, usual);
    setThreads(threads);
  });
}

describe.each(["su2", "u1"] as const)("%s", (symmetry) => {
  const siteIrreps = new Array(8).fill(0);
  const labels = { symmetry, electrons: 7, twiceSpin: 1, irrep: 0, siteIrreps };
  const integrals = randomIntegrals({ irreps: siteIrreps, seed: 3, restricted: symmetry === "su2" });
  const mpo = complementaryMpo(integrals, randomState(labels, 1, 1).chain.symmetry);

  async function stateOf(complex: boolean, bondDim: number) {
    const real = randomState(labels, bondDim, bondDim);
    const [state, random] = [complex ? real.asComplex() : real, seededRandom(bondDim)];
    const settings = { sites: 2, truncation: { bondDim, discardedWeight: 0 }, weights: [1], caches: [] } as const;
    await finish(sweep(state, settings, ({ roots: [{ data }] }) => fillRandom(data, random)));
    return state;
  }

  test.each([1, 16])("⟨bra|H|ket⟩ matches the determinant expansion on %i threads", async (threads) => {
    const [ket, other] = [await stateOf(false, 110), await stateOf(false, 90)];
    const expand = (state: Mps) => expandSaved(saveState(state, [...siteIrreps.keys()]));
    const image = applyHamiltonian(integrals, expand(ket));
    const expected = [ket, other].map((bra) => fockDot(expand(bra), image));
    useFineGrain();
    setThreads(threads);
    for (const site of [0, 4, 7]) {
      const [same, different] = [ket, other].map((state) => state.rootCenteredAt(0, site));
      expect(await finish(expectation(mpo, same, same))).toBeCloseTo(expected[0], 11);
      expect(await finish(expectation(mpo, different, ket))).toBeCloseTo(expected[1], 11);
    }
    expect(memoryUsage().live).toBe(0);
  });

  test.each([false, true])("the noise and the energy do not depend on the grain; complex: %s", async (complex) => {
    const state = (await stateOf(complex, 110)).rootCenteredAt(0, 3);
    const numbers = async () => {
      const environments = new Environments([mpo], state, state, "double");
      await finish(environments.build());
      const local = state.open("left", 2);
      const density = BlockMatrix.zeros(local.superblock.rows.space, local.superblock.rows.space, complex);
      environments.perturb(density, local, { weight: 1, random: seededRandom(1), capacity: () => 1 });
      const operator = environments.effectiveOperator(local.window, local.superblock);
      const diagonal = complex ? [] : [...operator.diagonal()];
      if (!complex) expect(expectationError(operator)).toBeLessThan(1e-12);
      operator.release();
      await environments.release();
      return [...density.data, ...diagonal, ...(await finish(complexExpectation(mpo, state, state)))];
    };
    const usual = await numbers();
    useFineGrain();
    setThreads(16);
    const differences = (await numbers()).map((value, i) => Math.abs(value - usual[i]));
    expect(differences.reduce((most, each) => Math.max(most, each))).toBeLessThan(1e-12);
  });

  test("a sweep repeats bit for bit on any number of threads", async () => {
    useFineGrain();
    const sweepOn = async (threads: number) => {
      setThreads(threads);
      const state = await stateOf(false, 70);
      const environments = new Environments([mpo], state, state, "double");
      const pass = {
        sites: 2,
        bondDim: 70,
        discardedWeight: 0,
        noise: 1e-3,
        residual: 0.3,
        precision: "double",
      } as const;
      await finish(environments.build());
      await finish(minimizeEnergy(state, { environments, weights: [1], lower: [] }, { ...pass, seeds: [1] }));
      await environments.release();
      return state.roots[0].matrix.data;
    };
    const alone = await sweepOn(1);
    for (const threads of [2, 16]) expect(await sweepOn(threads)).toEqual(alone);
  });
});
