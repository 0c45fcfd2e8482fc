/** Solves each entry under a job's `states`, and lets entries of neighbouring sectors offer each other a start. */
import type { Storage } from "../../environments/environment-store.js";
import type { Integrals } from "../../integrals/integrals.js";
import { countStates } from "../../integrals/sectors.js";
import { trimMemory } from "../../kernel/index.js";
import type { Communicator } from "../../parallel/communicator.js";
import type { Journal } from "../../runtime/journal.js";
import { asPart, inEntry, type Work } from "../progress.js";
import { areNeighbours, offeredStart } from "../start/known-states.js";
import { averageOfResults } from "./history.js";
import { findWantedRoots, withWantedRoots } from "./momentum.js";
import type { AnyProblem, Problem } from "./problem.js";
import { averageOver, rootsFrom } from "./roots.js";
import { resolution } from "./schedule.js";
import type { Calculation, DmrgResult, Target } from "./types.js";

/** One entry under a job's `states`, with the way to solve it. */
export interface Entry<Kind extends AnyProblem> {
  readonly problem: Kind;
  readonly target: Pick<Target, "weights">;
  solve(problem: Kind, journal: Journal): Work<DmrgResult[]>;
  /** Turns the lower roots that another entry has led to into what `solve` would give. */
  accept?(problem: Kind, roots: DmrgResult[], journal: Journal): Work<DmrgResult[]>;
}

/** The roots of each of a molecule's entries. The one with the most determinants has the most to gain from an order or a tree. */
export function findEntries(
  integrals: Integrals,
  calculations: readonly Calculation[],
  storage: Storage | undefined,
  journal: Journal,
  communicator: Communicator | undefined,
): Work<DmrgResult[][]> {
  const sizes = calculations.map(({ target: { electrons, twiceSpin } }) =>
    countStates(
      integrals.irreps.map(() => 0),
      electrons,
      twiceSpin,
      0,
      false,
    ),
  );
  const entries = calculations.map(({ target, settings }): Entry<Problem> => ({
    problem: { integrals, settings, storage, communicator },
    target,
    solve: (problem, inner) => findWantedRoots(problem, target, inner),
    accept: (problem, roots, inner) => withWantedRoots(problem, target, roots, inner),
  }));
  return solveEntries(entries, sizes.indexOf(Math.max(...sizes)), journal);
}

/**
 * Each entry is solved just as it would be alone, and again whenever another offers it a lower start. Only where all must
 * have one tree or one order does the `leader` choose it for the rest.
 */
export async function* solveEntries<Kind extends AnyProblem>(
  entries: readonly Entry<Kind>[],
  leader: number,
  journal: Journal,
): Work<DmrgResult[][]> {
  const found: DmrgResult[][] = [];
  const problemOf = (entry: number): Kind => {
    const { problem } = entries[entry];
    const { settings } = problem;
    const chosen = found.at(leader)?.[0].state;
    const tree = settings.tree && { ...settings.tree, shape: chosen?.tree?.parents ?? settings.tree.shape };
    const order = settings.sharesOrder && chosen ? chosen.order : settings.order;
    return { ...problem, settings: { ...settings, order, tree } };
  };
  function* announce(entry: number) {
    trimMemory();
    const wanted = found[entry].filter(({ isUnwanted }) => !isUnwanted);
    yield { kind: "found", entry, roots: wanted.map(({ energy, converged }) => ({ energy, converged })) } as const;
  }
  for (const entry of new Set([leader, ...entries.keys()])) {
    const work = journal.once(`entry ${entry}`, (inner) => entries[entry].solve(problemOf(entry), inner));
    found[entry] = yield* inEntry(entry, work);
    yield* announce(entry);
  }

  // An entry that has got lower joins the end of the queue, to make its offers anew.
  const queue = [...entries.keys()];
  for (const [turn, from] of queue.entries()) {
    for (const [entry, own] of found.entries()) {
      if (!areNeighbours(found[from][0].state, own[0].state)) continue;
      const work = journal.once(`offer ${turn} ${entry}`, (inner) =>
        improved(problemOf(entry), entries[entry], own, found[from][0], inner),
      );
      const lower = yield* inEntry(entry, asPart(`from entry ${from}`, work));
      if (lower.length === 0) continue;
      found[entry] = lower;
      if (!queue.includes(entry, turn + 1)) queue.push(entry);
      yield* announce(entry);
    }
  }
  return found;
}

/** Empty unless the neighbour leads to lower roots. */
async function* improved<Kind extends AnyProblem>(
  problem: Kind,
  entry: Entry<Kind>,
  own: readonly DmrgResult[],
  neighbour: DmrgResult,
  journal: Journal,
): Work<DmrgResult[]> {
  const [start] = yield* journal.once("offered", async function* (inner) {
    return [(yield* offeredStart(problem, own, neighbour, inner)) ?? []].flat();
  });
  if (start === undefined) return [];
  const targeted = averageOver(entry.target, own);
  const results = yield* rootsFrom(problem, targeted, start, journal);
  const [before, after] = [own, results].map((roots) => averageOfResults(roots, targeted.weights));
  if (!(after < before - resolution(0))) return [];
  return entry.accept ? yield* entry.accept(problem, results, journal.scope("accept")) : results;
}
