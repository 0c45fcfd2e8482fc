/** The settings and the results of DMRG. */
import type { Integrals } from "../../integrals/integrals.js";
import type { MpoForm } from "../../operators/hamiltonian.js";
import type { SavedState } from "../../states/saved-state.js";
import type { SymmetryName } from "../../symmetry/symmetries.js";
import type { Factorisation } from "../../tensor/truncation.js";

/** The states to look for, in the active space. */
export interface Target {
  readonly electrons: number;
  /** 2S under su2, 2Sz under u1. */
  readonly twiceSpin: number;
  /** Counted from 0. */
  readonly irrep: number | "lowest";
  /** One for each root, in any scale. */
  readonly weights: readonly number[];
  /** Set where the irrep also holds states of other angular momenta, which are not wanted. */
  readonly momentum?: MomentumTarget | undefined;
}

export interface MomentumTarget {
  /** What the wanted states have: Λ² for Lz², and in an atom first L(L + 1) for L². */
  readonly eigenvalues: readonly number[];
  /** For each, the matrices A of its components i A in these orbitals. Undefined if the integrals have lost the symmetry. */
  generatorsIn(integrals: Integrals): readonly (readonly Float64Array[])[] | undefined;
  /** How many roots of the irrep may be searched. */
  readonly mostRoots: number;
  /** For when so many roots hold too few wanted states. `found` is undefined if the symmetry is lost. */
  refusal(roots: number, found?: number): Error;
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

export type SweepPlan = Omit<Stage, "sweeps">;

export type Guess =
  | { readonly kind: "auto" }
  | { readonly kind: "random" }
  /** One of 0, a, b, 2 for each active orbital, in the file's order. One that `isHeld` is to stay in its own minimum. */
  | { readonly kind: "occupations"; readonly occupations: string; readonly isHeld?: boolean }
  /** The roots of an earlier run, which bring their orbital order. Unless it `mayLeave` them, they also fix a sector that is open. */
  | { readonly kind: "states"; readonly states: readonly SavedState[]; readonly mayLeave?: boolean | undefined };

export interface TreeSettings {
  /** A list holds the parent of each node, as a `Topology` does. */
  readonly shape: "auto" | "balanced" | "spanning" | readonly number[];
  /** What says which orbitals should be close. */
  readonly weights: "exchange" | "mutual_information";
}

export interface DmrgSettings {
  readonly symmetry: SymmetryName;
  readonly bondDim: number;
  readonly discardedWeight: number;
  /** On the energy. Undefined: it follows the truncation error. */
  readonly tolerance: number | undefined;
  /** Set for a run that only makes a start: its tightest default tolerance, and a discarded weight at which its bonds are large enough. */
  readonly asStart?: { readonly tolerance: number; readonly ampleWeight: number };
  readonly seed: number;
  /** A list holds active orbitals, counted from 0. */
  readonly order: "auto" | "fiedler" | "genetic" | "mutual_information" | "none" | readonly number[];
  /** Whether all of a job's entries get one order, as transitions between them need. */
  readonly sharesOrder?: boolean;
  /** Set where the state is a tree, which then has no `order`. */
  readonly tree?: TreeSettings | undefined;
  readonly guess: Guess;
  /** How several roots are found: with shared bonds, one by one, or as one subspace. With `refine`, one by one at the end. */
  readonly excited: "average" | "project" | "riemannian";
  readonly refine: boolean;
  readonly extrapolate: boolean;
  /** Whether each point of the extrapolation keeps its state, to be measured. */
  readonly keepsReverseStates?: boolean;
  /** Of the projector's quadrature. Undefined: as many as make it exact. */
  readonly points?: number | undefined;
  readonly mpo: MpoForm;
  /** The parts of a sweep that are made side by side. */
  readonly segments: number;
  /** With "single", sweeps may round the operators that go to scratch. */
  readonly scratchPrecision?: "single" | "double" | undefined;
  /** How sweeps truncate and move the centre. */
  readonly factorisation?: Factorisation;
  /** Undefined: chosen and adapted as the run goes. */
  readonly schedule: readonly Stage[] | undefined;
  /** Whether the schedule's last stage ends as soon as it has converged. Several roots may then get one more sweep, to the better end. */
  readonly stopEarly?: boolean | undefined;
}

/** One entry under a job's `states`. */
export interface Calculation {
  readonly target: Target;
  readonly settings: DmrgSettings;
}

export interface SweepRecord extends SweepPlan {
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

export interface ExtrapolationPoint {
  readonly bondDim: number;
  /** These two are means over a sweep each way. */
  readonly discardedWeight: number;
  readonly sweepEnergy: number;
  /** ⟨H⟩ and the two-site variance of the truncated state. */
  readonly energy: number;
  readonly variance: number;
  readonly state?: SavedState;
}

export interface Extrapolation {
  /** At no discarded weight. */
  readonly energy: number;
  readonly error: number;
  /** At no variance. */
  readonly varianceEnergy: number;
  /** False if the state is exact or the points show no trend; `energy` is then the best that was reached. */
  readonly fitted: boolean;
  /** False if the points bend or scatter so much that the line says little. */
  readonly isLinear?: boolean;
  readonly points: readonly ExtrapolationPoint[];
}

/** What the search for a start has found, on a chain of its own bond dimension. */
export interface SearchRecord {
  readonly bondDim: number;
  /** ⟨H⟩ of each wanted root. */
  readonly energies: readonly number[];
  readonly discardedWeight: number;
  readonly stages: readonly StageRecord[];
  /** Set if only one of several starts has led to this state: how far above it the next one ended. */
  readonly spread?: number | undefined;
  /** For a tree: the lowest root. */
  readonly chain?: SavedState;
}

export interface Start {
  /** They share their isometries: the wanted roots, and then any extra roots. */
  readonly roots: readonly SavedState[];
  /** Whether the bonds already have room for the exact states. */
  readonly complete: boolean;
  readonly search?: SearchRecord | undefined;
}

/** How one root stood after the last sweep at some bond dimension. */
export interface StageRecord {
  readonly sweepEnergy: number;
  /** What the two-site windows have gained in all, and truncation has taken back. */
  readonly gain: number;
}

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
  readonly extrapolation?: Extrapolation;
  /** Under a `MomentumTarget`: what was measured for each of its eigenvalues, and whether the root is only in the way. */
  readonly momentum?: readonly number[] | undefined;
  readonly isUnwanted?: boolean | undefined;
  /** Where unwanted roots have been dropped: the energy of the irrep's lowest. */
  readonly lowestEnergy?: number;
  /** An older checkpoint has neither. */
  readonly stages?: readonly StageRecord[];
  readonly search?: SearchRecord | undefined;
}
