/**
 * Spin–orbit coupling may split a multiplet by less than a solver's residual. A root is then an arbitrary mixture of the
 * members, unless all of them are solved for. So where that costs no accuracy, roots are added until a gap follows the wanted ones.
 */
import type { Journal } from "../../runtime/journal.js";
import type { Sector } from "../../symmetry/sector.js";
import { chainIn, type ModelProblem } from "../dmrg/problem.js";
import { averageOf, rootsFrom } from "../dmrg/roots.js";
import type { DmrgResult } from "../dmrg/types.js";
import { asPart, type Work } from "../progress.js";
import { SMALL_EXACT_BOND_DIM } from "../start/guesses.js";
import { findStart } from "../start/index.js";

/** In hartree: ten times the residual of a run that discards nothing. */
const CLEAR_GAP = 1e-4;
const FURTHER_ROOTS = [1, 3, 8, 16];

/** The wanted roots. Undefined where the job sets the sweeps itself, or where the bonds have no room for one more exact root. */
export async function* resolveFineStructure(
  problem: ModelProblem,
  sector: Sector,
  wanted: number,
  journal: Journal,
): Work<DmrgResult[] | undefined> {
  const { schedule, excited, refine, bondDim } = problem.settings;
  if (schedule || excited === "project" || refine) return undefined;
  const chain = chainIn(problem, problem.model.lattice.order, sector);
  let found: DmrgResult[] | undefined;
  for (const count of new Set(FURTHER_ROOTS.map((further) => Math.min(wanted + further, chain.states)))) {
    if (chain.exactBondDim(count) > Math.min(bondDim, SMALL_EXACT_BOND_DIM)) break;
    const targeted = averageOf({ weights: new Array<number>(count).fill(1) }, count);
    const start = (inner: Journal) => findStart(problem, sector, count, inner);
    const work = journal.once(`${count} roots`, (inner) => rootsFrom(problem, targeted, start, inner));
    found = yield* asPart(`${count} roots`, work);
    if (found[count - 1].energy - found[wanted - 1].energy > CLEAR_GAP) break;
  }
  return found?.slice(0, wanted);
}
