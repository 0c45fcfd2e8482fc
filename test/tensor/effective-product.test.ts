import { afterEach, describe, expect, test, vi } from "vitest";
import { complexExpectation } from "../../src/algorithms/expectation.js";
import { sweep } from "../../src/algorithms/sweep.js";
import { Environments } from "../../src/environments/environments.js";
import { flopCount } from "../../src/kernel/index.js";
import { HamiltonianMpos } from "../../src/operators/hamiltonian.js";
import { levelShifted } from "../../src/solvers/operator.js";
import { fillRandom, seededRandom } from "../../src/solvers/random.js";
import { EffectiveProduct } from "../../src/tensor/effective-product.js";
import { expectationError } from "../environments/support.js";
import { randomIntegrals } from "../oracle/random-integrals.js";
import { finish, randomState } from "../states/support.js";

afterEach(() => vi.restoreAllMocks());

// The narrow blocks at the end of a chain always take the rows' operator first, and other tests hold that order to full CI.
describe.each(["su2", "u1"] as const)("%s", (symmetry) => {
  const siteIrreps = new Array(12).fill(0);
  const labels = { symmetry, electrons: 11, twiceSpin: 1, irrep: 0, siteIrreps };
  const integrals = randomIntegrals({ irreps: siteIrreps, seed: 2, restricted: symmetry === "su2" });

  async function stateOf(complex: boolean, bondDim: number) {
    const real = randomState(labels, bondDim, bondDim);
    const [state, random] = [complex ? real.asComplex() : real, seededRandom(bondDim)];
    const settings = { sites: 2, truncation: { bondDim, discardedWeight: 0 }, weights: [1], caches: [] } as const;
    await finish(sweep(state, settings, ({ roots: [{ data }] }) => fillRandom(data, random)));
    return state;
  }

  test.each([
    ["a real state", false, false],
    ["a complex state", true, false],
    ["two real states", false, true],
    ["two complex states", true, true],
  ])("the two orders of the product give one matrix element of %s", async (_, complex, differ) => {
    const first = await stateOf(complex, 300);
    const second = differ ? await stateOf(complex, 260) : undefined;
    const hamiltonian = new HamiltonianMpos(integrals, first.chain.symmetry, { kind: "complementary" });
    const [mpo] = hamiltonian.termsOf({ index: 0, size: 1 });
    const run = vi.spyOn(EffectiveProduct.prototype, "run");
    const elementAt = (site: number) => {
      const bra = first.rootCenteredAt(0, site);
      return finish(complexExpectation(mpo, bra, second ?? bra));
    };

    const [atEnd, inMiddle] = [await elementAt(first.center), await elementAt(6)];
    expect(run.mock.contexts.map(({ settings }) => settings.transposes)).toEqual([false, true]);
    expect(Math.abs(atEnd[0])).toBeGreaterThan(1e-5);
    expect(inMiddle).toEqual(atEnd.map((part) => expect.closeTo(part, 11)));
  });

  test("wide blocks give an expectation value, with a level shift too, from little more than half of the operations", async () => {
    const state = (await stateOf(false, 400)).rootCenteredAt(0, 5);
    const hamiltonian = new HamiltonianMpos(integrals, state.chain.symmetry, { kind: "complementary" });
    const environments = new Environments(hamiltonian.termsOf({ index: 0, size: 1 }), state, state, "double");
    await finish(environments.build());
    const { window, superblock, roots } = state.open("left", 2);
    const [{ data }] = roots;
    const operator = environments.effectiveOperator(window, superblock);
    const flopsOf = (work: () => unknown): number => -flopCount() + (work(), flopCount());

    expect(operator.expectation!.isCheap).toBe(true);
    expect(expectationError(levelShifted(operator, [data], [1e3]))).toBeLessThan(1e-11);
    const whole = flopsOf(() => operator.apply(data, new Float64Array(data.length)));
    expect(flopsOf(() => operator.expectation!.of(data)) / whole).toBeLessThan(0.6);
    operator.release();
    await environments.release();
  });
});
