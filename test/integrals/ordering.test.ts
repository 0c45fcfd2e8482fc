import { expect, it } from "vitest";
import { cutCost, leastCutOrder } from "../../src/integrals/ordering/cuts.js";
import { Integrals } from "../../src/integrals/integrals.js";
import { fiedlerOrder, fiedlerWithinIrreps } from "../../src/integrals/ordering/fiedler.js";
import { geneticOrder } from "../../src/integrals/ordering/genetic.js";
import { exchangeWeights, orderingCost } from "../../src/integrals/ordering/weights.js";
import { readFcidump } from "../../src/io/fcidump/index.js";
import { hubbardIntegrals, randomIntegrals, shuffledOrder } from "../oracle/random-integrals.js";
import { samplePath } from "../oracle/reference.js";

const methods = {
  fiedler: (integrals: Integrals) => fiedlerOrder(exchangeWeights(integrals)),
  withinIrreps: (integrals: Integrals) => fiedlerWithinIrreps(exchangeWeights(integrals), integrals.irreps),
  genetic: (integrals: Integrals) => geneticOrder(exchangeWeights(integrals), [], 1),
};

function permutations(items: number[]): number[][] {
  return items.length === 0
    ? [[]]
    : items.flatMap((x, n) => permutations(items.toSpliced(n, 1)).map((rest) => [x, ...rest]));
}

it.each(Object.entries(methods))("%s puts shuffled chains back in line", async (_, method) => {
  const hydrogens = (await readFcidump(samplePath("h12-local"))).integrals;
  for (const chain of [hydrogens, hubbardIntegrals({ sites: 12, t: 1, u: 4 })]) {
    const shuffle = shuffledOrder(12, 7);
    const atoms = method(chain.permuted(shuffle)).map((orbital) => shuffle[orbital]);
    expect(atoms[0] === 0 ? atoms : atoms.reverse()).toEqual([...atoms.keys()]);
  }
});

it.each(Object.entries(methods))("%s gives a permutation when nothing is coupled", (_, method) => {
  for (const irreps of [[], [0], [0, 1], [0, 1, 2, 1, 0]]) {
    expect(method(new Integrals(irreps, true)).sort()).toEqual([...irreps.keys()]);
  }
});

it("orders disconnected fragments one by one", () => {
  const weights = new Float64Array(36);
  for (const edge of ["04", "42", "31", "15"]) weights[6 * +edge[0] + +edge[1]] = weights[6 * +edge[1] + +edge[0]] = 1;
  expect(fiedlerOrder(weights).join("")).toMatch(/^(042|240)(315|513)$/);
});

it("keeps irreps together, bonding beside antibonding", async () => {
  const { integrals } = await readFcidump(samplePath("o2-631g"));
  const labels = methods.withinIrreps(integrals).map((orbital) => integrals.irreps[orbital] + 1);
  expect(labels.join("").replace(/(.)\1+/g, "$1")).toMatch(/^(15|51|26|62|37|73){3}$/);
});

it("finds the cheapest of all orders, repeatably", () => {
  const weights = exchangeWeights(randomIntegrals({ irreps: new Uint8Array(7), seed: 4 }));
  const least = Math.min(...permutations([0, 1, 2, 3, 4, 5, 6]).map((order) => orderingCost(weights, order)));
  const order = geneticOrder(weights, [fiedlerOrder(weights)], 2);
  expect(orderingCost(weights, order)).toBeCloseTo(least, 10);
  expect(geneticOrder(weights, [fiedlerOrder(weights)], 2)).toEqual(order);
});

it("the least cuts of a branched molecule are those of the best of all orders", () => {
  const parentOf = (orbital: number) => (orbital - 1) >> 1;
  const weights = Float64Array.from({ length: 49 }, (_, at) => {
    const [p, q] = [Math.floor(at / 7), at % 7];
    return Number(parentOf(p) === q || parentOf(q) === p);
  });
  const crossing = (order: readonly number[], bond: number) =>
    order.slice(0, bond).flatMap((p) => order.slice(bond).filter((q) => weights[7 * p + q] > 0)).length;
  const costOf = (order: readonly number[]) => order.reduce((sum, _, bond) => sum + crossing(order, bond) ** 2, 0);
  const breadthFirst = [0, 1, 2, 3, 4, 5, 6];
  expect(cutCost(weights, breadthFirst)).toBe(costOf(breadthFirst));
  expect(costOf(leastCutOrder(weights, breadthFirst, 1))).toBe(Math.min(...permutations(breadthFirst).map(costOf)));
});
