/** From several guesses to the lowest state that any of them leads to, on a small chain. */
import type { SavedState } from "../../states/saved-state.js";
import type { AnyProblem } from "../dmrg/problem.js";
import type { Journal } from "../../runtime/journal.js";
import { during, type Work } from "../progress.js";
import { type Root, rootsOf } from "./distinct.js";
import { escape, lowestOf } from "./escapes.js";
import { firstGuess, type Guessing, randomGuess } from "./guesses.js";
import { downTheLadder, rungsAbove } from "./ladder.js";
import { slaterGuess } from "./slater.js";
import { isClearlyLower, meanEnergy, MOST_TRIAL_SWEEPS, race, relax, ROUND, type Trial } from "./trial.js";

export const GUESSING = "making the first guess";

export interface Found {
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
  guessing: Guessing,
  mayEscape: boolean,
  journal: Journal,
): Work<Found> {
  const { bondDim } = guessing;
  const raced = yield* journal.once("guesses", () => during(GUESSING, raceGuesses(problem, guessing)));
  let [[leader], { met }] = [raced.ranked, raced];
  if (!mayEscape) return { leader, met };
  const ends: Trial[] = [];
  for (const [index, start] of raced.ranked.entries()) {
    const escaped = yield* journal.once(`escapes ${index}`, async function* (inner) {
      return yield* escape(problem, yield* during(GUESSING, relax(problem, start, bondDim, MOST_TRIAL_SWEEPS)), inner);
    });
    met = [...met, ...escaped.met, ...rootsOf(escaped.leader)];
    leader = index === 0 ? escaped.leader : yield* during(GUESSING, lowestOf(problem, leader, escaped.leader, bondDim));
    ends.push(escaped.leader);
    const alike = ends.filter((end) => !isClearlyLower(leader, end));
    // For a tree the chain is only a sketch, and its last minima are not worth the cost.
    if ((index === 0 && escaped.moves === 0) || alike.length > 1 || problem.settings.tree) return { leader, met };
  }
  const [, next] = ends.map((end) => meanEnergy(end)).sort((a, b) => a - b);
  return { leader, met, spread: ends.length > 1 ? next - meanEnergy(leader) : undefined };
}

/** As unlike each other as can be, unless the job gives its own. */
async function* guessesFor(problem: AnyProblem, guessing: Guessing): AsyncGenerator<unknown, SavedState[][]> {
  const first = firstGuess(problem, guessing);
  if (problem.settings.guess.kind !== "auto") return [first];
  const second = "model" in problem ? randomGuess(problem, guessing, 2) : yield* slaterGuess(problem, guessing);
  return [first, ...(second ? [second] : []), randomGuess(problem, guessing, 1)];
}

/** A selected CI can rank its roots wrongly, so a guess's extra roots are carried through the first round. */
async function* raceGuesses(
  problem: AnyProblem,
  guessing: Guessing,
): AsyncGenerator<unknown, { ranked: readonly Trial[]; met: readonly Root[] }> {
  const { wanted, bondDim } = guessing;
  const guesses = yield* guessesFor(problem, guessing);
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
    const top = { ...guessing, target: rungs[0], wanted: 1 };
    const anchors = [firstGuess(problem, top, true), randomGuess(problem, top, 0)];
    const descended = yield* downTheLadder(problem, anchors, rungs, wanted, bondDim);
    if (descended) ranked = [...(yield* race([yield* advance(ranked[0]), descended], advance)), ...ranked.slice(1)];
  }
  const [winner, ...losers] = ranked;
  // Of several roots, a loser may hold one that the winner lacks.
  let leader = winner;
  for (const loser of wanted > 1 ? losers : []) leader = yield* lowestOf(problem, leader, loser, bondDim);
  return { ranked: [leader, ...losers], met: [...met, ...losers.flatMap(rootsOf)] };
}
