import type { Sector } from "../../symmetry/sector.js";
import { LOWEST_ROOT, type ModelProblem } from "../dmrg/problem.js";
import { optimize } from "../dmrg/optimize.js";
import type { DmrgResult } from "../dmrg/types.js";
import type { Journal } from "../../runtime/journal.js";
import { during, type Work } from "../progress.js";
import { findStart } from "../start/index.js";
import type { ModelTarget } from "./types.js";

export const SCREENING_BOND_DIM = 32;
const SCREENING_TOLERANCE = 1e-5;
/** Truncation errors differ between sectors by less than the discarded weight times this for each site. */
const LARGEST_ERROR_PER_WEIGHT = 10;
/** So few sectors are all tried. */
const FEW = 4;

export async function* lowestIn(problem: ModelProblem, sector: Sector, journal: Journal): Work<DmrgResult> {
  const start = (inner: Journal) => findStart(problem, sector, 1, inner);
  const [result] = yield* journal.once(`sector ${sector}`, (inner) => optimize(problem, LOWEST_ROOT, start, inner));
  return result;
}

/** Places among the target's sectors, perhaps with repeats. */
export function firstTried({ sectors, likeliest, isOrdered }: ModelTarget): number[] {
  return isOrdered && sectors.length > FEW ? [likeliest, 0, sectors.length - 1] : [likeliest, ...sectors.keys()];
}

/**
 * The sectors that may hold the lowest state, the likeliest first. Cheap runs start at the likeliest and at both ends of
 * the list, which a ferromagnet or a strong field prefers, and go downhill from the best.
 */
export async function* contendingSectors(problem: ModelProblem, target: ModelTarget, journal: Journal): Work<Sector[]> {
  const { sectors, likeliest } = target;
  if (sectors.length === 1) return [...sectors];
  const bondDim = Math.min(SCREENING_BOND_DIM, problem.settings.bondDim);
  const settings = {
    ...problem.settings,
    bondDim,
    tolerance: SCREENING_TOLERANCE,
    schedule: undefined,
    tree: undefined,
  };
  const tried = new Map<number, DmrgResult>();
  let [best, lowest] = [likeliest, Infinity];
  let wanted = firstTried(target);
  for (; wanted.length > 0; wanted = [best - 1, best + 1].filter((place) => place in sectors && !tried.has(place))) {
    for (const place of new Set(wanted)) {
      const result = yield* during(
        `screening sector ${tried.size + 1}`,
        lowestIn({ ...problem, settings }, sectors[place], journal),
      );
      tried.set(place, result);
      if (result.energy < lowest - 10 * SCREENING_TOLERANCE) [best, lowest] = [place, result.energy];
    }
  }
  const perWeight = LARGEST_ERROR_PER_WEIGHT * Math.max(20, problem.model.lattice.length);
  return [...tried]
    .filter(
      ([, { energy, discardedWeight }]) => energy - perWeight * discardedWeight - 100 * SCREENING_TOLERANCE < lowest,
    )
    .sort(([a], [b]) => Math.abs(a - likeliest) - Math.abs(b - likeliest))
    .map(([place]) => sectors[place]);
}
