/** Checks that a converged state is no local minimum: by one more root from a random direction, and by the states that were close. */
import { davidson } from "../../solvers/davidson.js";
import { averageEnergy, progressOf, type SharedSweep } from "./history.js";
import { type LocalSolver, lowestRoots } from "./minimize.js";
import type { Optimizer } from "./optimizer.js";
import { automaticSweep, energyTolerance, lowestEnergies, polishingResidual } from "./schedule.js";
import type { DmrgSettings } from "./types.js";

/** Enough for a random direction to find its way down to the low states. */
const TRIAL_PRODUCTS = 16;
/** How far above the lowest diagonal element, in hartree, the trial vector's weight reaches. */
const TRIAL_WIDTH = 0.3;
const ESCAPE_NOISE = 1e-5;
/** A state that discards less weight than this is nearly exact. */
const NEAR_EXACT = 1e-7;

/** A contender gets a sweep each way, and more while so many times its last gain would take it below the converged state. */
const [LEAST_SWEEPS, MOST_SWEEPS, GAINS_TO_COME] = [2, 8, 3];

/** Solves for one more root, from random low-lying directions, which need not share the state's symmetry. */
function withTrialRoot(residual: number, mostProducts: number): LocalSolver {
  return (hamiltonian, vectors, random) => {
    const diagonal = hamiltonian.diagonal();
    const lowest = diagonal.reduce((a, b) => Math.min(a, b));
    const trial = diagonal.map((element) => random() / (1 + (element - lowest) / TRIAL_WIDTH) ** 3);
    const found = davidson(hamiltonian, [...vectors, trial], { residual, mostProducts, random });
    return { ...found, values: found.values.slice(0, vectors.length) };
  };
}

/**
 * Tries to leave a settled state: noise opens the bases over the first half of a sweep, up to where they are
 * richest, and there one more root is sought. Says whether any root got clearly lower, and in that case
 * finishes the sweep. The optimizer's state is changed either way.
 */
export async function* tryToEscape(
  optimizer: Optimizer,
  history: readonly SharedSweep[],
  settings: DmrgSettings,
): AsyncGenerator<undefined, boolean> {
  const last = history[history.length - 1];
  const { bondDim, discardedWeight } = last;
  // One site costs a quarter, and sees any state that is lower by more than the truncation error.
  const nearExact = discardedWeight < NEAR_EXACT;
  const residual = Math.min(last.residual, polishingResidual(settings, discardedWeight));
  const pass = {
    bondDim,
    residual,
    noise: Math.max(ESCAPE_NOISE, discardedWeight),
    sites: nearExact && last.sites === 2 ? 2 : 1,
    precision: "double",
    discardedWeight: settings.discardedWeight,
    seeds: [settings.seed, history.length, 0],
  } as const;
  // The thresholds allow for what more ordinary sweeps would gain.
  const thresholds = lowestEnergies(history.slice(-2)).map(
    (energy) => energy - 2 * energyTolerance(settings, discardedWeight),
  );

  const { state } = optimizer;
  let statistics = optimizer.emptyStatistics();
  let hasTried = false;
  const solver: LocalSolver = (...problem) => {
    const { done, steps } = progressOf(statistics);
    if (hasTried || done < (steps - 1) >> 1) return lowestRoots(residual)(...problem);
    hasTried = true;
    // A trial vector for a high root must find its way through a denser spectrum.
    const rank = state.roots.length + optimizer.targeted.lower.length;
    return withTrialRoot(residual, (nearExact ? 2 : 1) * rank * TRIAL_PRODUCTS)(...problem);
  };
  let lower = false;
  for await (const partial of optimizer.sweep(pass, statistics, solver)) {
    statistics = partial;
    lower = thresholds.some((threshold, root) => partial.energies[root] < threshold);
    if (hasTried && !lower) break;
    yield;
  }
  return lower;
}

/** Sweeps the optimizer's state, a contender, with the bonds to itself. Says whether it gets clearly below the run of this history. */
export async function* fallsBelow(
  optimizer: Optimizer,
  history: readonly SharedSweep[],
): AsyncGenerator<undefined, boolean> {
  const { problem, targeted } = optimizer;
  const [{ settings }, { bondDim, discardedWeight }] = [problem, history[history.length - 1]];
  const reached = averageEnergy(lowestEnergies(history.slice(-2)), targeted.weights);
  const threshold = reached - 2 * energyTolerance(settings, discardedWeight);
  const plan = automaticSweep({ bondDim, polishing: false, since: 0 }, history, problem);
  for (let sweep = 1, before = Infinity; sweep <= MOST_SWEEPS; sweep++) {
    const seeds = [settings.seed, history.length, sweep];
    const pass = { ...plan, noise: 0, discardedWeight: settings.discardedWeight, trustsLastStep: true, seeds };
    let energy = Infinity;
    for await (const { energies } of optimizer.sweep(pass)) {
      if (energies.length > 0) energy = averageEnergy(energies, targeted.weights);
      yield;
    }
    if (energy < threshold) return true;
    if (sweep >= LEAST_SWEEPS && energy - GAINS_TO_COME * (before - energy) >= threshold) break;
    before = energy;
  }
  return false;
}
