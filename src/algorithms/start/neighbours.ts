/** A state that has been found offers a start to its neighbours in spin, charge and irrep. */
import type { SavedState } from "../../states/saved-state.js";
import { makeSector } from "../../symmetry/sector.js";
import type { AnyProblem } from "../dmrg/problem.js";
import type { DmrgResult, Start } from "../dmrg/types.js";
import type { Journal } from "../../runtime/journal.js";
import { during, type Work } from "../progress.js";
import { shrunk } from "./distinct.js";
import { escape } from "./escapes.js";
import { excited } from "./excite.js";
import { startFrom } from "./index.js";
import { firstOrders } from "./orders.js";
import { isClearlyLower, ROUND } from "./trial.js";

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
  const trial = yield* during(
    "trying a start from another state",
    excited(problem, shrunk([from], bondDim)[0], excitation),
  );
  if (trial === undefined || !isClearlyLower(trial, search)) return undefined;
  return yield* startFrom(problem, yield* escape(problem, trial, journal), firstOrders(problem), journal);
}
