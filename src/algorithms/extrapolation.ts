/**
 * Extrapolates an energy to no truncation. A converged state is swept at ever smaller bond dimensions, which leaves each
 * of them converged too (Olivares-Amaya et al., J. Chem. Phys. 142, 034102), and a line is fitted to the energies.
 */
import type { DmrgResult, Extrapolation, ExtrapolationPoint } from "./dmrg/types.js";

/** The bond dimensions of the reverse schedule, as shares of the one that the run reached. */
export const REVERSE_SHARES = [1, 0.8, 0.65, 0.5, 0.4];
/** The first sweep at a bond dimension still has larger bonds ahead. The next two, one each way, make the point. */
export const REVERSE_SWEEPS = 3;

/** The distinct bond dimensions of the reverse schedule, from `largest` down and none below `fewest`. */
export function reverseBondDims(largest: number, fewest = 1): number[] {
  return [...new Set(REVERSE_SHARES.map((share) => Math.max(fewest, Math.round(share * largest))))];
}

interface TruncatedEnergy {
  readonly energy: number;
  readonly discardedWeight: number;
}

/** The means over the last two sweeps, which went opposite ways. */
export function meanOfBothWays(sweeps: readonly TruncatedEnergy[]): TruncatedEnergy {
  const [forth, back] = sweeps.slice(-2);
  return {
    energy: (forth.energy + back.energy) / 2,
    discardedWeight: (forth.discardedWeight + back.discardedWeight) / 2,
  };
}

/** The customary error bar, as a share of the way from the best energy to the extrapolated one. */
const SHARE_OF_DISTANCE = 0.2;

/** A smaller discarded weight or variance is rounding error. */
const SMALLEST_X = 1e-14;

type Points = readonly (readonly [x: number, y: number])[];

interface Line {
  readonly intercept: number;
  readonly slope: number;
  /** The intercept's standard error. */
  readonly deviation: number;
}

/** Least squares, with each point's uncertainty in proportion to its x: a line holds only to a share of the truncation error. */
function weightedLine(all: Points): Line | undefined {
  const points = all.map(([x, y]) => ({ x, y, weight: 1 / Math.max(x, SMALLEST_X) ** 2 }));
  const total = points.reduce((sum, { weight }) => sum + weight, 0);
  const mean = (term: (x: number, y: number) => number): number =>
    points.reduce((sum, { x, y, weight }) => sum + weight * term(x, y), 0) / total;
  const origin = points[0].y;
  const [meanX, meanY] = [mean((x) => x), mean((_, y) => y - origin)];
  const spread = mean((x) => (x - meanX) ** 2);
  const slope = mean((x, y) => (x - meanX) * (y - origin - meanY)) / spread;
  if (points.length < 3 || !Number.isFinite(slope)) return undefined;
  const scatter = mean((x, y) => (y - origin - meanY - slope * (x - meanX)) ** 2) / (points.length - 2);
  return {
    intercept: origin + meanY - slope * meanX,
    slope,
    deviation: Math.sqrt(scatter * (1 + meanX ** 2 / spread)),
  };
}

/** Undefined unless three or more points show the energy rising with x. */
export function risingLine(points: Points): Line | undefined {
  const line = weightedLine(points);
  return line && line.slope > 0 ? line : undefined;
}

/** With this factor, 19 bars in 20 hold on the systems of bench/differences.js that shaped it. */
const FIRST_ORDER_MARGIN = 2;
/** Sweeps that settle the energy to 1e-8 leave errors of up to this in a density matrix, even where nothing is discarded. */
const UNSETTLED = 1e-5;

/**
 * The elements of a measured array, each against the discarded weight w by descending bond dimension. Unlike the energy,
 * they can err in first order of the state, as √w. So the bars also have the points' changes, scaled that way. That is
 * taken as a mean over the array, since a single element may stand still by chance.
 */
export function extrapolateMeasurement(elements: readonly Points[]): { value: number; error: number }[] {
  const rootOf = (x: number): number => Math.sqrt(Math.max(x, SMALLEST_X));
  const changes = elements.map((points) =>
    Math.max(...points.map(([x, y]) => (Math.abs(y - points[0][1]) * rootOf(points[0][0])) / rootOf(x))),
  );
  const moving = changes.filter((change) => change > 0);
  const typical = Math.sqrt(moving.reduce((sum, change) => sum + change ** 2 / moving.length, 0));
  return elements.map((points) => {
    const [[[weight, best]], line] = [points, weightedLine(points)];
    if (points.every(([, y]) => y === 0)) return { value: 0, error: 0 };
    const parts = line
      ? [line.intercept - best, 2 * line.deviation, FIRST_ORDER_MARGIN * typical]
      : [rootOf(weight), ...points.map(([, y]) => y - best)];
    return { value: line?.intercept ?? best, error: Math.hypot(UNSETTLED, ...parts) };
  });
}

/** The line through the two best points, or a level one through the best if the energy does not rise between them. */
function nearLine([[x, y], [nextX, nextY]]: Points): Omit<Line, "deviation"> {
  const rise = (nextY - y) / (nextX - x);
  const slope = rise > 0 && rise < Infinity ? rise : 0;
  return { intercept: y - slope * x, slope };
}

/** Points that flatten out towards the first would make the whole line overshoot. The first two then give the line. */
export function higherLine(points: Points): Line | undefined {
  const whole = risingLine(points);
  if (whole === undefined) return undefined;
  const near = nearLine(points);
  return near.intercept > whole.intercept ? { ...whole, ...near } : whole;
}

/**
 * Fits E = E0 + c w to the discarded weights w (Jeckelmann, Lect. Notes Phys. 739, 597). The points come by descending
 * bond dimension. Undefined if they show no trend.
 */
function fitByWeight(points: Points): { energy: number; error: number } | undefined {
  const line = risingLine(points);
  if (line === undefined) return undefined;
  const [[, best]] = points;
  const energy = Math.min(best, line.intercept);
  // The energy is seldom quite straight in the weight, and the two best points show which way it bends.
  const bend = nearLine(points).intercept - energy;
  return { energy, error: Math.hypot(SHARE_OF_DISTANCE * (best - energy), 2 * line.deviation, bend) };
}

/** The fit to the discarded weights alone. With no trend it is the best point, and their range is its error. */
export function extrapolateByWeight(
  points: readonly TruncatedEnergy[],
  tolerance: number,
): Pick<Extrapolation, "energy" | "error" | "fitted"> {
  const [{ energy: best }] = points;
  const fit = fitByWeight(points.map(({ discardedWeight, energy }) => [discardedWeight, energy]));
  const error = fit?.error ?? Math.max(...points.map(({ energy }) => Math.abs(energy - best)));
  return { energy: fit?.energy ?? best, error: Math.hypot(error, tolerance), fitted: fit !== undefined };
}

/**
 * The fit to the discarded weights, checked by one to the variances and by `limit`, which the search and the rising stages
 * of the run suggest. Each point is known to within `tolerance`.
 */
export function fitExtrapolation(
  points: readonly ExtrapolationPoint[],
  tolerance: number,
  limit = Infinity,
): Extrapolation {
  const best = points[0].sweepEnergy;
  const pairs = points.map(({ discardedWeight, sweepEnergy }) => [discardedWeight, sweepEnergy] as const);
  const byWeight = fitByWeight(pairs);
  const byVariance = risingLine(points.map(({ variance, energy }) => [variance, energy]));
  // A state that has lost nothing needs no line, however its smaller copies behave.
  const isExact = points[0].discardedWeight < tolerance / 10;
  const varianceEnergy = byVariance?.intercept ?? points[0].energy;
  if (byWeight === undefined) {
    const range = Math.max(...points.map(({ energy }) => Math.abs(energy - best)), Math.abs(varianceEnergy - best));
    const isLinear = isExact || range <= tolerance;
    const error = Math.max(range, best - limit) + tolerance;
    return { energy: best, error, varianceEnergy, fitted: false, isLinear, points };
  }
  const energy = Math.min(best, higherLine(pairs)?.intercept ?? best);
  // The truth is likeliest between the two lines, so half their distance counts.
  const own = Math.hypot(byWeight.error, (varianceEnergy - energy) / 2, tolerance);
  // A bar that is longer than the way to the worst point says that the line has added nothing.
  const isLinear = isExact || own < points[points.length - 1].energy - energy + 2 * tolerance;
  const error = Math.hypot(own, Math.max(0, energy - limit));
  return { energy, error, varianceEnergy, fitted: true, isLinear, points };
}

/**
 * The truncation error is a multiple of the energy that the windows gain, which is their variance divided by the energies
 * of the states that they lack. Two stages give that multiple. Molecules and models have had 1.5 to 6, and more only where
 * the earlier stage had not converged.
 */
const [LEAST_SLOPE, USUAL_SLOPE, MOST_SLOPE] = [2, 4, 10];
/** Two stages whose gains differ by less than this factor show no slope. It is also the margin of the estimate. */
const MARGIN = 1.5;

/**
 * From the lowest energy that any sweep has had, the search's among them, along the line of energy against gain to no
 * gain. The search has another order and bond dimension, so this knows more than the run's own last state does.
 */
export function likelyLimit({ sweepEnergy, discardedWeight, stages = [], search }: DmrgResult, root: number): number {
  // With no two-site sweep, the discarded weight stands for the gain.
  const last = stages.at(-1) ?? { sweepEnergy, gain: USUAL_SLOPE * discardedWeight };
  const points = [last, ...stages, ...(search?.stages.slice(root, root + 1) ?? [])];
  const best = points.reduce((a, b) => (b.sweepEnergy < a.sweepEnergy && b.gain < a.gain ? b : a));
  const coarser = points
    .filter(({ gain }) => gain > MARGIN * best.gain)
    .sort((a, b) => a.gain - b.gain)
    .at(0);
  const slope = coarser ? (coarser.sweepEnergy - best.sweepEnergy) / (coarser.gain - best.gain) : USUAL_SLOPE;
  const line = best.sweepEnergy - Math.min(MOST_SLOPE, Math.max(LEAST_SLOPE, slope)) * best.gain;
  return Math.min(line, search?.energies.at(root) ?? Infinity);
}

/** How far a root's energy lies above the exact one, from what the sweeps have measured anyway. */
export function estimateError(result: DmrgResult, root: number, tolerance: number): number {
  return MARGIN * Math.max(0, result.energy - likelyLimit(result, root)) + tolerance;
}
