/** What DMRG-SCF is given, and what it returns. */
import type { IterationRecord } from "../../algorithms/progress.js";
import type { Basis } from "../basis/basis.js";
import type { Integrals } from "../../integrals/integrals.js";
import type { DmrgResult } from "../../algorithms/dmrg/types.js";

/** The file's orbitals, counted from 0. Each optimised orbital keeps the role, number and irrep that it starts with. */
export interface OrbitalRoles {
  readonly frozen: readonly number[];
  /** Doubly occupied, and not frozen. */
  readonly core: readonly number[];
  readonly active: readonly number[];
  readonly virtual: readonly number[];
}

export interface ScfSettings {
  /** Whether the states relax with the second-order Hamiltonian between integral transformations. */
  readonly coupled: boolean;
  readonly activeRotations: boolean;
  /** On the energy. Undefined: it follows the truncation error. */
  readonly tolerance: number | undefined;
  readonly maxIterations: number;
}

export interface ScfProblem {
  readonly basis: Basis;
  readonly roles: OrbitalRoles;
  readonly settings: ScfSettings;
  /** The `rotation` of an earlier run with the same roles. Undefined: the file's own orbitals. */
  readonly start: Float64Array | undefined;
}

/** Matrices are N × N by rows, with a column for each orbital: its coefficients in the file's orbitals. */
export interface FinalOrbitals {
  /** Canonical in the core and among the virtuals. The active ones are those of the states. */
  readonly rotation: Float64Array;
  /** The same, with the natural orbitals of the average as the active ones. */
  readonly natural: Float64Array;
  /** Of `natural`: the diagonals of the Fock matrix and of the density. */
  readonly energies: Float64Array;
  readonly occupations: Float64Array;
}

export interface ScfResult extends Pick<IterationRecord, "energy" | "gradient"> {
  readonly converged: boolean;
  readonly history: readonly IterationRecord[];
  readonly orbitals: FinalOrbitals;
  /** Of the optimised active space. */
  readonly integrals: Integrals;
  /** By entry, and then by root. */
  readonly states: readonly (readonly DmrgResult[])[];
}
