import type { Mps } from "../../network/mps.js";
import { during } from "./generators.js";
import { Optimizer, type Tally } from "./optimizer.js";
import type { Problem } from "./problem.js";
import type { Progress } from "./types.js";

interface Candidate {
  readonly order: readonly number[];
  readonly state: Mps;
}

/** Orders within this many times the discarded weight of the best may still win at a larger bond dimension. */
const CLOSE_PER_WEIGHT = Number(process.env.CLOSE ?? 10);
/** A second round is held only if it is this much smaller than the run, and so costs little beside it. */
const SECOND_ROUND_RATIO = 4;
const TIE = 1e-9;

/** A few cheap sweeps, the last with no noise. Each is solved as tightly as the one before was truncated. */
export async function* relax(
  { integrals, storage, settings }: Problem,
  { order, state }: Candidate,
  bondDim: number,
  sweeps: number,
): AsyncGenerator<unknown, Tally> {
  const optimizer = new Optimizer(integrals, order, state, storage);
  try {
    let tally = { ...optimizer.emptyTally(), discardedWeight: 1e-3 };
    for (let left = sweeps; left > 0; left--) {
      const weight = Math.min(1e-3, Math.max(1e-9, tally.discardedWeight));
      const noise = left > 1 ? weight : 0;
      const seeds = [settings.seed, bondDim, -left];
      const residual = Math.sqrt(weight) / 3;
      const pass = { bondDim, noise, residual, sites: 2, precision: "double", discardedWeight: 0, seeds } as const;
      tally = yield* optimizer.sweep(pass, optimizer.emptyTally());
    }
    return tally;
  } finally {
    await optimizer.release();
  }
}

/**
 * The order that gives the lowest energy at a small bond dimension; the first wins a tie. No cost function of the
 * integrals ranks orders reliably, since it knows nothing of the state or of what symmetry saves.
 */
export async function* bestOrder(
  problem: Problem,
  orders: readonly (readonly number[])[],
  firstState: (order: readonly number[]) => Mps,
  firstBondDim: number,
): AsyncGenerator<Progress, readonly number[]> {
  if (orders.length === 1) return orders[0];
  let candidates = orders.map((order) => ({ order, state: firstState(order) }));
  for (let bondDim = firstBondDim; ; bondDim *= 2) {
    const results: Tally[] = [];
    for (const candidate of candidates) {
      const activity = `trying orbital order ${results.length + 1} of ${candidates.length} at bond dimension ${bondDim}`;
      results.push(yield* during(activity, relax(problem, candidate, bondDim, bondDim === firstBondDim ? 3 : 2)));
      if (process.env.DEBUG_ORDER)
        console.log(results.at(-1)?.energies[0], results.at(-1)?.discardedWeight, candidate.order.join());
    }
    const lowest = Math.min(...results.map(({ energies }) => energies[0]));
    const best = results.findIndex(({ energies }) => energies[0] < lowest + TIE);
    const bar = lowest + CLOSE_PER_WEIGHT * results[best].discardedWeight;
    const close = candidates.filter((_, i) => results[i].energies[0] < bar);
    if (close.length < 2 || 2 * bondDim * SECOND_ROUND_RATIO > problem.settings.bondDim) return candidates[best].order;
    candidates = close;
  }
}
