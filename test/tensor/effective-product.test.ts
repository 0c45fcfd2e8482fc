import { afterEach, describe, expect, test, vi } from "vitest";
import { complexExpectation } from "../../src/algorithms/expectation.js";
import { sweep } from "../../src/algorithms/sweep.js";
import { HamiltonianMpos } from "../../src/operators/hamiltonian.js";
import { fillRandom, seededRandom } from "../../src/solvers/random.js";
import { EffectiveProduct } from "../../src/tensor/effective-product.js";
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
    expect(run.mock.contexts.map(({ transposes }) => transposes)).toEqual([false, true]);
    expect(Math.abs(atEnd[0])).toBeGreaterThan(1e-5);
    expect(inMiddle).toEqual(atEnd.map((part) => expect.closeTo(part, 11)));
  });
});
