import { timed } from "../../kernel/index.js";
import type { Chain } from "../../network/chain.js";
import { compressExpansion, type Expansion } from "../../network/guess.js";
import { joinStates } from "../../network/join.js";
import type { Mps } from "../../network/mps.js";
import { spinWeight } from "../../network/recouple.js";
import type { SavedState } from "../../network/saved-state.js";
import { orbitalChain, restoreRoots, restoreState, saveRoots } from "../../network/saving.js";
import { seededRandom } from "../../solvers/random.js";
import { Journal } from "../journal.js";
import { mutualInformation } from "../observables/entropies.js";
import { EVERY_OPERATOR, measureMoments } from "../observables/orbital-moments.js";
import { orderByInformation } from "../observables/suggestions.js";
import { during, type Work } from "../progress.js";
import { findTreeStart } from "../tree/start.js";
import {
  expansionSize,
  FEWEST_DETERMINANTS,
  firstExpansion,
  GUESSING,
  RANDOM_WEIGHT,
  reordered,
  type StateLabels,
} from "./first-guess.js";
import { candidateOrders, fileOrder } from "./orders.js";
import type { Problem } from "./problem.js";
import { optimize } from "./run.js";
import { bestCandidate, type Candidate, lowestRelaxed, MOST_TRIAL_SWEEPS, relax, TRIAL_BOND_DIM } from "./trial.js";

export interface Start {
  /** They share their isometries: the wanted roots, and then any rivals. */
  readonly roots: readonly SavedState[];
  /** Whether the bonds already have room for the exact states. */
  readonly complete: boolean;
}

/** Up to here a run with room for the exact state starts at that size; any order will then do. */
const SMALL_EXACT_BOND_DIM = 500;
/** Several roots get a larger start, by this many states each. */
const BOND_DIM_PER_ROOT = 8;
/** Of the target spin, in a state that is to be projected. */
const USABLE_WEIGHT = 1e-2;
/** In hartree. Cutting a state down loses far more. */
const CUT_TOLERANCE = 1e-3;
const INFORMING = "measuring the mutual information";

/** Chooses the orbital order and makes the first state, for the `wanted` lowest roots. */
export async function* findStart(problem: Problem, target: StateLabels, wanted: number): Work<Start> {
  const { integrals, settings } = problem;
  const { guess, symmetry, tree } = settings;
  if (tree)
    return yield* findTreeStart(problem, tree, target, wanted, () => informationOnChain(problem, target, wanted));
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
  const size = expansionSize(chainOf(own).states, wanted, symmetry !== "u1");
  let orders =
    settings.order === "auto" && isSmall(own) ? [own] : timed("order", () => candidateOrders(integrals, settings));
  if (orders.length === 1 && isSmall(orders[0]) && settings.order !== "mutual_information") {
    const roots = wanted === 1 ? 1 : size.roots;
    const expansion = firstExpansion(integrals, target, guess, {
      ...size,
      roots,
      determinants: FEWEST_DETERMINANTS * wanted,
    });
    return { roots: saveRoots(compress(expansion, orders[0], firstBondDim), orders[0]), complete: true };
  }

  const trialBondDim = TRIAL_BOND_DIM + BOND_DIM_PER_ROOT * (wanted - 1);
  const bondDim = Math.min(trialBondDim, firstBondDim);
  const expansion = firstExpansion(integrals, target, guess, size);
  const candidateIn = (order: readonly number[]): Candidate => ({ order, state: compress(expansion, order, bondDim) });
  if (symmetry === "projected" && guess.kind === "auto")
    return yield* projectedStart(problem, target, wanted, candidateIn);
  // Projection changes little in how orders compare, and costs many times as much.
  const trying = symmetry === "projected" ? unprojected(problem) : problem;
  if (settings.order === "mutual_information") {
    const learning = informationIn(trying, candidateIn(orders[0]), Math.min(2 * bondDim, settings.bondDim), wanted);
    orders = [orderByInformation(yield* during(INFORMING, learning), orders[0])];
  }
  const candidates = orders.map(candidateIn);
  if (guess.kind === "auto") {
    // A selected CI can rank its roots wrongly. Sweeps that carry them all let the true lowest come through.
    for (const candidate of candidates) yield* during(GUESSING, relax(problem, candidate, bondDim, 2, wanted));
  }
  let best = yield* bestCandidate(trying, candidates, bondDim);
  if (guess.kind === "auto" && bondDim < TRIAL_BOND_DIM) {
    const cut = yield* cutDown(problem, target, wanted, trialBondDim, bondDim);
    best = yield* during(GUESSING, lowestRelaxed(problem, [best, cut], MOST_TRIAL_SWEEPS, wanted, bondDim));
  }
  return { roots: saveRoots(best.state, best.order), complete: false };
}

/**
 * Sweeps with few states on a bond cannot leave a poor guess, and then misjudge the orders too. But they can keep a good
 * state that was found with more. This one is converged at `from`, and halved until it is within twice `to`.
 */
async function* cutDown(
  problem: Problem,
  target: StateLabels,
  wanted: number,
  from: number,
  to: number,
): Work<Candidate> {
  const settings = { ...problem.settings, bondDim: from, schedule: undefined };
  const start = yield* findStart({ ...problem, settings }, target, wanted);
  const roots = yield* converged(problem, start, from, wanted, CUT_TOLERANCE);
  const candidate = { order: roots[0].order, state: restoreRoots(roots.slice(0, wanted)) };
  for (let kept = from >> 1; kept > to; kept >>= 1)
    yield* during(GUESSING, relax(problem, candidate, kept, MOST_TRIAL_SWEEPS, wanted));
  return candidate;
}

/** The lowest `count` roots after a whole automatic run, with its noise and its attempts to escape. */
async function* converged(
  problem: Problem,
  start: Start,
  bondDim: number,
  count: number,
  tolerance?: number,
): Work<SavedState[]> {
  const settings = { ...problem.settings, bondDim, schedule: undefined, tolerance, segments: 1 };
  const aim = { weights: new Array<number>(count).fill(1 / count), lower: [] };
  const results = yield* during(GUESSING, optimize({ ...problem, settings }, aim, start, Journal.from()));
  return results.map(({ state }) => state);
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
  const start = yield* findStart(unprojected(problem), target, wanted);
  const [{ order }] = start.roots;
  // A whole U(1) run costs about one projected sweep, and leaves a local minimum more readily.
  const { schedule, bondDim } = problem.settings;
  const count = wanted === 1 ? 1 : Math.min(start.roots.length, bondDim);
  const swept = yield* converged(unprojected(problem), start, schedule?.[0].bondDim ?? bondDim, count);
  const usable = [swept, start.roots]
    .map((roots) => roots.filter((root) => spinWeight(root) > USABLE_WEIGHT))
    .find((roots) => roots.length >= wanted);
  const candidates = [...(usable ? [{ order, state: restoreRoots(usable) }] : []), adaptedIn(order)];
  const best = yield* during(GUESSING, lowestRelaxed(problem, candidates, 1, wanted));
  // The trial's truncation may have spoilt the U(1) state, so that goes on as it was.
  return { roots: usable && best === candidates[0] ? usable : saveRoots(best.state, order), complete: false };
}

/** The mutual information of a small MPS in Fiedler's order. */
async function* informationOnChain(problem: Problem, target: StateLabels, wanted: number): Work<Float64Array> {
  const bondDim = 2 * TRIAL_BOND_DIM;
  const settings = { ...problem.settings, tree: undefined, order: "fiedler", bondDim, schedule: undefined } as const;
  const onChain = { ...problem, settings };
  const { roots } = yield* findStart(onChain, target, wanted);
  return yield* during(
    INFORMING,
    informationIn(onChain, { order: roots[0].order, state: restoreRoots(roots) }, bondDim, wanted),
  );
}

async function* informationIn(
  problem: Problem,
  candidate: Candidate,
  bondDim: number,
  wanted: number,
): AsyncGenerator<unknown, Float64Array> {
  yield* relax(problem, candidate, bondDim, MOST_TRIAL_SWEEPS, wanted);
  const moments = yield* measureMoments(candidate.state.root(0), candidate.order, EVERY_OPERATOR, problem.storage);
  return mutualInformation(moments);
}

/** Missing roots repeat the last, and the solver then replaces them by random ones. */
export function fromEarlierRoots(states: readonly SavedState[], wanted: number, bondDim: number): SavedState[] {
  if (wanted === 1) return [states[0]];
  const roots = Array.from({ length: wanted }, (_, root) => restoreState(states[Math.min(root, states.length - 1)]));
  const total = roots.reduce((sum, root) => sum + root.bondDim, 0);
  return saveRoots(joinStates(roots, Math.min(bondDim, total)), states[0].order);
}
