/** Finds the sector of a model that has the lowest state, where the job leaves that open. */
import type { Journal } from "../../runtime/journal.js";
import type { Sector } from "../../symmetry/sector.js";
import { lowestRootIn } from "../dmrg/lowest-irrep.js";
import type { ModelProblem } from "../dmrg/problem.js";
import { averageOf, rootsFrom } from "../dmrg/roots.js";
import { energyTolerance } from "../dmrg/schedule.js";
import type { DmrgResult, DmrgSettings } from "../dmrg/types.js";
import { asPart, during, type Work } from "../progress.js";
import { findStart } from "../start/index.js";
import { resolveFineStructure } from "./fine-structure.js";

/** The states of a model to look for: the lowest roots of whichever sector has the lowest state. */
export interface ModelTarget {
  /** Those that the job leaves open, by ascending spin label. */
  readonly sectors: readonly Sector[];
  /** The place of the likeliest among them, which also wins a tie. */
  readonly likeliest: number;
  /** Whether neighbours in the list have similar energies, as successive spins do. */
  readonly isOrdered: boolean;
  /** Set for spinors, which have a single sector. */
  readonly hasFineStructure?: boolean;
  readonly weights: readonly number[];
}

const SCREENING_BOND_DIM = 32;
const SCREENING_TOLERANCE = 1e-5;
/** Truncation errors differ between sectors by less than the discarded weight times this for each site. */
const LARGEST_ERROR_PER_WEIGHT = 10;
/** Up to so many sectors are all tried. */
const FEW = 4;

/** The wanted roots of the sector that has the lowest state. Where the screening leaves several, each is run in full. */
export async function* findRoots(problem: ModelProblem, target: ModelTarget, journal: Journal): Work<DmrgResult[]> {
  const { length: roots } = target.weights;
  const sectors = yield* journal.once("screening", (inner) => contendingSectors(problem, target, inner));
  let [chosen] = sectors;
  const resolved = target.hasFineStructure && (yield* resolveFineStructure(problem, chosen, roots, journal));
  if (resolved) return resolved;
  let best: DmrgResult | undefined;
  for (const [index, sector] of roots > 1 && sectors.length === 1 ? [] : sectors.entries()) {
    const work = lowestIn(problem, sector, journal);
    const result = yield* sectors.length > 1 ? asPart(`sector ${index + 1} of ${sectors.length}`, work) : work;
    if (!best || result.energy < best.energy - energyTolerance(problem.settings, result.discardedWeight))
      [chosen, best] = [sector, result];
  }
  if (best && roots === 1) return [best];
  const start = (inner: Journal) => findStart(problem, chosen, roots, inner);
  return yield* rootsFrom(problem, averageOf(target, roots), start, journal);
}

function lowestIn(problem: ModelProblem, sector: Sector, journal: Journal): Work<DmrgResult> {
  return lowestRootIn(problem, sector, `sector ${sector}`, journal);
}

export function screeningSettings(settings: DmrgSettings): DmrgSettings {
  const bondDim = Math.min(SCREENING_BOND_DIM, settings.bondDim);
  return { ...settings, bondDim, tolerance: SCREENING_TOLERANCE, schedule: undefined, tree: undefined };
}

/** The places in the list of sectors that the screening begins with, perhaps with repeats. */
export function firstTried({ sectors, likeliest, isOrdered }: ModelTarget): number[] {
  return isOrdered && sectors.length > FEW ? [likeliest, 0, sectors.length - 1] : [likeliest, ...sectors.keys()];
}

/**
 * The sectors that may hold the lowest state, the likeliest first. Cheap runs start at the likeliest and at both ends of
 * the list, which a ferromagnet or a strong field prefers, and go downhill from the best.
 */
async function* contendingSectors(problem: ModelProblem, target: ModelTarget, journal: Journal): Work<Sector[]> {
  const { sectors, likeliest } = target;
  if (sectors.length === 1) return [...sectors];
  const settings = screeningSettings(problem.settings);
  const tried = new Map<number, DmrgResult>();
  let [best, lowest] = [likeliest, Infinity];
  let wanted = firstTried(target);
  for (; wanted.length > 0; wanted = [best - 1, best + 1].filter((place) => place in sectors && !tried.has(place))) {
    for (const place of new Set(wanted)) {
      const work = lowestIn({ ...problem, settings }, sectors[place], journal);
      const result = yield* during(`screening sector ${tried.size + 1}`, work);
      tried.set(place, result);
      if (result.energy < lowest - 10 * SCREENING_TOLERANCE) [best, lowest] = [place, result.energy];
    }
  }
  const perWeight = LARGEST_ERROR_PER_WEIGHT * Math.max(20, problem.model.lattice.length);
  const mayBeLowest = ({ energy, discardedWeight }: DmrgResult): boolean =>
    energy - perWeight * discardedWeight - 100 * SCREENING_TOLERANCE < lowest;
  return [...tried]
    .filter(([, result]) => mayBeLowest(result))
    .sort(([a], [b]) => Math.abs(a - likeliest) - Math.abs(b - likeliest))
    .map(([place]) => sectors[place]);
}
