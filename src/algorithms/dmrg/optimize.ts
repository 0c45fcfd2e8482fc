import type { Journal } from "../../runtime/journal.js";
import { asPart, type Work } from "../progress.js";
import { averageEnergy } from "./history.js";
import type { TargetedRoots, AnyProblem } from "./problem.js";
import { type LazyStart, sweepFrom } from "./run.js";
import { energyTolerance, HEAVY_TRUNCATION } from "./schedule.js";
import type { DmrgResult } from "./types.js";

const ONE_SITE_STAGE = { sweeps: 6, sites: 1, noise: 0, residual: 1e-3, precision: "double" } as const;

/** Converges the wanted roots: in one run, or under a projector in up to two. */
export function optimize(
  problem: AnyProblem,
  targeted: TargetedRoots,
  start: LazyStart,
  journal: Journal,
): Work<DmrgResult[]> {
  const { symmetry, schedule } = problem.settings;
  return (symmetry === "projected" && !schedule ? optimizeProjected : sweepFrom)(problem, targeted, start, journal);
}

/**
 * Truncation does not see the projector, so two-site sweeps that discard much can end above their start. One-site sweeps
 * from it discard nothing and only go down. Their result keeps the other's discarded weight, which says what the bonds lack.
 */
async function* optimizeProjected(
  problem: AnyProblem,
  targeted: TargetedRoots,
  lazy: LazyStart,
  journal: Journal,
): Work<DmrgResult[]> {
  const start = typeof lazy === "function" ? yield* journal.once("start", lazy) : lazy;
  const usual = yield* journal.once("two sites", (inner) => sweepFrom(problem, targeted, start, inner));
  const weight = Math.max(...usual.map(({ discardedWeight }) => discardedWeight));
  if (weight < HEAVY_TRUNCATION) return usual;

  const schedule = [{ ...ONE_SITE_STAGE, bondDim: problem.settings.bondDim }];
  const settings = { ...problem.settings, schedule, segments: 1, tolerance: energyTolerance(problem.settings, weight) };
  const descent = journal.once("one site", (inner) => sweepFrom({ ...problem, settings }, targeted, start, inner));
  const descended = yield* asPart("one-site sweeps", descent);
  const averageIn = (results: readonly DmrgResult[]): number =>
    averageEnergy(
      results.map(({ energy }) => energy),
      targeted.weights,
    );
  if (averageIn(usual) <= averageIn(descended)) return usual;
  return descended.map((result, root) => ({
    ...result,
    discardedWeight: usual[root].discardedWeight,
    stages: usual[root].stages ?? [],
  }));
}
