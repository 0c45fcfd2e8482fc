import { timed } from "../../kernel/index.js";
import type { Chain } from "../../network/chain.js";
import { compressExpansion, type Expansion } from "../../network/guess.js";
import { joinStates } from "../../network/join.js";
import type { Mps } from "../../network/mps.js";
import { spinWeight } from "../../network/recouple.js";
import type { SavedState } from "../../network/saved-state.js";
import { orbitalChain, restoreRoots, restoreState, saveRoots } from "../../network/saving.js";
import { seededRandom } from "../../solvers/random.js";
import { mutualInformation } from "../observables/entropies.js";
import { EVERY_OPERATOR, measureMoments } from "../observables/orbital-moments.js";
import { orderByInformation } from "../observables/suggestions.js";
import { during, type Work } from "../progress.js";
import { firstExpansion, reordered, type StateLabels } from "./first-guess.js";
import { candidateOrders, fileOrder } from "./orders.js";
import type { Problem } from "./problem.js";
import { bestCandidate, type Candidate, MOST_TRIAL_SWEEPS, relax } from "./trial.js";

export interface Start {
  /** They share their isometries: the wanted roots, and then any rivals. */
  readonly roots: readonly SavedState[];
  /** Whether the bonds already have room for the exact states. */
  readonly complete: boolean;
}

/** Up to here a run with room for the exact state starts at that size; any order will then do. */
const SMALL_EXACT_BOND_DIM = 500;
const TRIAL_BOND_DIM = 48;
const FEWEST_DETERMINANTS = 50;
const DETERMINANTS = 2000;
/** So many further roots are carried along until it is clear that none, of another hidden symmetry, is lower. */
export const RIVALS = 2;
/** Several roots get a larger start, by this many states each. */
const BOND_DIM_PER_ROOT = 8;
const RANDOM_WEIGHT = 1e-4;
/** Of the target spin, in a state that is to be projected. */
const USABLE_WEIGHT = 1e-2;
const GUESSING = "making the first guess";

/** Chooses the orbital order and makes the first state, for the `wanted` lowest roots. */
export async function* findStart(problem: Problem, target: StateLabels, wanted: number): Work<Start> {
  const { integrals, settings } = problem;
  const { guess, symmetry } = settings;
  if (guess.kind === "states")
    return { roots: fromEarlierRoots(guess.states, wanted, settings.bondDim), complete: false };

  yield { kind: "activity", activity: GUESSING };
  const chainOf = (order: readonly number[]): Chain =>
    orbitalChain({ ...target, symmetry, siteIrreps: order.map((orbital) => integrals.irreps[orbital]) });
  const firstBondDim = settings.schedule?.[0].bondDim ?? settings.bondDim;
  const isSmall = (order: readonly number[]): boolean =>
    settings.discardedWeight === 0 &&
    chainOf(order).exactBondDim(wanted) <= Math.min(firstBondDim, SMALL_EXACT_BOND_DIM);
  const compress = (expansion: Expansion, order: readonly number[], bondDim: number): Mps => {
    const random = seededRandom(settings.seed);
    const options = { bondDim, randomWeight: RANDOM_WEIGHT, random };
    return timed("guess", () => compressExpansion(chainOf(order), reordered(expansion, order), options));
  };

  const own = fileOrder(integrals);
  const { states } = chainOf(own);
  const size = { wanted, roots: Math.min(wanted + RIVALS, states), spinAdapted: symmetry !== "u1" };
  const fewest = FEWEST_DETERMINANTS * wanted;
  let orders =
    settings.order === "auto" && isSmall(own) ? [own] : timed("order", () => candidateOrders(integrals, settings));
  if (orders.length === 1 && isSmall(orders[0]) && settings.order !== "mutual_information") {
    const roots = wanted === 1 ? 1 : size.roots;
    const expansion = firstExpansion(integrals, target, guess, { ...size, roots, determinants: fewest });
    return { roots: saveRoots(compress(expansion, orders[0], firstBondDim), orders[0]), complete: true };
  }

  const bondDim = Math.min(TRIAL_BOND_DIM + BOND_DIM_PER_ROOT * (wanted - 1), firstBondDim);
  const determinants = Math.max(fewest, Math.min(DETERMINANTS, Math.ceil(states / 50)));
  const expansion = firstExpansion(integrals, target, guess, { ...size, determinants });
  const candidateIn = (order: readonly number[]): Candidate => ({ order, state: compress(expansion, order, bondDim) });
  if (symmetry === "projected" && guess.kind === "auto")
    return yield* projectedStart(problem, target, wanted, candidateIn);
  // Projection changes little in how orders compare, and costs many times as much.
  const trying = symmetry === "projected" ? unprojected(problem) : problem;
  if (settings.order === "mutual_information") {
    const learning = informedOrder(trying, candidateIn(orders[0]), Math.min(2 * bondDim, settings.bondDim), wanted);
    orders = [yield* during("measuring the mutual information", learning)];
  }
  const candidates = orders.map(candidateIn);
  if (guess.kind === "auto") {
    // A selected CI can rank its roots wrongly. Sweeps that carry them all let the true lowest come through.
    for (const candidate of candidates) yield* during(GUESSING, relax(problem, candidate, bondDim, 2, wanted));
  }
  const { order, state } = yield* bestCandidate(trying, candidates, bondDim);
  return { roots: saveRoots(state, order), complete: false };
}

function unprojected(problem: Problem): Problem {
  return { ...problem, settings: { ...problem.settings, symmetry: "u1" } };
}

/**
 * A U(1) start breaks spin symmetry where that pays, but may have another spin altogether. A spin-adapted one has the
 * right spin, but fits a U(1) bond badly. The one that gets lower under the projector is taken.
 */
async function* projectedStart(
  problem: Problem,
  target: StateLabels,
  wanted: number,
  adaptedIn: (order: readonly number[]) => Candidate,
): Work<Start> {
  const { roots } = yield* findStart(unprojected(problem), target, wanted);
  const [{ order }] = roots;
  const usable = roots.filter((root) => spinWeight(root) > USABLE_WEIGHT);
  const candidates = [...(usable.length < wanted ? [] : [{ order, state: restoreRoots(usable) }]), adaptedIn(order)];
  const energies: number[] = [];
  for (const candidate of candidates) {
    const tally = yield* during(GUESSING, relax(problem, candidate, candidate.state.bondDim, 1, wanted));
    energies.push(tally.energies.slice(0, wanted).reduce((sum, energy) => sum + energy));
  }
  return { roots: saveRoots(candidates[energies.indexOf(Math.min(...energies))].state, order), complete: false };
}

async function* informedOrder(
  problem: Problem,
  candidate: Candidate,
  bondDim: number,
  wanted: number,
): AsyncGenerator<unknown, number[]> {
  yield* relax(problem, candidate, bondDim, MOST_TRIAL_SWEEPS, wanted);
  const moments = yield* measureMoments(candidate.state.root(0), candidate.order, EVERY_OPERATOR, problem.storage);
  return orderByInformation(mutualInformation(moments), candidate.order);
}

/** Missing roots repeat the last, and the solver then replaces them by random ones. */
function fromEarlierRoots(states: readonly SavedState[], wanted: number, bondDim: number): SavedState[] {
  if (wanted === 1) return [states[0]];
  const roots = Array.from({ length: wanted }, (_, root) => restoreState(states[Math.min(root, states.length - 1)]));
  const total = roots.reduce((sum, root) => sum + root.bondDim, 0);
  return saveRoots(joinStates(roots, Math.min(bondDim, total)), states[0].order);
}
