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
import { informationIn, INFORMING } from "./information.js";
import { candidateOrders, fileOrder } from "./orders.js";
import type { Problem } from "./problem.js";
import { optimize } from "./optimize.js";
import {
  bestCandidate,
  type Candidate,
  lowestRelaxed,
  MOST_TRIAL_SWEEPS,
  relax,
  TRIAL_BOND_DIM,
  trialBondDim,
} from "./trial.js";

export interface Start {
  /** They share their isometries: the wanted roots, and then any rivals. */
  readonly roots: readonly SavedState[];
  /** Whether the bonds already have room for the exact states. */
  readonly complete: boolean;
}

/** Up to here a run with room for the exact state starts at that size; any order will then do. */
const SMALL_EXACT_BOND_DIM = 500;
/** Of the target spin, in a state that is to be projected. */
const USABLE_WEIGHT = 1e-2;
/** In hartree. Cutting a state down loses far more. */
const CUT_TOLERANCE = 1e-3;

/** Chooses the orbital order and makes the first state, for the `wanted` lowest roots. */
export async function* findStart(problem: Problem, target: StateLabels, wanted: number): Work<Start> {
  const { integrals, settings } = problem;
  const { guess, symmetry, tree } = settings;
  if (tree)
    return yield* findTreeStart(problem, tree, target, wanted, (bondDim) =>
      smallChain(problem, target, wanted, bondDim),
    );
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

  const bondDim = Math.min(trialBondDim(wanted), firstBondDim);
  const expansion = firstExpansion(integrals, target, guess, size);
  const candidateIn = (order: readonly number[], kept = bondDim): Candidate => ({
    order,
    state: compress(expansion, order, kept),
  });
  if (symmetry === "projected" && guess.kind === "auto")
    return yield* projectedStart(problem, target, wanted, candidateIn);
  // Projection changes little in how orders compare, and costs many times as much.
  const trying = symmetry === "projected" ? unprojected(problem) : problem;
  if (settings.order === "mutual_information") {
    const informant = candidateIn(orders[0]);
    yield* during(
      INFORMING,
      relax(trying, informant, Math.min(2 * bondDim, settings.bondDim), MOST_TRIAL_SWEEPS, wanted),
    );
    orders = [orderByInformation(yield* informationIn(trying, informant), orders[0])];
  }
  async function* bestAt(kept: number): Work<Candidate> {
    const candidates = orders.map((order) => candidateIn(order, kept));
    if (guess.kind === "auto") {
      // A selected CI can rank its roots wrongly. Sweeps that carry them all let the true lowest come through.
      for (const candidate of candidates) yield* during(GUESSING, relax(problem, candidate, kept, 2, wanted));
    }
    return yield* bestCandidate(trying, candidates, kept);
  }
  let best = yield* bestAt(bondDim);
  if (guess.kind === "auto" && bondDim < TRIAL_BOND_DIM) {
    const cut = yield* cutDown(problem, yield* bestAt(trialBondDim(wanted)), wanted, bondDim);
    best = yield* during(GUESSING, lowestRelaxed(problem, [best, cut], MOST_TRIAL_SWEEPS, wanted, bondDim));
  }
  return { roots: saveRoots(best.state, best.order), complete: false };
}

/**
 * Sweeps with few states on a bond cannot leave a poor guess, and then misjudge the orders too. But they can keep a good
 * state that was found with more. This one is converged at the trials' size, and halved until it is within twice `to`.
 */
async function* cutDown(problem: Problem, { order, state }: Candidate, wanted: number, to: number): Work<Candidate> {
  const from = trialBondDim(wanted);
  const roots = yield* converged(
    problem,
    { roots: saveRoots(state, order), complete: false },
    from,
    wanted,
    CUT_TOLERANCE,
  );
  const candidate = { order, state: restoreRoots(roots.slice(0, wanted)) };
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

/** For a tree to learn from: the wanted roots and their rivals on a chain in Fiedler's order, roughly converged. */
async function* smallChain(problem: Problem, target: StateLabels, wanted: number, bondDim: number): Work<Candidate> {
  const settings = { ...problem.settings, tree: undefined, order: "fiedler", bondDim, schedule: undefined } as const;
  const onChain = { ...problem, settings };
  const { roots } = yield* findStart(onChain, target, wanted);
  const candidate = { order: roots[0].order, state: restoreRoots(roots) };
  yield* during(GUESSING, relax(onChain, candidate, bondDim, MOST_TRIAL_SWEEPS, wanted));
  return candidate;
}

/** Missing roots repeat the last, and the solver then replaces them by random ones. */
export function fromEarlierRoots(states: readonly SavedState[], wanted: number, bondDim: number): SavedState[] {
  if (wanted === 1) return [states[0]];
  const roots = Array.from({ length: wanted }, (_, root) => restoreState(states[Math.min(root, states.length - 1)]));
  const total = roots.reduce((sum, root) => sum + root.bondDim, 0);
  return saveRoots(joinStates(roots, Math.min(bondDim, total)), states[0].order);
}
