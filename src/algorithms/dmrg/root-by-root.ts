import { restoreRoots, saveRoots } from "../../states/saving.js";
import type { Journal } from "../../runtime/journal.js";
import { asPart, during, type Work } from "../progress.js";
import { Optimizer } from "./optimizer.js";
import { type TargetedRoots, LOWEST_ROOT, type AnyProblem } from "./problem.js";
import { optimize } from "./optimize.js";
import { EXTRA_ROOTS } from "../start/guesses.js";
import type { DmrgResult, Start } from "./types.js";

/** In hartree: how far above the highest wanted root the lower states are lifted, at least. */
const LEAST_CLEARANCE = 1;

/** The lowest root of H with the lower states lifted well above `highest`, which no wanted root exceeds. */
export function targetedAbove(lower: readonly Pick<DmrgResult, "state" | "energy">[], highest: number): TargetedRoots {
  const ceiling = highest + Math.max(LEAST_CLEARANCE, ...lower.map(({ energy }) => highest - energy));
  return { weights: [1], lower: lower.map(({ state, energy }) => ({ state, shift: ceiling - energy })) };
}

/**
 * Gives each root bonds of its own: it is the lowest state that is orthogonal to those before it. Each starts from the
 * best combination of the start's roots.
 */
export async function* findRootByRoot(
  problem: AnyProblem,
  start: Start,
  count: number,
  journal: Journal,
): Work<DmrgResult[]> {
  const { energies } = yield* diagonalized(problem, start, LOWEST_ROOT);
  const highest = energies[Math.min(count, energies.length) - 1];
  const results: DmrgResult[] = [];
  for (let root = 0; root < count; root++) {
    const targeted = targetedAbove(results, highest);
    const kept = Math.min(start.complete ? 1 : 1 + EXTRA_ROOTS, start.roots.length - root);
    async function* ownStart(): Work<Start> {
      return { ...start, roots: (yield* diagonalized(problem, start, targeted)).roots.slice(0, kept) };
    }
    const run = journal.once(`root ${root}`, (inner) => optimize(problem, targeted, ownStart, inner));
    results.push(...(yield* asPart(`root ${root}`, run)));
  }
  return results.sort((a, b) => a.energy - b.energy);
}

async function* diagonalized(
  problem: AnyProblem,
  { roots }: Start,
  targeted: TargetedRoots,
): Work<Pick<Start, "roots"> & { energies: number[] }> {
  const optimizer = new Optimizer(problem, roots[0].order, restoreRoots(roots), targeted);
  try {
    const energies = yield* during("choosing where to start", optimizer.diagonalize());
    return { energies, roots: saveRoots(optimizer.state, optimizer.order) };
  } finally {
    await optimizer.release();
  }
}
