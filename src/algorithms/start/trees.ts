/** A tree starts from the state that the search has found on a chain, and its shapes race as a chain's orders do. */
import { inField, orbitalGradient } from "../../integrals/mean-field.js";
import { balancedTree, type Edges, placedOn, spanningTree } from "../../integrals/ordering/trees.js";
import { orbitalCount, type Weights } from "../../integrals/ordering/weights.js";
import { timed } from "../../kernel/index.js";
import type { Journal } from "../../runtime/journal.js";
import { seededRandom } from "../../solvers/random.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreRoots, saveRoots, sitesOf } from "../../states/saving.js";
import { chainOrderFor, treeFromChain } from "../../states/tree/from-chain.js";
import { randomTree } from "../../states/tree/random.js";
import { Tree } from "../../states/tree/tree.js";
import type { Sector } from "../../symmetry/sector.js";
import { parentsOf, Topology } from "../../tensor/topology.js";
import { INNER_RATIO } from "../dmrg/fork-update.js";
import { type AnyProblem, chainIn } from "../dmrg/problem.js";
import { DRIFTING_WEIGHT } from "../dmrg/schedule.js";
import type { TreeSettings } from "../dmrg/types.js";
import { during, type Work } from "../progress.js";
import { race } from "./compare.js";
import { isHeld } from "./guesses.js";
import { downTheLadder, rungsAbove } from "./ladder.js";
import { closenessOf, fileOrder, informationIn, inOrder } from "./orders.js";
import {
  firstBondDim,
  joined,
  meanEnergy,
  MOST_TRIAL_SWEEPS,
  oneRdmOf,
  relax,
  ROUND,
  type Trial,
  trialBondDim,
} from "./trial.js";

/**
 * The distinct trees that a shape leaves open, as lists of parents. A spanning tree stands twice, since the squared
 * distances of the placement can also tear apart the strong bonds that it was built on.
 */
export function candidateTrees(shape: TreeSettings["shape"], weights: Weights, seed: number): (readonly number[])[] {
  if (typeof shape !== "string") return [shape];
  const trees: Edges[] = shape === "spanning" ? [] : [balancedTree(weights, seed)];
  if (shape !== "balanced") {
    const spanning = spanningTree(weights);
    trees.push(placedOn(spanning, weights), spanning);
  }
  const lists = trees.map((edges) => parentsOf(orbitalCount(weights), edges));
  return [...new Map(lists.map((parents) => [parents.join(), parents])).values()];
}

/** The problem's sites on the tree with these parents. */
export function treeIn(problem: AnyProblem, parents: readonly number[], target: Sector): Tree {
  const { symmetry, sites } = chainIn(problem, fileOrder(problem), target);
  return new Tree(new Topology(parents, sites.length), symmetry, sites, target);
}

/** A tree reaches with half the states what a chain does, and a fork costs M⁴. */
export function treeTrialBondDim(wanted: number): number {
  return trialBondDim(wanted) / 2;
}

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
  const bondDim = Math.min(treeTrialBondDim(wanted), firstBondDim(settings));
  const byInformation = "integrals" in problem && weights === "mutual_information" && typeof shape === "string";
  const closeness = byInformation ? yield* informationIn(problem, leader.roots) : closenessOf(problem);
  const { target } = sitesOf(leader.roots[0]);
  const activity = `trying trees at bond dimension ${bondDim}`;

  async function* placedOn(
    parents: readonly number[],
    roots: readonly SavedState[],
  ): AsyncGenerator<unknown, SavedState[]> {
    const tree = treeIn(problem, parents, target);
    // The exchanges lose weight, which sweeps of the chain regain more cheaply than those of the tree.
    const reordered = inOrder(roots, chainOrderFor(tree.topology), chainDim);
    const chain = yield* relax(problem, { roots: reordered }, chainDim, ROUND, wanted);
    return saveRoots(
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

  const best = yield* journal.once("ladder", async function* (): Work<Trial> {
    const rungs = yield* during(activity, rungsAbove(problem, leader));
    if (rungs.length === 0) return winner;
    const guesses = shapes.map((parents) => {
      const random = seededRandom(settings.seed);
      return saveRoots(randomTree(treeIn(problem, parents, rungs[0]), { bondDim, roots: 1, random }));
    });
    const descended = yield* during(activity, downTheLadder(problem, guesses, rungs, wanted, bondDim));
    return descended && meanEnergy(descended) < meanEnergy(winner) ? descended : winner;
  });
  const lowest = yield* journal.once("bonds", () => during("moving bonds", withBondsMoved(problem, best, bondDim)));
  // The extra roots come from the chain, and would bring back the minimum that has been left.
  if (extraRoots.length === 0 || meanEnergy(lowest) < meanEnergy(winner)) return lowest.roots;
  const all = joined([...leader.roots, ...extraRoots], chainDim);
  return yield* during(activity, placedOn(winner.roots[0].tree?.parents ?? [], all));
}

/**
 * Heavy truncation can lock a molecule into a pattern of strong and weak bonds, since the edges keep only the states that
 * this pattern needs. The orbital gradient is the force that the truncation resists. So it is doubled for a round of
 * sweeps, and the state then relaxes under H alone. That is repeated while it gains more than the discarded weight.
 */
async function* withBondsMoved(problem: AnyProblem, from: Trial, bondDim: number): AsyncGenerator<unknown, Trial> {
  if ("model" in problem || isHeld(problem.settings) || from.discardedWeight <= DRIFTING_WEIGHT) return from;
  const integrals = inField(problem.integrals, orbitalGradient(problem.integrals, yield* oneRdmOf(from)));
  const { roots } = yield* relax({ ...problem, integrals }, from, bondDim, ROUND);
  const trial = yield* relax(problem, { roots }, bondDim, MOST_TRIAL_SWEEPS);
  const gain = meanEnergy(from) - meanEnergy(trial);
  return gain > from.discardedWeight ? yield* withBondsMoved(problem, trial, bondDim) : gain > 0 ? trial : from;
}
