/** A tree starts from the state that the search has found on a chain, and its shapes race as a chain's orders do. */
import { exchangeWeights } from "../../integrals/ordering/index.js";
import { timed } from "../../kernel/index.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreRoots, sitesOf } from "../../states/saving.js";
import { chainOrderFor, treeFromChain } from "../../states/tree/from-chain.js";
import { randomTree } from "../../states/tree/random.js";
import { saveTree } from "../../states/tree/saving.js";
import { Tree } from "../../states/tree/tree.js";
import { couplingWeights } from "../../operators/lattice/model.js";
import { seededRandom } from "../../solvers/random.js";
import { INNER_RATIO } from "../tree/recouple.js";
import type { Sector } from "../../symmetry/sector.js";
import { Topology } from "../../tensor/topology.js";
import type { AnyProblem } from "../dmrg/problem.js";
import type { TreeSettings } from "../dmrg/types.js";
import type { Journal } from "../../runtime/journal.js";
import { during, type Work } from "../progress.js";
import { candidateTrees } from "../tree/shapes.js";
import { joined } from "./distinct.js";
import { downTheLadder, rungsAbove } from "./ladder.js";
import { informationIn, inOrder } from "./orders.js";
import { meanEnergy, race, relax, ROUND, type Trial, trialBondDim } from "./trial.js";

/** The wanted and the extra roots, on the tree on which they get lowest. */
export async function* treeStart(
  problem: AnyProblem,
  { shape, weights }: TreeSettings,
  leader: Trial,
  extraRoots: readonly SavedState[],
  journal: Journal,
): Work<readonly SavedState[]> {
  const { settings } = problem;
  const { length: wanted } = leader.roots;
  const chainDim = trialBondDim(wanted);
  // A tree reaches with half the states what a chain does, and a fork costs M⁴.
  const bondDim = Math.min(chainDim / 2, settings.schedule?.[0].bondDim ?? settings.bondDim);
  const closeness =
    "model" in problem
      ? couplingWeights(problem.model.terms, problem.model.lattice.length)
      : weights === "mutual_information" && typeof shape === "string"
        ? yield* informationIn(problem, leader.roots)
        : exchangeWeights(problem.integrals);
  const [{ order: present }] = leader.roots;
  const { symmetry, sites, target } = sitesOf(leader.roots[0]);
  const byOrbital = present.map((_, orbital) => sites[present.indexOf(orbital)]);
  const treeOf = (parents: readonly number[], sector: Sector): Tree =>
    new Tree(new Topology(parents, sites.length), symmetry, byOrbital, sector);
  const activity = `trying trees at bond dimension ${bondDim}`;

  async function* placedOn(
    parents: readonly number[],
    roots: readonly SavedState[],
  ): AsyncGenerator<unknown, SavedState[]> {
    const tree = treeOf(parents, target);
    // The exchanges lose weight, which sweeps of the chain regain more cheaply than those of the tree.
    const chain = yield* relax(
      problem,
      { roots: inOrder(roots, chainOrderFor(tree.topology), chainDim) },
      chainDim,
      ROUND,
      wanted,
    );
    return saveTree(
      timed("guess", () => treeFromChain(tree, restoreRoots(chain.roots), bondDim, INNER_RATIO * bondDim)),
    );
  }

  const shapes = timed("order", () => candidateTrees(shape, closeness, settings.seed));
  const entrants: Trial[] = [];
  for (const [index, parents] of shapes.entries()) {
    const trial = journal.once(`tree ${index}`, async function* () {
      const roots = yield* during(activity, placedOn(parents, leader.roots));
      return yield* during(activity, relax(problem, { roots }, bondDim, ROUND));
    });
    entrants.push(yield* trial);
  }
  const advance = (trial: Trial): Work<Trial> => during(activity, relax(problem, trial, bondDim, ROUND));
  const [winner] = yield* journal.once("trees", async function* () {
    return (yield* race(entrants, advance)).slice(0, 1);
  });

  const rungs = yield* during(activity, rungsAbove(problem, leader));
  const anchors = shapes.slice(0, rungs.length > 0 ? undefined : 0).map((parents) => {
    const randomness = { bondDim, roots: 1, random: seededRandom(settings.seed) };
    return saveTree(randomTree(treeOf(parents, rungs[0]), randomness));
  });
  const descended =
    rungs.length > 0 && (yield* during(activity, downTheLadder(problem, anchors, rungs, wanted, bondDim)));
  if (descended && meanEnergy(descended) < meanEnergy(winner)) return descended.roots;
  if (extraRoots.length === 0) return winner.roots;
  const all = joined([...leader.roots, ...extraRoots], chainDim);
  return yield* during(activity, placedOn(winner.roots[0].tree?.parents ?? [], all));
}
