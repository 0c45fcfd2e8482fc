import { timed } from "../../kernel/index.js";
import type { Chain } from "../../network/chain.js";
import { compressExpansion, type Expansion } from "../../network/guess.js";
import type { Mps } from "../../network/mps.js";
import { orbitalChain, restoreState } from "../../network/saving.js";
import { seededRandom } from "../../solvers/random.js";
import { firstExpansion, reordered, type StateLabels } from "./first-guess.js";
import { during } from "./generators.js";
import { candidateOrders, fileOrder } from "./orders.js";
import type { Problem } from "./problem.js";
import { bestCandidate, relax } from "./trial.js";
import type { Progress } from "./types.js";

export interface Start {
  readonly order: readonly number[];
  readonly state: Mps;
  /** Whether the bonds already have room for the exact state. */
  readonly complete: boolean;
}

/** Up to here a run with room for the exact state starts at that size; any order will then do. */
const SMALL_EXACT_BOND_DIM = 500;
const TRIAL_BOND_DIM = 48;
const FEWEST_DETERMINANTS = 50;
const DETERMINANTS = 2000;
/** Low states of other hidden symmetries are carried along until the lowest is clear. */
const ROOTS = 3;
const RANDOM_WEIGHT = 1e-4;
const GUESSING = "making the first guess";

/** Chooses the orbital order and makes the first state. */
export async function* findStart(problem: Problem, target: StateLabels): AsyncGenerator<Progress, Start> {
  const { integrals, settings } = problem;
  const { guess, symmetry } = settings;
  if (guess.kind === "state") return { order: guess.state.order, state: restoreState(guess.state), complete: false };

  yield { kind: "setup", activity: GUESSING, snapshot: undefined };
  const chainOf = (order: readonly number[]): Chain =>
    orbitalChain({ ...target, symmetry, siteIrreps: order.map((orbital) => integrals.irreps[orbital]) });
  const firstBondDim = settings.schedule?.[0].bondDim ?? settings.bondDim;
  const isSmall = (order: readonly number[]): boolean =>
    settings.discardedWeight === 0 && chainOf(order).exactBondDim <= Math.min(firstBondDim, SMALL_EXACT_BOND_DIM);
  const compress = (expansion: Expansion, order: readonly number[], bondDim: number): Mps => {
    const random = seededRandom(settings.seed);
    const options = { bondDim, randomWeight: RANDOM_WEIGHT, random };
    return timed("guess", () => compressExpansion(chainOf(order), reordered(expansion, order), options));
  };

  const spinAdapted = symmetry === "su2";
  const own = fileOrder(integrals);
  const orders =
    settings.order === "auto" && isSmall(own) ? [own] : timed("order", () => candidateOrders(integrals, settings));
  if (orders.length === 1 && isSmall(orders[0])) {
    const size = { determinants: FEWEST_DETERMINANTS, roots: 1, spinAdapted };
    const expansion = firstExpansion(integrals, target, guess, size);
    return { order: orders[0], state: compress(expansion, orders[0], firstBondDim), complete: true };
  }

  const bondDim = Math.min(TRIAL_BOND_DIM, firstBondDim);
  const { states } = chainOf(own);
  const determinants = Math.max(FEWEST_DETERMINANTS, Math.min(DETERMINANTS, Math.ceil(states / 50)));
  const expansion = firstExpansion(integrals, target, guess, {
    determinants,
    roots: Math.min(ROOTS, states),
    spinAdapted,
  });
  const candidates = orders.map((order) => ({ order, state: compress(expansion, order, bondDim) }));
  if (guess.kind === "auto") {
    // A selected CI can rank its roots wrongly. Sweeps that carry them all let the true lowest come through.
    for (const candidate of candidates) yield* during(GUESSING, relax(problem, candidate, bondDim, 2));
  }
  const { order, state } = yield* bestCandidate(problem, candidates, bondDim);
  return { order, state: settings.schedule === undefined ? state : state.lowestRoot(), complete: false };
}
