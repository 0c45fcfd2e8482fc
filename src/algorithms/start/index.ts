/** Finds the state and the orbital order that a run starts from. docs/method.md explains the whole. */
import { fragments } from "../../integrals/ordering/fiedler.js";
import { exchangeWeights, naturalOrder } from "../../integrals/ordering/weights.js";
import { timed } from "../../kernel/index.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreState } from "../../states/saving.js";
import type { Sector } from "../../symmetry/sector.js";
import { type AnyProblem, chainIn } from "../dmrg/problem.js";
import type { SearchRecord, Start } from "../dmrg/types.js";
import type { Journal } from "../../runtime/journal.js";
import { during, type Work } from "../progress.js";
import { distinctFrom, joined, rootsOf, shrunk } from "./distinct.js";
import { escape, isContender } from "./escapes.js";
import { firstGuess, EXTRA_ROOTS } from "./guesses.js";
import { firstOrders, inBestOrder, inOrder } from "./orders.js";
import { projectedStart, unprojected } from "./projected.js";
import { type Found, GUESSING, search } from "./search.js";
import { treeStart } from "./trees.js";
import { isClearlyLower, MOST_TRIAL_SWEEPS, relax, ROUND, type Trial, trialBondDim } from "./trial.js";

/** Up to here a run with room for the exact state starts at that size, which is cheaper than a search. */
export const SMALL_EXACT_BOND_DIM = 500;

/** For the `wanted` lowest roots of a sector. */
export async function* findStart(problem: AnyProblem, target: Sector, wanted: number, journal: Journal): Work<Start> {
  const { settings } = problem;
  const { guess, symmetry, schedule, tree } = settings;
  if (guess.kind === "states") return yield* fromEarlierRoots(problem, guess.states, wanted, journal);
  yield { kind: "activity", activity: GUESSING };
  const largest = schedule?.[0].bondDim ?? settings.bondDim;
  const isSmall = (order: readonly number[]): boolean => !tree && needsNoSearch(problem, order, target, wanted);
  const own = "integrals" in problem && settings.order === "auto" && naturalOrder(problem.integrals.orbitals);
  const orders = own && isSmall(own) ? [own] : timed("order", () => firstOrders(problem));
  const guessing = { target, wanted, order: orders[0], bondDim: trialBondDim(wanted) };
  if (orders.length === 1 && settings.order !== "mutual_information" && isSmall(orders[0]))
    return { roots: firstGuess(problem, { ...guessing, bondDim: largest }, true), complete: true };
  if (symmetry === "projected" && guess.kind === "auto")
    return yield* projectedStart(
      problem,
      guessing,
      yield* findStart(unprojected(problem), target, wanted, journal),
      journal,
    );

  // Projection changes little in how states and orders compare, and costs many times as much.
  const trying = unprojected(problem);
  if (isHeld(problem) && !tree) {
    const guessIn = (order: readonly number[]): SavedState[] =>
      firstGuess(trying, { ...guessing, order, bondDim: Math.min(guessing.bondDim, largest) });
    if (orders.length === 1 && settings.order !== "mutual_information")
      return { roots: guessIn(orders[0]), complete: false };
    const trial = yield* during(GUESSING, relax(trying, { roots: guessIn(orders[0]) }, guessing.bondDim, ROUND));
    return {
      roots: guessIn((yield* inBestOrder(trying, trial, orders, largest, journal)).roots[0].order),
      complete: false,
    };
  }

  return yield* startFrom(problem, yield* search(trying, guessing, !isHeld(problem), journal), orders, journal);
}

/** Whether the job's guess is to be swept just as it is, since a schedule says how, or since its own minimum is wanted. */
export function isHeld({ settings: { guess, schedule, symmetry } }: Pick<AnyProblem, "settings">): boolean {
  if (guess.kind === "auto") return false;
  return schedule !== undefined || symmetry === "projected" || (guess.kind === "occupations" && guess.isHeld === true);
}

/** Even bonds that hold the exact state do not let electrons or spin pass between distant fragments. */
function needsNoSearch(problem: AnyProblem, order: readonly number[], target: Sector, wanted: number): boolean {
  const { schedule, bondDim, discardedWeight } = problem.settings;
  if ("model" in problem || discardedWeight > 0) return false;
  const room = Math.min(schedule?.[0].bondDim ?? bondDim, SMALL_EXACT_BOND_DIM);
  return (
    chainIn(problem, order, target).exactBondDim(wanted) <= room &&
    fragments(exchangeWeights(problem.integrals), order).length === 1
  );
}

/** Chooses the order or the tree for the lowest roots. States that a larger bond dimension could bring below them go along. */
export async function* startFrom(
  problem: AnyProblem,
  { leader, met, spread }: Found,
  orders: readonly (readonly number[])[],
  journal: Journal,
): Work<Start> {
  const { schedule, tree } = problem.settings;
  const [largest, bondDim] = [schedule?.[0].bondDim ?? problem.settings.bondDim, trialBondDim(leader.roots.length)];
  const contenders = schedule || largest <= bondDim ? [] : met.filter(({ energy }) => isContender(leader, energy));
  const extraRoots = (yield* during(GUESSING, distinctFrom(rootsOf(leader), contenders, EXTRA_ROOTS))).map(
    ({ state }) => state,
  );
  const record = recordOf(leader);
  if (tree) {
    const roots = yield* treeStart(problem, tree, leader, extraRoots, journal);
    return {
      roots,
      complete: false,
      search: { ...record, chain: leader.roots[0] },
    };
  }
  const { roots } = yield* journal.once("order", (inner) => inBestOrder(problem, leader, orders, largest, inner));
  const placed = extraRoots.map((extraRoot) => inOrder([extraRoot], roots[0].order, bondDim)[0]);
  const kept = Math.min(largest, Math.max(bondDim, restoreState(roots[0]).bondDim));
  return {
    roots: extraRoots.length === 0 ? roots : joined([...roots, ...placed], kept),
    complete: false,
    search: { ...record, spread },
  };
}

/**
 * Missing roots repeat the last, and the solver then replaces them by random ones. The earlier run may have been trapped,
 * so a small copy makes the round trips, and takes its place if they lead clearly lower.
 */
async function* fromEarlierRoots(
  problem: AnyProblem,
  states: readonly SavedState[],
  wanted: number,
  journal: Journal,
): Work<Start> {
  const repeated = Array.from({ length: wanted }, (_, root) => states[Math.min(root, states.length - 1)]);
  if (problem.settings.tree) return { roots: repeated, complete: false };
  const given = { roots: joined(repeated, problem.settings.bondDim), complete: false };
  const [{ order }] = states;
  if (isHeld(problem) || needsNoSearch(problem, order, restoreState(states[0]).chain.target, wanted)) return given;
  const bondDim = trialBondDim(wanted);
  const small = yield* during(
    GUESSING,
    relax(problem, { roots: shrunk(given.roots, bondDim) }, bondDim, MOST_TRIAL_SWEEPS),
  );
  const escaped = yield* journal.once("escapes", (inner) => escape(problem, small, inner));
  const fixed = { ...problem, settings: { ...problem.settings, order } };
  if (isClearlyLower(escaped.leader, small)) return yield* startFrom(fixed, escaped, [order], journal);
  return { ...given, search: recordOf(escaped.leader) };
}

function recordOf({ energies, discardedWeight, stages }: Trial): SearchRecord {
  return { bondDim: trialBondDim(energies.length), energies, discardedWeight, stages };
}
