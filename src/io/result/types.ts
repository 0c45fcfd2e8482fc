import type { SweepRecord } from "../../methods/dmrg/types.js";
import type { SavedState } from "../../network/saved-state.js";

/** Raised only by a change that an older reader would misread. New groups and fields do not raise it. */
export const RESULT_FORMAT_VERSION = 1;

/** Energies are total energies in hartree. */
export interface StateSummary {
  /** 2S + 1, or 2Sz + 1 under u1. */
  readonly multiplicity: number;
  /** Numbered as the integral file's ORBSYM is. */
  readonly irrep: number;
  /** Where the point group is known. */
  readonly irrep_name?: string;
  /** Core included. */
  readonly electrons: number;
  /** Counted from 0. */
  readonly root: number;
  /** ⟨H⟩ of the saved state. */
  readonly energy: number;
  /** The lowest local energy of the last sweep. */
  readonly sweep_energy: number;
  readonly bond_dim: number;
  readonly discarded_weight: number;
  readonly converged: boolean;
  readonly sweeps: number;
}

/** What `--json` prints. */
export interface Summary {
  readonly output: string;
  /** The program's. */
  readonly version: string;
  readonly symmetry: "su2" | "u1";
  /** Whether every state is. */
  readonly converged: boolean;
  /** Wall time of the run that wrote the result. */
  readonly seconds: number;
  readonly warnings: readonly string[];
  readonly states: readonly StateSummary[];
}

export interface StoredState {
  readonly history: readonly SweepRecord[];
  readonly mps: SavedState;
}

/** All that a result file holds. */
export interface Result {
  readonly summary: Summary;
  /** The job with every default filled in, in the form of a job file. */
  readonly job: object;
  readonly integralsHash: string;
  /** In the order of `summary.states`. */
  readonly states: readonly StoredState[];
}
