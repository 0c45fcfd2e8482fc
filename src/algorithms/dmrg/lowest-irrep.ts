/** Finds the lowest state of any irrep, for `irrep: lowest`. */
import { possibleIrreps } from "../../integrals/sectors.js";
import type { Journal } from "../../runtime/journal.js";
import { makeSector, type Sector } from "../../symmetry/sector.js";
import { during, type Work } from "../progress.js";
import { findStart } from "../start/index.js";
import { type AnyProblem, LOWEST_ROOT, type Problem } from "./problem.js";
import { optimize } from "./run.js";
import type { DmrgResult, Target } from "./types.js";

/** Irreps are screened at this bond dimension, when the run's own is much larger. */
export const SCREENING_BOND_DIM = 100;
/** Truncation errors differ between states by less than this many times the discarded weight. */
const LARGEST_ERROR_PER_WEIGHT = 200;
/** Degenerate irreps differ by rounding, and then the first is taken. */
const DEGENERATE = 1e-9;

export function screensIrreps(bondDim: number, orbitals: number): boolean {
  return bondDim >= 2 * SCREENING_BOND_DIM && orbitals >= 10;
}

/** The irreps to run in full. A cheap run of each rules out those that lie too high for truncation to explain. */
export async function* contendingIrreps(problem: Problem, target: Target, journal: Journal): Work<number[]> {
  const { integrals, settings } = problem;
  const { guess } = settings;
  if (guess.kind === "states" && !guess.mayLeave) return [guess.states[0].irrep];
  if (guess.kind === "occupations") {
    return [integrals.irreps.reduce((irrep, own, i) => ("ab".includes(guess.occupations[i]) ? irrep ^ own : irrep), 0)];
  }
  const irreps = possibleIrreps(integrals.irreps, target.electrons, target.twiceSpin, settings.symmetry !== "u1");
  if (irreps.length < 2 || !screensIrreps(settings.bondDim, integrals.orbitals)) return irreps;

  const cheap = { ...settings, bondDim: SCREENING_BOND_DIM, schedule: undefined, tolerance: 1e-4 };
  const results: DmrgResult[] = [];
  for (const irrep of irreps) {
    const run = lowestRootOf({ ...problem, settings: cheap }, target, irrep, journal);
    results.push(yield* during(`screening irrep ${results.length + 1} of ${irreps.length}`, run));
  }
  const lowest = Math.min(...results.map(({ sweepEnergy }) => sweepEnergy));
  return irreps.filter(
    (_, i) => results[i].sweepEnergy - LARGEST_ERROR_PER_WEIGHT * results[i].discardedWeight - 1e-3 < lowest,
  );
}

/** The lowest state that any of the irreps has. */
export async function* lowestAmong(
  problem: Problem,
  target: Target,
  irreps: readonly number[],
  journal: Journal,
): Work<DmrgResult> {
  let best: DmrgResult | undefined;
  for (const irrep of irreps) {
    const result = yield* lowestRootOf(problem, target, irrep, journal);
    if (best === undefined || result.energy < best.energy - DEGENERATE) best = result;
  }
  if (best === undefined) throw new Error("The orbitals can form no state with these electrons and this spin.");
  return best;
}

function lowestRootOf(problem: Problem, target: Target, irrep: number, journal: Journal): Work<DmrgResult> {
  return lowestRootIn(problem, makeSector(target.electrons, target.twiceSpin, irrep), `irrep ${irrep}`, journal);
}

/** The lowest state of a sector, as the piece `name` of the journal. */
export async function* lowestRootIn(
  problem: AnyProblem,
  sector: Sector,
  name: string,
  journal: Journal,
): Work<DmrgResult> {
  const start = (inner: Journal) => findStart(problem, sector, 1, inner);
  const [result] = yield* journal.once(name, (inner) => optimize(problem, LOWEST_ROOT, start, inner));
  return result;
}
