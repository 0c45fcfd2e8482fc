/**
 * Finds the state and the orbital order that a run starts from. Sweeps change two sites at a time, so a poor start can
 * trap them. Every choice here is therefore made by trials at a small bond dimension (trial.ts, compare.ts).
 */
import { timed } from "../../kernel/index.js";
import type { Journal } from "../../runtime/journal.js";
import type { SavedState } from "../../states/saved-state.js";
import { makeSector, type Sector } from "../../symmetry/sector.js";
import type { AnyProblem } from "../dmrg/problem.js";
import type { DmrgSettings, Start } from "../dmrg/types.js";
import { during, type Work } from "../progress.js";
import { firstGuess, GUESSING, type GuessRequest, isHeld, needsNoSearch, searchesOneRoot } from "./guesses.js";
import { fromEarlierRoots } from "./known-states.js";
import { fileOrder, firstOrders, inBestOrder, keepsFileOrder } from "./orders.js";
import { projectedStart, spinAdaptedTrial, unprojected } from "./projected.js";
import { search, searchRecordOf, startFrom } from "./search.js";
import { firstBondDim, joined, type Order, relax, ROUND, trialBondDim } from "./trial.js";

/** Finds a start for the `wanted` lowest roots of a sector. */
export async function* findStart(given: AnyProblem, target: Sector, wanted: number, journal: Journal): Work<Start> {
  const problem = withGuessFor(given, target);
  if ("model" in problem && searchesOneRoot(problem.settings, wanted))
    return yield* fromLowestRoot(problem, target, wanted, journal);
  const start = yield* chooseStart(problem, target, wanted, journal);
  const trial = start.complete ? undefined : yield* spinAdaptedTrial(problem, target, wanted, start.roots[0].order);
  return trial ? { ...start, search: searchRecordOf(trial) } : start;
}

/** All roots repeat the lowest that the search finds, and the solver replaces the repeats by random ones. */
async function* fromLowestRoot(problem: AnyProblem, target: Sector, wanted: number, journal: Journal): Work<Start> {
  const [lowest] = (yield* chooseStart(problem, target, 1, journal)).roots;
  const bondDim = Math.min(firstBondDim(problem.settings), Math.max(trialBondDim(1), 2 * wanted));
  return { roots: joined(new Array<SavedState>(wanted).fill(lowest), bondDim), complete: false };
}

/** States of another sector are no guess. */
function withGuessFor(problem: AnyProblem, target: Sector): AnyProblem {
  const { settings } = problem;
  if (settings.guess.kind !== "states") return problem;
  const [{ electrons, twiceSpin, irrep }] = settings.guess.states;
  const fits = makeSector(electrons, twiceSpin, irrep) === target;
  return fits ? problem : { ...problem, settings: { ...settings, guess: { kind: "auto" } } };
}

async function* chooseStart(problem: AnyProblem, target: Sector, wanted: number, journal: Journal): Work<Start> {
  const { settings } = problem;
  if (settings.guess.kind === "states") return yield* fromEarlierRoots(problem, settings.guess.states, wanted, journal);
  yield { kind: "activity", activity: GUESSING };

  // 1. The Hamiltonian suggests some orders of the orbitals.
  const keepsOrder = keepsFileOrder(problem, target, wanted);
  const orders = keepsOrder ? [fileOrder(problem)] : timed("order", () => firstOrders(problem));
  const request = { target, wanted, order: orders[0], bondDim: trialBondDim(wanted) };

  // 2. If the bonds have room for the exact roots, any guess will do.
  if (isDecided(settings, orders) && needsNoSearch(problem, orders[0], target, wanted))
    return { roots: firstGuess(problem, { ...request, bondDim: firstBondDim(settings) }, true), complete: true };

  // 3. Two kinds of run have a way of their own. No search is projected, since that costs much and changes few rankings.
  const plain = unprojected(problem);
  if (settings.symmetry === "projected" && settings.guess.kind === "auto")
    return yield* projectedStart(problem, request, yield* findStart(plain, target, wanted, journal), journal);
  if (isHeld(settings) && !settings.tree) return yield* startFromGuess(plain, request, orders, journal);

  // 4. Different guesses get short trials in the first order. The best one leaves its local minimum by moving particles and spins.
  const found = yield* search(plain, request, !isHeld(settings), journal);

  // 5. That state is tried in each order, or on each shape of tree, and the best is kept.
  return yield* startFrom(problem, found, orders, journal);
}

/** Whether the order is known before there is a state. */
function isDecided(settings: DmrgSettings, orders: readonly Order[]): boolean {
  return orders.length === 1 && settings.order !== "mutual_information";
}

/** The job's guess as it is. Trials choose only its order. */
async function* startFromGuess(
  problem: AnyProblem,
  request: GuessRequest,
  orders: readonly Order[],
  journal: Journal,
): Work<Start> {
  const bondDim = Math.min(request.bondDim, firstBondDim(problem.settings));
  const guessIn = (order: Order): SavedState[] => firstGuess(problem, { ...request, order, bondDim });
  if (isDecided(problem.settings, orders)) return { roots: guessIn(orders[0]), complete: false };
  const trial = yield* during(GUESSING, relax(problem, { roots: guessIn(orders[0]) }, request.bondDim, ROUND));
  const [{ order }] = (yield* inBestOrder(problem, trial, orders, journal)).roots;
  return { roots: guessIn(order), complete: false };
}
