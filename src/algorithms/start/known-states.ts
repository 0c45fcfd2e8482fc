/** Starts from states that are known already: those of an earlier run, or a neighbour's in spin, charge or irrep. */
import type { Journal } from "../../runtime/journal.js";
import type { SavedState } from "../../states/saved-state.js";
import { asComplex, restoreState } from "../../states/saving.js";
import { makeSector } from "../../symmetry/sector.js";
import { type AnyProblem, isComplex } from "../dmrg/problem.js";
import type { DmrgResult, Start } from "../dmrg/types.js";
import { during, type Work } from "../progress.js";
import { isClearlyLower } from "./compare.js";
import { GUESSING, isHeld, needsNoSearch } from "./guesses.js";
import { firstOrders } from "./orders.js";
import { excited, makeRoundTrips } from "./round-trips.js";
import { searchRecordOf, startFrom } from "./search.js";
import { joined, MOST_TRIAL_SWEEPS, relax, ROUND, shrunk, trialBondDim } from "./trial.js";

/**
 * Starts from the roots of an earlier run. Missing ones repeat the last, and the solver then replaces them by random ones.
 * That run may have been trapped, so a small copy makes the round trips, and takes its place if they lead clearly lower.
 */
export async function* fromEarlierRoots(
  problem: AnyProblem,
  states: readonly SavedState[],
  wanted: number,
  journal: Journal,
): Work<Start> {
  const usable = isComplex(problem) ? states.map(asComplex) : states;
  const repeated = Array.from({ length: wanted }, (_, root) => usable[Math.min(root, states.length - 1)]);
  if (problem.settings.tree) return { roots: repeated, complete: false };
  const given = { roots: joined(repeated, problem.settings.bondDim), complete: false };
  const [{ order }] = states;
  if (isHeld(problem.settings) || needsNoSearch(problem, order, restoreState(states[0]).chain.target, wanted))
    return given;
  const bondDim = trialBondDim(wanted);
  const roots = shrunk(given.roots, bondDim);
  const small = yield* during(GUESSING, relax(problem, { roots }, bondDim, MOST_TRIAL_SWEEPS));
  const trips = yield* journal.once("escapes", (inner) => makeRoundTrips(problem, small, inner));
  const fixed = { ...problem, settings: { ...problem.settings, order } };
  if (isClearlyLower(trips.leader, small)) return yield* startFrom(fixed, trips, [order], journal);
  return { ...given, search: searchRecordOf(trips.leader) };
}

/** Whether one electron taken, given or moved leads from one sector to the other. */
export function areNeighbours(a: SavedState, b: SavedState): boolean {
  const [electrons, spin] = [Math.abs(a.electrons - b.electrons), Math.abs(a.twiceSpin - b.twiceSpin)];
  return electrons + spin <= 2 && electrons <= 1 && (electrons + spin > 0 || a.irrep !== b.irrep);
}

/** A start for the roots of `problem`, if the neighbour's state leads clearly lower than their own search has. */
export async function* offeredStart(
  problem: AnyProblem,
  own: readonly DmrgResult[],
  neighbour: DmrgResult,
  journal: Journal,
): Work<Start | undefined> {
  const [{ search, state }] = own;
  const from = neighbour.state.tree ? neighbour.search?.chain : neighbour.state;
  if (search === undefined || from === undefined) return undefined;
  const { bondDim } = search;
  const target = makeSector(state.electrons, state.twiceSpin, state.irrep);
  // On one site, the spin can change but not the irrep.
  const inPairs = state.irrep !== from.irrep;
  const excitation = { target, wanted: own.length, bondDim, inPairs, sweeps: ROUND, attempt: -1 };
  const [small] = shrunk([from], bondDim);
  const trial = yield* during("trying a start from another state", excited(problem, small, excitation));
  if (trial === undefined || !isClearlyLower(trial, search)) return undefined;
  return yield* startFrom(problem, yield* makeRoundTrips(problem, trial, journal), firstOrders(problem), journal);
}
