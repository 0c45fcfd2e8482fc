import { exchangeWeights } from "../../chemistry/ordering/index.js";
import { timed } from "../../kernel/index.js";
import { orbitalChain } from "../../network/saving.js";
import { compressOnTree } from "../../network/tree/guess.js";
import { orbitalTree, saveTree } from "../../network/tree/saving.js";
import { seededRandom } from "../../solvers/random.js";
import { INNER_RATIO } from "../../sweep/tree/reseat.js";
import {
  expansionSize,
  firstExpansion,
  GUESSING,
  RANDOM_WEIGHT,
  reordered,
  type StateLabels,
} from "../dmrg/first-guess.js";
import { informationIn } from "../dmrg/information.js";
import { fileOrder } from "../dmrg/orders.js";
import type { Problem } from "../dmrg/problem.js";
import type { Start } from "../dmrg/start.js";
import { bestCandidate, type Candidate } from "../dmrg/trial.js";
import type { TreeSettings } from "../dmrg/types.js";
import { during, type Work } from "../progress.js";
import { chainBondDim, isInformed, leadingExpansion } from "./from-chain.js";
import { candidateTrees } from "./shapes.js";

/** Smaller than a chain's, since a fork costs M⁴. Each further root adds some states. */
const TRIAL_BOND_DIM = 20;
const BOND_DIM_PER_ROOT = 6;

/**
 * Chooses the tree and makes the first state, for the `wanted` lowest roots. The automatic guess comes from a small
 * chain, which leaves a poor selected CI within a few cheap sweeps, where a small tree stays in it.
 */
export async function* findTreeStart(
  problem: Problem,
  plan: TreeSettings,
  target: StateLabels,
  wanted: number,
  smallChain: (bondDim: number) => Work<Candidate>,
): Work<Start> {
  const { integrals, settings } = problem;
  const { guess, symmetry, seed } = settings;
  if (guess.kind === "states") {
    // Missing roots repeat the last, and the solver then replaces them by random ones.
    const roots = Array.from({ length: wanted }, (_, root) => guess.states[Math.min(root, guess.states.length - 1)]);
    return { roots, complete: false };
  }
  yield { kind: "activity", activity: GUESSING };
  const chainDim = chainBondDim(plan, guess, wanted);
  const chain = chainDim === undefined ? undefined : yield* smallChain(chainDim);
  const closeness = chain && isInformed(plan) ? yield* informationIn(problem, chain) : exchangeWeights(integrals);
  const labels = { ...target, symmetry, siteIrreps: [...integrals.irreps] };
  const expansion =
    chain && guess.kind === "auto"
      ? yield* during(GUESSING, leadingExpansion(chain))
      : firstExpansion(
          integrals,
          target,
          guess,
          expansionSize(orbitalChain(labels).states, wanted, symmetry === "su2"),
        );
  const bondDim = Math.min(
    TRIAL_BOND_DIM + BOND_DIM_PER_ROOT * (wanted - 1),
    settings.schedule?.[0].bondDim ?? settings.bondDim,
  );
  const candidates = timed("order", () => candidateTrees(plan.shape, closeness, seed)).map((parents) => {
    const tree = orbitalTree(labels, parents);
    const placed = reordered(expansion, tree.topology.edge(tree.topology.root, 0).right);
    const options = { bondDim, randomWeight: RANDOM_WEIGHT, random: seededRandom(seed) };
    return {
      order: fileOrder(integrals),
      state: timed("guess", () => compressOnTree(tree, placed, options, INNER_RATIO * bondDim)),
    };
  });
  const best = yield* bestCandidate(problem, candidates, bondDim);
  return { roots: saveTree(best.state), complete: false };
}
