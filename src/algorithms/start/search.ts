/** The search for the lowest state that any of several guesses leads to on a small chain, and the start that it gives. */
import type { Journal } from "../../runtime/journal.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreState } from "../../states/saving.js";
import type { AnyProblem } from "../dmrg/problem.js";
import type { SearchRecord, Start } from "../dmrg/types.js";
import { during, type Work } from "../progress.js";
import { distinctFrom, isClearlyLower, isContender, lowestOf, race, type Root, rootsOf } from "./compare.js";
import { EXTRA_ROOTS, firstGuess, GUESSING, type GuessRequest, randomGuess } from "./guesses.js";
import { downTheLadder, rungsAbove } from "./ladder.js";
import { inBestOrder, inOrder } from "./orders.js";
import { makeRoundTrips } from "./round-trips.js";
import { slaterGuess } from "./slater.js";
import { treeStart } from "./trees.js";
import {
  firstBondDim,
  joined,
  meanEnergy,
  MOST_TRIAL_SWEEPS,
  type Order,
  relax,
  ROUND,
  type Trial,
  trialBondDim,
} from "./trial.js";

export interface SearchResult {
  /** The lowest states that were found. */
  readonly leader: Trial;
  /** The other states that were met. */
  readonly met: readonly Root[];
  /** Set if only one of several starts has led to the leader: how far above it the next one ended. */
  readonly spread?: number | undefined;
}

/**
 * The guesses race, and the winner makes its round trips. If those lead lower, then every guess was trapped, and the trips
 * may have been lucky. So the losers make theirs in turn, until two starts have ended alike.
 */
export async function* search(
  problem: AnyProblem,
  request: GuessRequest,
  withRoundTrips: boolean,
  journal: Journal,
): Work<SearchResult> {
  const { bondDim } = request;
  const raced = yield* journal.once("guesses", () => during(GUESSING, raceGuesses(problem, request)));
  let [[leader], { met }] = [raced.ranked, raced];
  if (!withRoundTrips) return { leader, met };
  const ends: Trial[] = [];
  for (const [index, start] of raced.ranked.entries()) {
    const trips = yield* journal.once(`escapes ${index}`, async function* (inner) {
      return yield* makeRoundTrips(
        problem,
        yield* during(GUESSING, relax(problem, start, bondDim, MOST_TRIAL_SWEEPS)),
        inner,
      );
    });
    met = [...met, ...trips.met, ...rootsOf(trips.leader)];
    leader = index === 0 ? trips.leader : yield* during(GUESSING, lowestOf(problem, leader, trips.leader, bondDim));
    ends.push(trips.leader);
    const alike = ends.filter((end) => !isClearlyLower(leader, end));
    // For a tree the chain is only a sketch, and its last minima are not worth the cost.
    if ((index === 0 && trips.moves === 0) || alike.length > 1 || problem.settings.tree) return { leader, met };
  }
  const [, next] = ends.map((end) => meanEnergy(end)).sort((a, b) => a - b);
  return { leader, met, spread: ends.length > 1 ? next - meanEnergy(leader) : undefined };
}

/** Guesses that are as unlike each other as can be, or else the one that the job gives. */
async function* guessesFor(problem: AnyProblem, request: GuessRequest): AsyncGenerator<unknown, SavedState[][]> {
  const first = firstGuess(problem, request);
  if (problem.settings.guess.kind !== "auto") return [first];
  const second = "model" in problem ? randomGuess(problem, request, 2) : yield* slaterGuess(problem, request);
  return [first, ...(second ? [second] : []), randomGuess(problem, request, 1)];
}

/** A selected CI can rank its roots wrongly, so a guess's extra roots are carried through the first round. */
async function* raceGuesses(
  problem: AnyProblem,
  request: GuessRequest,
): AsyncGenerator<unknown, { ranked: readonly Trial[]; met: readonly Root[] }> {
  const { wanted, bondDim } = request;
  const guesses = yield* guessesFor(problem, request);
  const [entrants, met] = [new Array<Trial>(), new Array<Root>()];
  for (const roots of guesses) {
    const trial = yield* relax(problem, { roots }, bondDim, ROUND, wanted);
    entrants.push({ ...trial, roots: trial.roots.slice(0, wanted), energies: trial.energies.slice(0, wanted) });
    met.push(...rootsOf(trial).slice(wanted));
  }
  const advance = (trial: Trial) => relax(problem, trial, bondDim, ROUND);
  let ranked = yield* race(entrants, advance);
  // A tree comes down the ladder by itself.
  const rungs = problem.settings.tree ? [] : yield* rungsAbove(problem, ranked[0]);
  if (rungs.length > 0) {
    const top = { ...request, target: rungs[0], wanted: 1 };
    const highSpin = [firstGuess(problem, top, true), randomGuess(problem, top, 0)];
    const descended = yield* downTheLadder(problem, highSpin, rungs, wanted, bondDim);
    if (descended) ranked = [...(yield* race([yield* advance(ranked[0]), descended], advance)), ...ranked.slice(1)];
  }
  const [winner, ...losers] = ranked;
  // Of several roots, a loser may hold one that the winner lacks.
  let leader = winner;
  for (const loser of wanted > 1 ? losers : []) leader = yield* lowestOf(problem, leader, loser, bondDim);
  return { ranked: [leader, ...losers], met: [...met, ...losers.flatMap(rootsOf)] };
}

/** Chooses the order or the tree for the leader. States that a larger bond dimension could bring below it go along as extra roots. */
export async function* startFrom(
  problem: AnyProblem,
  { leader, met, spread }: SearchResult,
  orders: readonly Order[],
  journal: Journal,
): Work<Start> {
  const { schedule, tree } = problem.settings;
  const [largest, bondDim] = [firstBondDim(problem.settings), trialBondDim(leader.roots.length)];
  const contenders = schedule || largest <= bondDim ? [] : met.filter(({ energy }) => isContender(leader, energy));
  const distinct = yield* during(GUESSING, distinctFrom(rootsOf(leader), contenders, EXTRA_ROOTS));
  const extraRoots = distinct.map(({ state }) => state);
  const record = searchRecordOf(leader);
  if (tree) {
    const roots = yield* treeStart(problem, tree, leader, extraRoots, journal);
    return { roots, complete: false, search: { ...record, chain: leader.roots[0] } };
  }
  const { roots } = yield* journal.once("order", (inner) => inBestOrder(problem, leader, orders, inner));
  const placed = extraRoots.map((extraRoot) => inOrder([extraRoot], roots[0].order, bondDim)[0]);
  const kept = Math.min(largest, Math.max(bondDim, restoreState(roots[0]).bondDim));
  const all = placed.length === 0 ? roots : joined([...roots, ...placed], kept);
  return { roots: all, complete: false, search: { ...record, spread } };
}

export function searchRecordOf({ energies, discardedWeight, stages }: Trial): SearchRecord {
  return { bondDim: trialBondDim(energies.length), energies, discardedWeight, stages };
}
