import { expect, test } from "vitest";
import { measureTransition } from "../../src/algorithms/observables/measure.js";
import { disentangled, reordered } from "../../src/states/reorder.js";
import { orbitalTree, restoreState, saveRoots, saveState } from "../../src/states/saving.js";
import { chainOrderFor, treeFromChain } from "../../src/states/tree/from-chain.js";
import { added, expectClose, measuring, oneBody, subject } from "../algorithms/observables/support.js";
import { solve } from "../algorithms/support.js";
import { expandTree, treeWith } from "../algorithms/dmrg/tree/support.js";
import { fockDot } from "../oracle/fock.js";
import { hubbardIntegrals, shuffledOrder } from "../oracle/random-integrals.js";
import { expandSaved, finish } from "./support.js";

const WHOLE = { bondDim: 1000, discardedWeight: 0 };
const IRREPS = [0, 1, 0, 3, 1, 2];
const SECTORS = [
  ["su2", 6, 0, 0],
  ["su2", 5, 3, 1],
  ["su2", 6, 2, 2],
  ["u1", 7, -1, 3],
] as const;

test.each(SECTORS)("a state is the same in any order, sign and all: %s, %i electrons, 2S = %i", (...sector) => {
  const [symmetry, electrons, twiceSpin, irrep] = sector;
  for (const seed of [1, 2, 3]) {
    const [from, to] = [shuffledOrder(6, seed), shuffledOrder(6, 10 + seed)];
    const labels = { symmetry, electrons, twiceSpin, irrep, siteIrreps: from.map((orbital) => IRREPS[orbital]) };
    const { saved, vector } = subject(labels, from, seed, 2 * seed - 2);
    const { state, order } = reordered({ state: restoreState(saved), order: from }, to, WHOLE);
    expect(order).toEqual(to);
    expect(fockDot(expandSaved(saveState(state, to)), vector)).toBeCloseTo(1, 11);
  }
});

test.each(SECTORS)(
  "a chain folds into any tree: %s, %i electrons, 2S = %i",
  (symmetry, electrons, twiceSpin, irrep) => {
    // A path, one fork, two forks, and a star that needs nodes with no orbital.
    const shapes = [
      [0, 1, 2, 3, 4],
      [0, 1, 1, 3, 4],
      [0, 0, 0, 1, 1],
      [0, 0, 0, 0, 0],
    ];
    for (const [seed, hooks] of shapes.entries()) {
      const sector = { symmetry, electrons, twiceSpin, irrep };
      const tree = orbitalTree({ ...sector, siteIrreps: IRREPS }, treeWith(hooks, seed + 1));
      const order = chainOrderFor(tree.topology);
      const { saved, vector } = subject(
        { ...sector, siteIrreps: order.map((orbital) => IRREPS[orbital]) },
        order,
        seed,
      );
      const [folded] = saveRoots(treeFromChain(tree, restoreState(saved), 1000, 1000));
      expect(Math.abs(fockDot(expandTree(folded), vector))).toBeCloseTo(1, 11);
    }
  },
);

test("exchanges that lower the truncation put a chain's sites back in their places", async () => {
  const integrals = hubbardIntegrals({ sites: 6, t: 1, u: 4 });
  const order = [0, 2, 1, 3, 5, 4];
  const { state } = await solve(integrals, { electrons: 6, twiceSpin: 0, irrep: 0 }, { order });
  expect(disentangled({ state: restoreState(state), order }, 3, WHOLE).order.slice(0, 4)).toEqual([0, 1, 2, 3]);
});

test("a transition can be measured between states that have orders of their own", async () => {
  const labels = { symmetry: "su2", electrons: 5, twiceSpin: 1, irrep: 0, siteIrreps: [0, 0, 0, 0, 0] } as const;
  const [bra, ket] = [1, 2].map((seed) => subject(labels, shuffledOrder(5, seed), seed));
  const eigenstate = ({ saved }: typeof bra) => ({ state: saved, energy: 0 });
  const found = await finish(measureTransition(eigenstate(bra), eigenstate(ket), measuring(5, ["transition_rdm1"])));
  expectClose(found["rdm1"].data, added(...[0, 1].map((spin) => oneBody(bra.vector, ket.vector, 5, spin))), 1e-6);
});
