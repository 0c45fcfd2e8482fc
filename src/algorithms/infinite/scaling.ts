/** What follows from several bond dimensions of an infinite state: the error of its energy, its limit, and the central charge. */
import { extrapolateByWeight, REVERSE_SHARES } from "../extrapolation.js";
import { ERROR_PER_VARIANCE, type Stage } from "./ground.js";

/** In units of the strongest term: the rounding error of an energy. */
const ROUNDING = 1e-12;
/** The energy is not quite straight in the variance, so an estimate is this many times the distance to the line's end. */
const MARGIN = 2;
/**
 * A critical chain has S = (c / 6) ln ξ, with ξ a power of the bond dimension, while a gapped one's entropy levels off. So the
 * lengths must span this factor, and the slope of the upper half of the points must be this share of that of the lower.
 */
const [LEAST_SPAN, LEAST_STRAIGHTNESS] = [2, 0.6];
const LEAST_CHARGE = 0.25;

/** How far the last stage's energy probably lies above the exact one. */
export function errorOf(stages: readonly Stage[], scale: number): number {
  const { energy, variance, drift } = stages[stages.length - 1];
  const before = stages.findLast((stage) => stage.variance > 2 * variance && stage.energy > energy);
  const slope = before ? (before.energy - energy) / (before.variance - variance) : 0;
  const known = before && before.limit > 1 ? slope : Math.max(slope, ERROR_PER_VARIANCE / scale);
  return MARGIN * (known * variance + drift) + ROUNDING * scale;
}

export interface Scaling {
  readonly points: readonly Required<Stage>[];
  readonly energy: number;
  readonly error: number;
  /** Undefined unless the points look critical. */
  readonly centralCharge: { readonly value: number; readonly error: number } | undefined;
}

/** From the stages that have a correlation length (Pollmann, Mukerjee, Turner and Moore, Phys. Rev. Lett. 102, 255701). */
export function scalingOf(stages: readonly Stage[], scale: number): Scaling {
  const points = stages.filter((stage): stage is Required<Stage> => stage.correlationLength !== undefined);
  const best = points.slice(-REVERSE_SHARES.length).reverse();
  const { energy, error } = extrapolateByWeight(
    best.map((point) => ({ energy: point.energy / scale, discardedWeight: point.variance / scale ** 2 })),
    ROUNDING + best[0].drift / scale,
  );
  const pairs = points.map(({ correlationLength, entropy }) => [Math.log(correlationLength), 6 * entropy] as const);
  const half = Math.ceil(pairs.length / 2);
  const [whole, lower, upper] = [pairs, pairs.slice(0, half), pairs.slice(-half)].map(slopeOf);
  const isCritical =
    pairs.length >= 4 &&
    pairs[pairs.length - 1][0] - pairs[0][0] > Math.log(LEAST_SPAN) &&
    upper.slope > Math.max(LEAST_CHARGE, LEAST_STRAIGHTNESS * lower.slope);
  const centralCharge = {
    value: whole.slope,
    error: Math.max(2 * whole.deviation, Math.abs(upper.slope - lower.slope)),
  };
  return {
    points,
    energy: scale * energy,
    error: scale * error,
    centralCharge: isCritical ? centralCharge : undefined,
  };
}

/** Of the least-squares line, with its standard deviation. */
function slopeOf(pairs: readonly (readonly [number, number])[]): { slope: number; deviation: number } {
  const mean = (of: (x: number, y: number) => number): number =>
    pairs.reduce((sum, [x, y]) => sum + of(x, y), 0) / pairs.length;
  const [x0, y0] = [mean((x) => x), mean((_, y) => y)];
  const spread = mean((x) => (x - x0) ** 2);
  const slope = mean((x, y) => (x - x0) * (y - y0)) / spread;
  return {
    slope,
    deviation: Math.sqrt(mean((x, y) => (y - y0 - slope * (x - x0)) ** 2) / spread / (pairs.length - 2)),
  };
}
