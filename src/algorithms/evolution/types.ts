import type { Complex } from "../../kernel/index.js";
import type { SavedState } from "../../states/saved-state.js";
import type { HamiltonianBlocks } from "../../environments/distributed-environments.js";
import type { Sketch } from "../../tensor/sketched-truncation.js";
import type { Truncation } from "../../tensor/truncation.js";
import type { AnyProblem } from "../dmrg/problem.js";
import type { Datasets } from "../observables/quantities.js";
import type { Observer } from "../observables/site-operators.js";

export interface EvolutionSettings extends Truncation {
  readonly method: "tdvp" | "tebd" | "w1" | "w2";
  /** Of a window. Only TDVP can do with one. */
  readonly sites: 1 | 2;
  /** Of the error in the step. */
  readonly order: 1 | 2 | 4;
  readonly imaginary: boolean;
  /** Runs of equal steps. */
  readonly stages: readonly { readonly step: number; readonly steps: number }[];
  readonly truncation: "auto" | "svd" | Sketch;
  /** The steps from one record to the next. */
  readonly every: number;
  readonly seed: number;
}

export interface Evolving {
  readonly problem: AnyProblem;
  readonly settings: EvolutionSettings;
  readonly observer: Observer;
}

/** What some sweeps did to the first root. */
export interface StepStatistics {
  /** ln of the factor by which its length would have grown, without the constant of H. */
  logNorm: number;
  /** The sum over all truncations. */
  discardedWeight: number;
  /** Applications of an operator to a window. */
  products: number;
}

/** Moves a state of length 1 that has its centre on the first site, and leaves it so. It must be released. */
export interface Integrator {
  /** Those of H in the state, where a step leaves them built. */
  readonly blocks?: HamiltonianBlocks;
  /** Approximates exp(τ H). It is symmetric in time, except for the W propagators. */
  advance(tau: Complex, statistics: StepStatistics): AsyncGenerator<unknown, void>;
  release(): Promise<void>;
}

export interface TimeRecord extends StepStatistics {
  readonly step: number;
  readonly time: number;
  /** Of each root. */
  readonly energies: readonly number[];
  readonly bondDim: number;
  /** ⟨ψ(0)|ψ(t)⟩, both of length 1. */
  readonly overlap: Complex;
  readonly seconds: number;
  /** Of the first root. */
  readonly datasets: Datasets;
}

export interface Evolved {
  readonly roots: readonly SavedState[];
  readonly records: readonly TimeRecord[];
}
