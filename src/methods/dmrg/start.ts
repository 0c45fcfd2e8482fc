import type { Integrals } from "../../chemistry/integrals.js";
import { timed } from "../../kernel/index.js";
import type { Chain } from "../../network/chain.js";
import { compressExpansion, type Expansion } from "../../network/guess.js";
import type { Mps } from "../../network/mps.js";
import { orbitalChain, restoreState } from "../../network/saving.js";
import { seededRandom } from "../../solvers/random.js";
import type { Storage } from "../../sweep/environment-store.js";
import { firstExpansion, reordered, type StateLabels } from "./first-guess.js";
import { during } from "./generators.js";
import { Optimizer } from "./optimizer.js";
import { candidateOrders, fileOrder } from "./orders.js";
import type { DmrgSettings, Progress } from "./types.js";

export interface Problem {
  readonly integrals: Integrals;
  readonly settings: DmrgSettings;
  readonly storage: Storage | undefined;
}

export interface Start {
  readonly order: readonly number[];
  readonly state: Mps;
  /** Whether the bonds already hold every state, so that the first sweep can be exact. */
  readonly complete: boolean;
}

const T = (name: string, value: number): number => Number(process.env[name] ?? value);

/** Up to here a run with room for the exact state starts at that size; any order will then do. */
const SMALL_EXACT_BOND_DIM = 500;
const TRIAL_BOND_DIM = T("TRIALM", 48);
const TRIAL_SWEEPS = T("TRIALS", 3);
const DETERMINANTS = T("DETS", 2000);
/** Low states of other hidden symmetries are carried along until the lowest is clear. */
const ROOTS = T("ROOTS", 3);
const RANDOM_WEIGHT = 1e-4;

/** Chooses the orbital order and makes the first state. */
export async function* findStart(problem: Problem, target: StateLabels): AsyncGenerator<Progress, Start> {
  const { integrals, settings } = problem;
  const { guess, symmetry } = settings;
  if (guess.kind === "state") return { order: guess.state.order, state: restoreState(guess.state), complete: false };

  yield { kind: "setup", activity: "making the first guess", snapshot: undefined };
  const chainOf = (order: readonly number[]): Chain =>
    orbitalChain({ ...target, symmetry, siteIrreps: order.map((orbital) => integrals.irreps[orbital]) });
  const firstBondDim = settings.schedule?.[0].bondDim ?? settings.bondDim;
  const isSmall = (order: readonly number[]): boolean =>
    settings.discardedWeight === 0 && chainOf(order).exactBondDim <= Math.min(firstBondDim, SMALL_EXACT_BOND_DIM);
  const compress = (expansion: Expansion, order: readonly number[], bondDim: number): Mps => {
    const random = seededRandom(settings.seed);
    const options = { bondDim, randomWeight: RANDOM_WEIGHT, random };
    return timed("guess", () => compressExpansion(chainOf(order), reordered(expansion, order), options));
  };

  const own = fileOrder(integrals);
  const orders =
    settings.order === "auto" && isSmall(own) ? [own] : timed("order", () => candidateOrders(integrals, settings));
  if (orders.length === 1 && isSmall(orders[0])) {
    const expansion = firstExpansion(integrals, target, guess, { determinants: 50, roots: 1 });
    return { order: orders[0], state: compress(expansion, orders[0], firstBondDim), complete: true };
  }

  const bondDim = Math.min(TRIAL_BOND_DIM, firstBondDim);
  const roots = Math.min(ROOTS, chainOf(own).states);
  const expansion = firstExpansion(integrals, target, guess, { determinants: DETERMINANTS, roots });
  let [order] = orders;
  if (orders.length > 1) {
    const lowest = { ...expansion, coefficients: expansion.coefficients.slice(0, 1) };
    let best = Infinity;
    for (const [index, candidate] of orders.entries()) {
      const trial = relax(problem, candidate, compress(lowest, candidate, bondDim), bondDim);
      const energy = yield* during(`trying orbital order ${index + 1} of ${orders.length}`, trial);
      if (process.env.DEBUG_ORDER) console.error(index, energy, candidate.join());
      if (energy < best - 1e-9) [best, order] = [energy, candidate];
    }
  }
  const state = compress(expansion, order, bondDim);
  if (state.roots.length > 1 && settings.schedule !== undefined) {
    yield* during("making the first guess", relax(problem, order, state, bondDim));
    state.roots = state.roots.slice(0, 1);
  }
  return { order, state, complete: false };
}

/** A few cheap sweeps. Gives the lowest energy of the last. */
async function* relax(
  problem: Problem,
  order: readonly number[],
  state: Mps,
  bondDim: number,
): AsyncGenerator<unknown, number> {
  const optimizer = new Optimizer(problem.integrals, order, state, problem.storage);
  try {
    let energy = Infinity;
    for (let sweep = 0; sweep < TRIAL_SWEEPS; sweep++) {
      const noise = sweep < TRIAL_SWEEPS - 1 ? 1e-3 : 0;
      const seeds = [problem.settings.seed, -1 - sweep];
      const pass = {
        bondDim,
        noise,
        residual: 1e-2,
        sites: 2,
        precision: "double",
        discardedWeight: 0,
        seeds,
      } as const;
      [energy] = (yield* optimizer.sweep(pass, optimizer.emptyTally())).energies;
    }
    return energy;
  } finally {
    await optimizer.release();
  }
}
