import type { Extrapolation, ExtrapolationPoint } from "./types.js";

/** The customary error bar, as a share of the way from the best energy to the extrapolated one. */
const SHARE_OF_DISTANCE = 0.2;

/** A smaller discarded weight or variance is rounding error. */
const SMALLEST_X = 1e-14;

interface Line {
  readonly intercept: number;
  readonly slope: number;
  /** The intercept's standard error. */
  readonly deviation: number;
}

/**
 * Least squares, with each point's uncertainty in proportion to its x: a line holds only to a share of the truncation
 * error. Undefined unless three or more points show the energy rising with x.
 */
export function risingLine(all: readonly (readonly [x: number, y: number])[]): Line | undefined {
  const points = all.map(([x, y]) => ({ x, y, weight: 1 / Math.max(x, SMALLEST_X) ** 2 }));
  const total = points.reduce((sum, { weight }) => sum + weight, 0);
  const mean = (term: (x: number, y: number) => number): number =>
    points.reduce((sum, { x, y, weight }) => sum + weight * term(x, y), 0) / total;
  const origin = points[0].y;
  const [meanX, meanY] = [mean((x) => x), mean((_, y) => y - origin)];
  const spread = mean((x) => (x - meanX) ** 2);
  const slope = mean((x, y) => (x - meanX) * (y - origin - meanY)) / spread;
  if (points.length < 3 || !(slope > 0 && slope < Infinity)) return undefined;
  const scatter = mean((x, y) => (y - origin - meanY - slope * (x - meanX)) ** 2) / (points.length - 2);
  return {
    intercept: origin + meanY - slope * meanX,
    slope,
    deviation: Math.sqrt(scatter * (1 + meanX ** 2 / spread)),
  };
}

/** The line through the two best points, or a level one through the best if the energy does not rise between them. */
function nearLine([[x, y], [nextX, nextY]]: readonly (readonly [x: number, y: number])[]): Omit<Line, "deviation"> {
  const rise = (nextY - y) / (nextX - x);
  const slope = rise > 0 && rise < Infinity ? rise : 0;
  return { intercept: y - slope * x, slope };
}

/** Points that flatten out towards the first would make the whole line overshoot. The first two then give the line. */
export function higherLine(points: readonly (readonly [x: number, y: number])[]): Line | undefined {
  const whole = risingLine(points);
  if (whole === undefined) return undefined;
  const near = nearLine(points);
  return near.intercept > whole.intercept ? { ...whole, ...near } : whole;
}

/**
 * Fits E = E0 + c w to the discarded weights w (Jeckelmann, Lect. Notes Phys. 739, 597). The points come by descending
 * bond dimension. Undefined if they show no trend.
 */
export function fitByWeight(
  points: readonly (readonly [weight: number, energy: number])[],
): { energy: number; error: number } | undefined {
  const line = risingLine(points);
  if (line === undefined) return undefined;
  const [[, best]] = points;
  const energy = Math.min(best, line.intercept);
  // The energy is seldom quite straight in the weight, and the two best points show which way it bends.
  const bend = nearLine(points).intercept - energy;
  return { energy, error: Math.hypot(SHARE_OF_DISTANCE * (best - energy), 2 * line.deviation, bend) };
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
    return {
      energy: best,
      error: Math.max(range, best - limit) + tolerance,
      varianceEnergy,
      fitted: false,
      isLinear,
      points,
    };
  }
  const energy = Math.min(best, higherLine(pairs)?.intercept ?? best);
  // The truth is likeliest between the two lines, so half their distance counts.
  const own = Math.hypot(byWeight.error, (varianceEnergy - energy) / 2, tolerance);
  // A bar that is longer than the way to the worst point says that the line has added nothing.
  const isLinear = isExact || own < points[points.length - 1].energy - energy + 2 * tolerance;
  return {
    energy,
    error: Math.hypot(own, Math.max(0, energy - limit)),
    varianceEnergy,
    fitted: true,
    isLinear,
    points,
  };
}
