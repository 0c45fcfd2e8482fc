import type { TimeRule } from "../../solvers/time-rule.js";
import { propagate, type Sample } from "../../algorithms/propagate.js";
import { NO_SHARE, type EnergyContribution } from "../perturbation/types.js";
import { NOTABLE_NORM } from "./perturbers.js";
import type { Perturber, PerturberSector } from "./sectors.js";
import type { WorkerInput, Piece } from "./tasks.js";

/** The rule in time is made for denominators above this, in hartree. */
export const SLOWEST_DECAY = 0.01;

/** Bounds on the relative error that one step may have. */
const TIGHTEST_STEP = 1e-11;
const LOOSEST_STEP = 1e-3;

/** −∫ ⟨bra| exp(−τ (gap + H − E)) |piece⟩ dτ, until the rest is negligible. It diverges if a denominator is negative. */
export async function* timeIntegral(
  { gap, probes, operator }: Piece,
  perturber: Perturber,
  sector: PerturberSector,
  { tolerance, energy: reference, rule: { times, weights } }: WorkerInput & { readonly rule: TimeRule },
): AsyncGenerator<unknown, EnergyContribution> {
  const { amplitude } = perturber;
  const width = (probes?.length ?? 0) / times.length;
  const share = { ...NO_SHARE, converged: false };
  const allowedFor = (size: number): number => Math.max(TIGHTEST_STEP, Math.min(LOOSEST_STEP, tolerance / size));
  const observer = {
    tolerance: allowedFor(amplitude ** 2 * (probes?.[operator] ?? 1)),
    async observe(sample: Sample): Promise<boolean> {
      const { index, logNorm } = sample;
      const [time, weight] = [times[index], weights[index]];
      const probe = probes?.subarray(index * width, (index + 1) * width);
      const scale = amplitude * Math.exp((probe ? 1 : 2) * logNorm + (reference - gap) * time);
      const value = scale * (probe ? await sector.overlap(probe, sample) : amplitude);
      // An overlap may pass through zero, so the end is judged by its bound.
      const bound = probe ? scale * Math.max(1, amplitude) * Math.hypot(...probe) : value;
      const denominator = gap + sample.rate - reference;
      share.energy -= weight * value;
      share.norm += weight * time * value;
      share.compressionError += weight * Math.abs(value) * (perturber.lostWeight + sample.lostWeight);
      share.integrationError += weight * Math.abs(value) * sample.error;
      if (bound > NOTABLE_NORM) share.smallestDenominator = Math.min(share.smallestDenominator, denominator);
      if (index + 1 === times.length) return false;

      // The decay slows down as the state relaxes, so only half of its present rate is counted on.
      const rate = Math.max(denominator, SLOWEST_DECAY) / 2;
      const rest = bound * Math.exp(-rate * (times[index + 1] - time)) * (weights[index + 1] + 1 / rate);
      share.converged = rest < tolerance / 3;
      if (share.converged) share.integrationError += rest;
      observer.tolerance = allowedFor(bound * Math.max(1, time));
      return !share.converged && denominator > 0;
    },
  };
  // ⟨φ|exp(−τH)|φ⟩ is the squared norm at half the time.
  yield* propagate(yield* perturber.stepper(), probes ? times : times.map((time) => time / 2), observer);
  return { ...share, bondDim: perturber.bondDim() };
}
