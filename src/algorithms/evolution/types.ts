import type { Environments } from "../../environments/environments.js";
import type { Complex } from "../../kernel/index.js";
import type { SavedState } from "../../states/saved-state.js";
import type { Truncation } from "../../tensor/truncation.js";
import type { AnyProblem } from "../dmrg/problem.js";
import type { Datasets } from "../observables/datasets.js";
import type { Observer } from "../observables/site-operators.js";

/** The ways to truncate a two-site window. */
export const TRUNCATION_METHODS = ["auto", "density", "svd", "randomized", "qr"] as const;

export interface EvolutionSettings extends Truncation {
  readonly method: "tdvp" | "tebd" | "w1" | "w2";
  /** The sites of a window. Only TDVP can do with one. */
  readonly sites: 1 | 2;
  /** The power of the step by which the error falls. */
  readonly order: 1 | 2 | 4;
  readonly imaginary: boolean;
  /** Runs of equal steps. */
  readonly stages: readonly { readonly step: number; readonly steps: number }[];
  readonly truncation: (typeof TRUNCATION_METHODS)[number];
  /** The steps from one record to the next. */
  readonly every: number;
  readonly seed: number;
}

export interface EvolutionProblem {
  readonly problem: AnyProblem;
  readonly settings: EvolutionSettings;
  readonly observer: Observer;
}

/** What some sweeps did to the first root. */
export interface StepStatistics {
  /** ln of the factor by which its norm would have grown, without the constant of H. */
  logNorm: number;
  /** The sum over all truncations. */
  discardedWeight: number;
  /** Applications of an operator to a window. */
  products: number;
}

/** Evolves a normalised state that has its centre on the first site, and leaves it so. */
export interface Integrator {
  /** The environments of H in the state, if a step leaves them built. The caller releases them. */
  readonly environments?: Environments;
  /** Approximates exp(τ H). It is symmetric in time, except for the W propagators. */
  advance(tau: Complex, statistics: StepStatistics): AsyncGenerator<unknown, void>;
}

/** How far an evolution has come. */
export interface TimeStep {
  readonly step: number;
  readonly time: number;
  readonly statistics: StepStatistics;
}

export interface TimeRecord extends StepStatistics {
  readonly step: number;
  readonly time: number;
  /** One for each root. */
  readonly energies: readonly number[];
  readonly bondDim: number;
  /** ⟨ψ(0)|ψ(t)⟩, both normalised. */
  readonly overlap: Complex;
  readonly seconds: number;
  /** What was measured in the first root. */
  readonly datasets: Datasets;
}

export interface EvolutionResult {
  readonly roots: readonly SavedState[];
  readonly records: readonly TimeRecord[];
}
