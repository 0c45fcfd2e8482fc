/** Chooses the bond dimension, noise, residual and precision of each sweep, and decides when a run has converged. */
import type { Precision } from "../../kernel/index.js";
import type { SharedSweep } from "./history.js";
import { type AnyProblem, constantOf } from "./problem.js";
import type { DmrgSettings, Stage, SweepPlan } from "./types.js";

/** Where the automatic schedule stands. */
export interface Phase {
  readonly bondDim: number;
  /** False while noise still opens the basis. */
  readonly polishing: boolean;
  /** Set while a heavily truncated tree is swept without noise, until it has stopped drifting. */
  readonly drifting?: boolean;
  /** The number of sweeps before this phase. */
  readonly since: number;
}

const TIGHTEST_TOLERANCE = 1e-8;
/** The truncation error of molecules, in hartree, is 10 to 100 times the discarded weight. */
export const ERROR_PER_WEIGHT = 30;
/** So this is a few percent of the truncation error. */
const TOLERANCE_PER_WEIGHT = 0.5;
/** Sweeps of one state with noise differ by up to this many times the discarded weight. */
const SCATTER_PER_WEIGHT = 10;
/** A state that loses this weight on one bond is no longer near the exact one. */
export const HEAVY_TRUNCATION = 1e-2;
const MOST_SWEEPS_WITH_NOISE = 8;
const MOST_POLISHING_SWEEPS = 40;
const LOOSEST_POLISHING_RESIDUAL = 3e-3;
/** Single precision moves the energy by about this share of its electronic part for each orbital. */
const ROUND_OFF_PER_ORBITAL = 2e-8;
/** Operators that are rounded on scratch move the energy of a sweep by less than a tenth of this. */
const LEAST_TOLERANCE_TO_ROUND = 1e-7;
/** Noise follows the missing weight, but never falls below the smallest. */
const NOISE_PER_WEIGHT = 5;
const SMALLEST_NOISE = 1e-6;
export const STRONGEST_NOISE = 1e-3;
/** What to plan by before there is a history. */
const FIRST_WEIGHT = 1e-4;
/**
 * Above this discarded weight, a tree can lose a little energy in every sweep for ten sweeps and then fall by many times
 * the tolerance, as its distant branches become entangled. Noise and a loose solver both stall that drift.
 */
export const DRIFTING_WEIGHT = 1e-4;
/** The drift has ended when two sweeps together gain less than this share of the discarded weight. */
const DRIFT_PER_WEIGHT = 0.2;

export function energyTolerance(settings: DmrgSettings, discardedWeight: number): number {
  return (
    settings.tolerance ??
    Math.max(settings.asStart?.tolerance ?? TIGHTEST_TOLERANCE, TOLERANCE_PER_WEIGHT * discardedWeight)
  );
}

/** The least difference in energy that means something, between states with this discarded weight. */
export function resolution(discardedWeight: number): number {
  return Math.max(TIGHTEST_TOLERANCE, SCATTER_PER_WEIGHT * discardedWeight);
}

/** The lowest energy that each root has had. */
export function lowestEnergies(sweeps: readonly SharedSweep[]): number[] {
  return sweeps[0].energies.map((_, root) => Math.min(...sweeps.map(({ energies }) => energies[root] ?? Infinity)));
}

/** The most that a root got below the other sweeps in the last. The two directions differ a little, so a rise is no gain. */
function gainOf(sweeps: readonly SharedSweep[]): number {
  const before = lowestEnergies(sweeps.slice(0, -1));
  return Math.max(...sweeps[sweeps.length - 1].energies.map((energy, root) => (before[root] ?? Infinity) - energy));
}

/** Whether the energy has stopped falling, over sweeps that are accurate enough to tell. */
export function hasSettled(history: readonly SharedSweep[], settings: DmrgSettings): boolean {
  const last = history[history.length - 1];
  const tolerance = energyTolerance(settings, last.discardedWeight);
  const comparable = history
    .slice(-3)
    .filter(({ bondDim, precision }) => bondDim === last.bondDim && precision === "double");
  if (last.precision !== "double" || comparable.length < 2 || gainOf(comparable) >= tolerance) return false;
  // A solver that stops at residual r leaves about r² / gap in the energy, and then shows no gain either.
  return last.residual ** 2 <= 100 * tolerance;
}

/** The user's settings for the sweep after `done` others. */
export function scheduledSweep(schedule: readonly Stage[], done: number): SweepPlan | undefined {
  for (const { sweeps, ...plan } of schedule) {
    if (done < sweeps) return plan;
    done -= sweeps;
  }
  return undefined;
}

/** The next rung of the ladder M, M/2, M/4, … that lies clearly above `bondDim`. */
export function raisedBondDim(bondDim: number, largest: number): number {
  let rung = largest;
  while (rung / 2 > 1.3 * bondDim) rung = Math.ceil(rung / 2);
  return rung;
}

/** Stopping at residual r leaves about r² / gap in the energy. Near-exact runs must allow for smaller gaps. */
export function residualFor(tolerance: number): number {
  // From 0.1 at a tolerance of 1e-8 to 0.5 at 1e-6.
  const share = Math.min(0.5, Math.max(0.1, 0.1 * (tolerance / TIGHTEST_TOLERANCE) ** 0.35));
  return Math.min(LOOSEST_POLISHING_RESIDUAL, share * Math.sqrt(tolerance));
}

export function polishingResidual(settings: DmrgSettings, discardedWeight: number): number {
  return residualFor(energyTolerance(settings, discardedWeight));
}

/**
 * The weight of what the state still lacks. The discarded weight understates it while the basis is filling up, so
 * the last gain in energy counts too.
 */
function missingWeight(history: readonly SharedSweep[]): number {
  if (history.length < 2) return Math.max(FIRST_WEIGHT, history.at(0)?.discardedWeight ?? 0);
  return Math.max(history[history.length - 1].discardedWeight, gainOf(history.slice(-2)) / ERROR_PER_WEIGHT);
}

/** The lower precision whose round-off still shows a gain in energy, for a state of about this `energy` if one is known. */
export function precisionShowing(gain: number, problem: AnyProblem, energy = constantOf(problem)): Precision {
  // A projector's small weights would magnify the round-off.
  if (problem.settings.symmetry === "projected") return "double";
  const electronic = Math.abs(energy - constantOf(problem));
  const orbitals = "model" in problem ? problem.model.lattice.length : problem.integrals.orbitals;
  return gain > ROUND_OFF_PER_ORBITAL * orbitals * Math.max(electronic, 10) ? "single" : "double";
}

/** Whether the next sweep may keep scratch in single precision. A projector's small weights would magnify the round-off. */
export function roundsScratch(settings: DmrgSettings, history: readonly SharedSweep[]): boolean {
  const tolerance = energyTolerance(settings, history.at(-1)?.discardedWeight ?? FIRST_WEIGHT);
  const isWanted = settings.scratchPrecision === "single" && settings.symmetry !== "projected";
  return isWanted && tolerance >= LEAST_TOLERANCE_TO_ROUND;
}

export function automaticSweep(phase: Phase, history: readonly SharedSweep[], problem: AnyProblem): SweepPlan {
  const { bondDim, polishing, drifting = false } = phase;
  const showing = (gain: number) => precisionShowing(gain, problem, history.at(-1)?.energy);
  const lost = history.at(-1)?.discardedWeight ?? 0;
  const quiet = { bondDim, noise: 0, sites: 2 } as const;
  if (polishing) return { ...quiet, residual: polishingResidual(problem.settings, lost), precision: "double" };
  if (drifting) return { ...quiet, residual: LOOSEST_POLISHING_RESIDUAL, precision: showing(DRIFT_PER_WEIGHT * lost) };
  const weight = missingWeight(history);
  const noise = Math.max(SMALLEST_NOISE, Math.min(STRONGEST_NOISE, NOISE_PER_WEIGHT * weight));
  const residual = Math.max(1e-4, Math.min(1e-2, Math.sqrt(weight) / 2));
  return { bondDim, noise, residual, sites: 2, precision: showing(ERROR_PER_WEIGHT * weight) };
}

/** Whether the last two sweeps, one each way, have got no root clearly below the sweeps before them. */
function hasStoppedDrifting(sweeps: readonly SharedSweep[]): boolean {
  if (sweeps.length < 3) return false;
  const before = lowestEnergies(sweeps.slice(0, -2));
  const least = DRIFT_PER_WEIGHT * sweeps[sweeps.length - 1].discardedWeight;
  return lowestEnergies(sweeps.slice(-2)).every((energy, root) => !(before[root] - energy > least));
}

/** Several roots crowd the bonds next to their centre, and one end of the chain may have much more room for that. */
function endsBetterOpposite(sweeps: readonly SharedSweep[], ratio = 1.5): boolean {
  const [before, last] = sweeps.slice(-2);
  return last.energies.length > 1 && resolution(last.discardedWeight) > ratio * resolution(before.discardedWeight);
}

/** How a run with a user's schedule ends after the last sweep of the history, if it does. */
export function scheduledEnd(
  schedule: readonly Stage[],
  history: readonly SharedSweep[],
  settings: DmrgSettings,
): "settled" | "exhausted" | undefined {
  const ofLastStage = history.slice(schedule.slice(0, -1).reduce((sum, { sweeps }) => sum + sweeps, 0));
  const left = schedule[schedule.length - 1].sweeps - ofLastStage.length;
  if (settings.stopEarly && ofLastStage.length > 1) {
    // Runs that follow each other should stop at the same end, so here a small advantage counts.
    if (left >= 0 && endsBetterOpposite(ofLastStage, 1.05)) return undefined;
    if (hasSettled(ofLastStage, settings)) return "settled";
  }
  return left > 0 ? undefined : hasSettled(history, settings) ? "settled" : "exhausted";
}

/** The phase after the last sweep of the history, or how the run ends. */
export function nextPhase(
  phase: Phase,
  history: readonly SharedSweep[],
  settings: DmrgSettings,
): Phase | "settled" | "exhausted" {
  const sweeps = history.slice(phase.since);
  const last = sweeps[sweeps.length - 1];
  if (phase.polishing) {
    const settledAt = (count: number): boolean => count > 1 && hasSettled(sweeps.slice(0, count), settings);
    if ((settledAt(sweeps.length) || settledAt(sweeps.length - 1)) && !endsBetterOpposite(sweeps)) return "settled";
    return sweeps.length < MOST_POLISHING_SWEEPS ? phase : "exhausted";
  }
  const since = history.length;
  const isLargest = phase.bondDim >= settings.bondDim;
  const mayDrift = settings.tree !== undefined && last.discardedWeight > DRIFTING_WEIGHT;
  if (!phase.drifting) {
    const enough = Math.max(SMALLEST_NOISE, resolution(last.discardedWeight));
    if (sweeps.length < MOST_SWEEPS_WITH_NOISE && (sweeps.length < 2 || gainOf(sweeps) > enough)) return phase;
    // A sweep at the next bond dimension costs a tree as much as five or ten at this one, so it drifts here first.
    if (mayDrift) return { ...phase, drifting: true, since };
  } else if (mayDrift) {
    const hasStopped = hasStoppedDrifting(sweeps);
    if (!hasStopped && sweeps.length < MOST_POLISHING_SWEEPS) return phase;
    // That test is stricter than the default tolerance, so no polishing need follow it.
    if (isLargest && settings.tolerance === undefined && !endsBetterOpposite(sweeps))
      return hasStopped ? "settled" : "exhausted";
  }
  // A loose solver leaves errors that would fill any bond, whatever `discardedWeight` allows. So a start may stop growing early.
  if (settings.discardedWeight > 0 && last.discardedWeight < (settings.asStart?.ampleWeight ?? 0))
    return { bondDim: phase.bondDim, polishing: true, since };
  if (isLargest) return { bondDim: settings.bondDim, polishing: true, since };
  const limited = last.keptDim === phase.bondDim && last.discardedWeight > 1e-12;
  const bondDim = limited ? raisedBondDim(phase.bondDim, settings.bondDim) : settings.bondDim;
  return { bondDim, polishing: false, since };
}
