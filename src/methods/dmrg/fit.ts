import type { Extrapolation, ExtrapolationPoint } from "./types.js";

/** The customary error bar, as a share of the way from the best energy to the extrapolated one. */
const SHARE_OF_DISTANCE = 0.2;

interface Line {
  readonly intercept: number;
  readonly slope: number;
  /** The intercept's standard error. */
  readonly deviation: number;
}

/** Least squares. Undefined unless three or more points show the energy rising with x. */
function risingLine(points: readonly (readonly [x: number, y: number])[]): Line | undefined {
  const { length } = points;
  const mean = (term: (x: number, y: number) => number): number =>
    points.reduce((sum, [x, y]) => sum + term(x, y), 0) / length;
  const [meanX, meanY] = [mean((x) => x), mean((_, y) => y)];
  const spread = mean((x) => (x - meanX) ** 2);
  const slope = mean((x, y) => (x - meanX) * (y - meanY)) / spread;
  if (length < 3 || !(slope > 0 && slope < Infinity)) return undefined;
  const scatter = mean((x, y) => (y - meanY - slope * (x - meanX)) ** 2) / (length - 2);
  return { intercept: meanY - slope * meanX, slope, deviation: Math.sqrt(scatter * (1 + meanX ** 2 / spread)) };
}

/**
 * Fits E = E0 + c w to the discarded weights w (Jeckelmann, Lect. Notes Phys. 739, 597), and likewise to the variances.
 * The points come by descending bond dimension, and each is known to within `tolerance`.
 */
export function fitExtrapolation(points: readonly ExtrapolationPoint[], tolerance: number): Extrapolation {
  const best = points[0].sweepEnergy;
  const byWeight = risingLine(points.map(({ discardedWeight, sweepEnergy }) => [discardedWeight, sweepEnergy]));
  const byVariance = risingLine(points.map(({ variance, energy }) => [variance, energy]));
  const varianceEnergy = byVariance?.intercept ?? points[0].energy;
  if (byWeight === undefined) {
    const range = Math.max(...points.map(({ energy }) => Math.abs(energy - best)), Math.abs(varianceEnergy - best));
    return { energy: best, error: range + tolerance, varianceEnergy, fitted: false, points };
  }
  const energy = Math.min(best, byWeight.intercept);
  const doubts = [SHARE_OF_DISTANCE * (best - energy), 2 * byWeight.deviation, varianceEnergy - energy, tolerance];
  return { energy, error: Math.hypot(...doubts), varianceEnergy, fitted: true, points };
}
