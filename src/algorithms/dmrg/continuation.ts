/** Follows states that are known to a Hamiltonian that differs a little. */
import type { Journal } from "../../runtime/journal.js";
import { restoreAny } from "../../states/saving.js";
import type { Work } from "../progress.js";
import { Optimizer } from "./optimizer.js";
import { forKnownStates, type Problem, type TargetedRoots } from "./problem.js";
import { averageOver, optimizeTogether, sharesBonds, targetedAbove } from "./roots.js";
import { polishingResidual } from "./schedule.js";
import { sweepOnce } from "./segments.js";
import type { DmrgResult, Target } from "./types.js";

type EarlierRoot = Pick<DmrgResult, "state" | "energy" | "discardedWeight" | "isUnwanted">;

/** A state that loses no more weight than this has all the sectors that it can use. */
export const EXACT = 1e-12;

/** Solves roots that share their bonds together, and others one by one, each above the new ones before it. */
async function* inTurn<Result extends EarlierRoot, Pause>(
  problem: Problem,
  target: Target,
  earlier: readonly EarlierRoot[],
  solve: (targeted: TargetedRoots, roots: readonly EarlierRoot[], index: number) => AsyncGenerator<Pause, Result[]>,
): AsyncGenerator<Pause, Result[]> {
  if (sharesBonds(problem.settings)) return yield* solve(averageOver(target, earlier), earlier, 0);
  const span = earlier[earlier.length - 1].energy - earlier[0].energy;
  const results: Result[] = [];
  for (const [index, root] of earlier.entries()) {
    results.push(...(yield* solve(targetedAbove(results, (results.at(0)?.energy ?? 0) + span), [root], index)));
  }
  return results.sort((a, b) => a.energy - b.energy);
}

/** Sweeps the earlier roots until they have converged again. */
export function continueStates(
  problem: Problem,
  target: Target,
  earlier: readonly EarlierRoot[],
  withNoise: boolean,
  journal: Journal,
): Work<DmrgResult[]> {
  return inTurn(problem, target, earlier, (targeted, roots, index) => {
    const complete = !withNoise || roots.every(({ discardedWeight }) => discardedWeight < EXACT);
    const start = { roots: roots.map(({ state }) => state), complete };
    return journal.once(`root ${index}`, (inner) => optimizeTogether(forKnownStates(problem), targeted, start, inner));
  });
}

/** Makes one sweep each way, solved closely enough to show a gain of `tolerance`. */
export function resweep(problem: Problem, target: Target, earlier: readonly EarlierRoot[], tolerance: number) {
  const { settings } = problem;
  const { discardedWeight, seed } = settings;
  const bondDim = settings.schedule?.at(-1)?.bondDim ?? settings.bondDim;
  const residual = polishingResidual({ ...settings, tolerance }, 0);
  const pass = { bondDim, discardedWeight, residual, noise: 0, sites: 2, precision: "double", seeds: [seed] } as const;
  return inTurn(problem, target, earlier, async function* (targeted, roots): AsyncGenerator<unknown, EarlierRoot[]> {
    const { order } = roots[0].state;
    const optimizer = new Optimizer(problem, order, restoreAny(roots.map(({ state }) => state)), targeted);
    try {
      yield* sweepOnce(optimizer, pass);
      const { lostWeights } = yield* optimizer.sweep(pass);
      const energies = yield* optimizer.energies();
      return optimizer.save().map((state, i) => ({ state, energy: energies[i], discardedWeight: lostWeights[i] }));
    } finally {
      await optimizer.release();
    }
  });
}
