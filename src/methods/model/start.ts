import { Chain } from "../../network/chain.js";
import { saveRoots } from "../../network/saving.js";
import { randomChain, randomTree } from "../../network/tree/random.js";
import { saveTree } from "../../network/tree/saving.js";
import { Tree } from "../../network/tree/tree.js";
import { couplingWeights } from "../../operators/lattice/model.js";
import { seededRandom } from "../../solvers/random.js";
import type { Sector } from "../../symmetry/sector.js";
import { Topology } from "../../tensor/topology.js";
import { GUESSING } from "../dmrg/first-guess.js";
import type { ModelProblem } from "../dmrg/problem.js";
import { fromEarlierRoots, type Start } from "../dmrg/start.js";
import { bestCandidate, MOST_TRIAL_SWEEPS, relax } from "../dmrg/trial.js";
import { during, type Work } from "../progress.js";
import { candidateTrees } from "../tree/shapes.js";

const FIRST_BOND_DIM = 16;
const BOND_DIM_PER_ROOT = 4;

/** The trees that the settings leave open; none for a chain. */
export function modelTrees(
  { model, settings: { tree, guess, seed } }: Omit<ModelProblem, "storage">,
  target: Sector,
): Tree[] {
  if (tree === undefined) return [];
  const { symmetry, sites, length } = model.lattice;
  const shape = (guess.kind === "states" ? guess.states[0].tree?.parents : undefined) ?? tree.shape;
  return candidateTrees(shape, couplingWeights(model.terms, length), seed).map(
    (parents) => new Tree(new Topology(parents, length), symmetry, sites, target),
  );
}

/** A random state after a few cheap sweeps. Unlike a determinant, it has a share in every hidden symmetry. */
export async function* modelStart(problem: ModelProblem, target: Sector, roots: number): Work<Start> {
  const { model, settings } = problem;
  const { guess } = settings;
  const { symmetry, sites, order } = model.lattice;
  if (guess.kind === "states") {
    const repeated = Array.from({ length: roots }, (_, root) => guess.states[Math.min(root, guess.states.length - 1)]);
    return {
      roots: settings.tree ? repeated : fromEarlierRoots(guess.states, roots, settings.bondDim),
      complete: false,
    };
  }
  yield { kind: "activity", activity: GUESSING };
  const bondDim = Math.min(
    FIRST_BOND_DIM + BOND_DIM_PER_ROOT * roots,
    settings.schedule?.[0].bondDim ?? settings.bondDim,
  );
  const randomness = { bondDim, roots, random: seededRandom(settings.seed) };
  const relaxing = guess.kind === "auto" ? MOST_TRIAL_SWEEPS : 0;
  if (settings.tree) {
    const candidates = modelTrees(problem, target).map((tree) => ({ order, state: randomTree(tree, randomness) }));
    const best = yield* bestCandidate(problem, candidates, bondDim);
    yield* during(GUESSING, relax(problem, best, bondDim, relaxing, roots));
    return { roots: saveTree(best.state), complete: false };
  }
  const state = randomChain(new Chain(symmetry, sites, target), randomness);
  yield* during(GUESSING, relax(problem, { order, state }, bondDim, relaxing, roots));
  return { roots: saveRoots(state, order), complete: false };
}
