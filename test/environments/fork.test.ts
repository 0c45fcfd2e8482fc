import { describe, expect, test } from "vitest";
import { updateFork } from "../../src/algorithms/dmrg/fork-update.js";
import { sweep } from "../../src/algorithms/sweep.js";
import { Environments } from "../../src/environments/environments.js";
import { Lattice } from "../../src/operators/lattice/local-space.js";
import { Model } from "../../src/operators/lattice/model.js";
import { spinSite } from "../../src/operators/lattice/site-kinds.js";
import { treeHamiltonian } from "../../src/operators/complementary/hamiltonian.js";
import type { TreeOperator } from "../../src/operators/tree-operator.js";
import type { PreconditionedOperator } from "../../src/solvers/operator.js";
import { seededRandom } from "../../src/solvers/random.js";
import { orbitalTree } from "../../src/states/saving.js";
import { randomTree } from "../../src/states/tree/random.js";
import { Tree } from "../../src/states/tree/tree.js";
import { latticeSymmetry } from "../../src/symmetry/symmetries.js";
import { VACUUM } from "../../src/symmetry/sector.js";
import { Topology } from "../../src/tensor/topology.js";
import { randomIntegrals } from "../oracle/random-integrals.js";
import { finish } from "../states/support.js";
import { asymmetryAndDiagonalError, expectationError } from "./support.js";

/** Node 3 is a fork, with branches of three, five and three sites. */
const PARENTS = [-1, 0, 1, 2, 3, 4, 5, 6, 7, 3, 9, 10];
const SITES = [...PARENTS.keys()];

/** The error of each operator that a sweep there and back meets at the fork. */
async function errorsAtFork(tree: Tree, hamiltonian: TreeOperator): Promise<number[]> {
  const [bondDim, random, weights] = [4, seededRandom(1), [1]];
  const state = randomTree(tree, { bondDim: 8, roots: 1, random });
  const environments = new Environments([hamiltonian], state, state, "double");
  await finish(environments.build());
  const errors: number[] = [];
  const check = (operator: PreconditionedOperator) =>
    errors.push(Math.max(asymmetryAndDiagonalError(operator), expectationError(operator)));
  const turn = (leg: number) =>
    updateFork(state, leg, environments, { bondDim: 1, noisy: true, weights, random }, check);
  const settings = { sites: 2, truncation: { bondDim, discardedWeight: 0 }, weights, caches: [environments] } as const;
  for (let pass = 0; pass < 2; pass++) await finish(sweep(state, settings, () => 0, turn));
  await environments.release();
  expect(errors.length).toBeGreaterThan(2);
  return errors;
}

describe.each(["su2", "u1"] as const)(
  "under %s, the operator on a fork is symmetric and has the right diagonal and expectation values",
  (name) => {
    test("for spins that are coupled across all its branches", async () => {
      const [kind, random] = [spinSite(1), seededRandom(2)];
      const terms = SITES.flatMap((a) =>
        SITES.slice(0, a).flatMap((b) => {
          const coupling = random();
          const parts = [
            ["Sz", "Sz", 1],
            ["S+", "S-", 0.5],
            ["S-", "S+", 0.5],
          ] as const;
          return parts.map(([first, second, share]) => ({
            value: share * coupling,
            operators: [[a, kind.operators.get(first)!] as const, [b, kind.operators.get(second)!] as const],
          }));
        }),
      );
      const lattice = new Lattice(new Array(SITES.length).fill(kind), latticeSymmetry(name, [0, 0]), "spin", SITES);
      const tree = new Tree(new Topology(PARENTS, SITES.length), lattice.symmetry, lattice.sites, VACUUM);
      expect(Math.max(...(await errorsAtFork(tree, new Model(lattice, terms).treeOperator())))).toBeLessThan(1e-12);
    });

    test("for a molecule", async () => {
      const siteIrreps = [0, 1, 0, 0, 1, 0, 0];
      const tree = orbitalTree(
        { symmetry: name, electrons: 6, twiceSpin: 0, irrep: 0, siteIrreps },
        [-1, 0, 1, 2, 3, 2, 5],
      );
      const hamiltonian = treeHamiltonian(randomIntegrals({ irreps: siteIrreps, seed: 4 }), tree.symmetry);
      expect(Math.max(...(await errorsAtFork(tree, hamiltonian)))).toBeLessThan(1e-12);
    });
  },
);
