/** Compares trials: which of them is lower, and which of their roots are different states. */
import { identityMpo } from "../../operators/algebra.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreState } from "../../states/saving.js";
import type { AnyProblem } from "../dmrg/problem.js";
import { ERROR_PER_WEIGHT, resolution } from "../dmrg/schedule.js";
import { complexExpectation } from "../expectation.js";
import { joined, meanEnergy, MOST_TRIAL_SWEEPS, relax, type Trial } from "./trial.js";

export interface Root {
  readonly state: SavedState;
  readonly energy: number;
}

/** In hartree: what a trial with no truncation may still lack when it stops. */
const UNRESOLVED = 1e-6;

export function rootsOf({ roots, energies }: Trial): Root[] {
  return roots.map((state, root) => ({ state, energy: energies[root] }));
}

/** Whether the first trial is lower by more than further sweeps of the second could make up. */
export function isClearlyLower(trial: Trial, other: Omit<Trial, "roots">): boolean {
  const weight = Math.min(trial.discardedWeight, other.discardedWeight);
  return trial.energies.some((energy, root) => energy < other.energies[root] - resolution(weight) - UNRESOLVED);
}

/** The lowest `count` of the offered states that lie mostly outside the span of the known ones and of each other. All have one order. */
export async function* distinctFrom(
  known: readonly Root[],
  offered: readonly Root[],
  count: number,
): AsyncGenerator<void, Root[]> {
  const found: Root[] = [];
  for (const root of offered.toSorted((a, b) => a.energy - b.energy)) {
    if (found.length === count) break;
    const bra = restoreState(root.state);
    const unit = identityMpo(bra.chain.symmetry, bra.chain.sites);
    let inside = 0;
    for (const { state } of [...known, ...found]) {
      const [real, imaginary] = yield* complexExpectation(unit, bra, restoreState(state));
      inside += real ** 2 + imaginary ** 2;
    }
    if (inside < 1 / 2) found.push(root);
  }
  return found;
}

/** Whether truncation could explain why a state lies above the highest root. */
export function isContender({ energies, discardedWeight }: Trial, energy: number): boolean {
  return energy < energies[energies.length - 1] + ERROR_PER_WEIGHT * discardedWeight;
}

/** The lowest roots that two trials hold between them. */
export async function* lowestOf(
  problem: AnyProblem,
  a: Trial,
  b: Trial,
  bondDim: number,
): AsyncGenerator<unknown, Trial> {
  const [lower, higher] = meanEnergy(b) < meanEnergy(a) ? [b, a] : [a, b];
  const { length: wanted } = lower.roots;
  const bar = lower.energies[wanted - 1] - resolution(lower.discardedWeight);
  const offered = rootsOf(higher).filter(({ energy }) => energy < bar);
  const lacking = yield* distinctFrom(rootsOf(lower), offered, wanted);
  if (lacking.length === 0) return lower;
  const all = joined([...lower.roots, ...lacking.map(({ state }) => state)], 2 * bondDim);
  const { roots } = yield* relax(problem, { roots: all }, 2 * bondDim, 1);
  return yield* relax(problem, { roots: roots.slice(0, wanted) }, bondDim, MOST_TRIAL_SWEEPS);
}

/**
 * Successive halving: after each round the higher half drops out, with any that are clearly higher, and at most two go on.
 * Gives each entrant as it last stood, from the winner down. A lead of less than the discarded weight is chance, and does
 * not displace an earlier entrant.
 */
export async function* race<Pause>(
  entrants: readonly Trial[],
  advance: (trial: Trial, round: number) => AsyncGenerator<Pause, Trial>,
): AsyncGenerator<Pause, Trial[]> {
  const trials = [...entrants];
  let running = [...trials.keys()];
  for (let round = 1; running.length > 1; round++) {
    const ranked = running.toSorted((a, b) => meanEnergy(trials[a]) - meanEnergy(trials[b]));
    const best = trials[ranked[0]];
    const within = (margin: number) => (index: number) => meanEnergy(trials[index]) < meanEnergy(best) + margin;
    const leader = running.find(within(best.discardedWeight + resolution(0))) ?? ranked[0];
    const kept = [...new Set([leader, ...ranked.filter(within(resolution(best.discardedWeight)))])];
    running = kept.slice(0, Math.min(Math.ceil(running.length / 2), 2)).sort((a, b) => a - b);
    for (const index of running.length > 1 ? running : []) trials[index] = yield* advance(trials[index], round);
  }
  return [trials[running[0]], ...trials.toSpliced(running[0], 1).sort((a, b) => meanEnergy(a) - meanEnergy(b))];
}
