import type { SavedState } from "../../network/saved-state.js";

/** The state to look for, in the active space. */
export interface Target {
  readonly electrons: number;
  /** 2S under su2, 2Sz under u1. */
  readonly twiceSpin: number;
  /** Counted from 0. */
  readonly irrep: number | "lowest";
}

/** A run of sweeps with the same settings. One sweep goes one way. */
export interface Stage {
  readonly bondDim: number;
  readonly sweeps: number;
  /** The weight of the perturbation in the density matrix. */
  readonly noise: number;
  /** The norm of the residual at which the local solver stops. */
  readonly residual: number;
  readonly sites: 1 | 2;
  readonly precision: "single" | "double";
}

export type Guess =
  | { readonly kind: "auto" }
  | { readonly kind: "random" }
  /** One of 0, a, b, 2 for each active orbital, in the file's order. */
  | { readonly kind: "occupations"; readonly occupations: string }
  /** Brings its own orbital order. */
  | { readonly kind: "state"; readonly state: SavedState };

export interface DmrgSettings {
  readonly symmetry: "su2" | "u1";
  readonly bondDim: number;
  readonly discardedWeight: number;
  /** On the energy. Undefined: it follows the truncation error. */
  readonly tolerance: number | undefined;
  readonly seed: number;
  /** A list holds active orbitals, counted from 0. */
  readonly order: "auto" | "fiedler" | "genetic" | "none" | readonly number[];
  readonly guess: Guess;
  /** Undefined: chosen and adapted as the run goes. */
  readonly schedule: readonly Stage[] | undefined;
}

export interface SweepRecord extends Omit<Stage, "sweeps"> {
  /** Counted from 1. */
  readonly sweep: number;
  /** The lowest local energy, with the constant. */
  readonly energy: number;
  /** The largest of the sweep. */
  readonly discardedWeight: number;
  /** The largest bond dimension that the state has, which may be below the limit `bondDim`. */
  readonly keptDim: number;
  /** Applications of the effective Hamiltonian. */
  readonly products: number;
  readonly seconds: number;
}

/** All that is needed to go on with a run. */
export interface Snapshot {
  readonly state: SavedState;
  /** JSON that only the method reads. */
  readonly progress: string;
}

/** `snapshot` is valid until the generator is resumed. It is undefined while there is nothing worth saving. */
export type Progress = { readonly snapshot: (() => Snapshot) | undefined } & (
  | { readonly kind: "setup"; readonly activity: string }
  | {
      readonly kind: "step";
      readonly sweep: number;
      readonly done: number;
      readonly steps: number;
      readonly energy: number;
    }
  | { readonly kind: "sweep"; readonly record: SweepRecord }
);

export interface DmrgResult {
  /** ⟨H⟩ of `state`, with the constant. */
  readonly energy: number;
  readonly sweepEnergy: number;
  readonly bondDim: number;
  readonly discardedWeight: number;
  readonly converged: boolean;
  readonly history: readonly SweepRecord[];
  /** Names the irrep and the orbital order that were chosen. */
  readonly state: SavedState;
}
