/** The settings, the reference and the results that all methods of perturbation theory share. */
import type { Extrapolation, SweepRecord } from "../../algorithms/dmrg/types.js";
import type { Integrals } from "../../integrals/integrals.js";
import type { SavedState } from "../../states/saved-state.js";
import type { Basis } from "../basis/basis.js";
import type { OrbitalRoles } from "../scf/types.js";

/** Excitations by their holes in the core (i, j) and their particles in the virtual orbitals (a, b). */
export const CLASS_NAMES = ["ijab", "ija", "iab", "ij", "ab", "ia", "i", "a"] as const;

export type ClassName = (typeof CLASS_NAMES)[number];

export const holeCount = (name: ClassName): number => name.replace(/[ab]/g, "").length;
export const particleCount = (name: ClassName): number => name.length - holeCount(name);

export interface PtSettings {
  readonly method: "sc-nevpt2" | "t-nevpt2" | "mps-pt";
  readonly order: 2 | 3;
  readonly h0: "dyall" | "epstein-nesbet";
  /** Of the perturbed states. */
  readonly bondDim: number;
  /** In hartree. */
  readonly tolerance: number;
  readonly extrapolate: boolean;
}

export interface PtProblem {
  readonly basis: Basis;
  readonly roles: OrbitalRoles;
  readonly settings: PtSettings;
}

/** The state that is corrected. */
export interface Reference {
  /** Of the active space, in the order of the state's sites. */
  readonly integrals: Integrals;
  /** Centred on the first site. */
  readonly state: SavedState;
  /** ⟨H⟩, with the constant. */
  readonly energy: number;
  /** How far it lies above the lowest root of its sector. */
  readonly excitation: number;
}

/** A part of the second-order energy. Energies are in hartree. */
export interface EnergyContribution {
  readonly energy: number;
  /** ⟨ψ1|ψ1⟩ of its part of the first-order state. */
  readonly norm: number;
  /** Infinite where nothing contributes. */
  readonly smallestDenominator: number;
  readonly compressionError: number;
  readonly integrationError: number;
  /** The largest of the perturbed states. */
  readonly bondDim: number;
  readonly converged: boolean;
}

export const NO_CONTRIBUTION: EnergyContribution = {
  energy: 0,
  norm: 0,
  smallestDenominator: Infinity,
  compressionError: 0,
  integrationError: 0,
  bondDim: 0,
  converged: true,
};

export function addContributions(a: EnergyContribution, b: EnergyContribution): EnergyContribution {
  return {
    energy: a.energy + b.energy,
    norm: a.norm + b.norm,
    smallestDenominator: Math.min(a.smallestDenominator, b.smallestDenominator),
    compressionError: a.compressionError + b.compressionError,
    integrationError: a.integrationError + b.integrationError,
    bondDim: Math.max(a.bondDim, b.bondDim),
    converged: a.converged && b.converged,
  };
}

export function byClass<Value>(make: (name: ClassName) => Value): Record<ClassName, Value> {
  return Object.fromEntries(CLASS_NAMES.map((name) => [name, make(name)])) as Record<ClassName, Value>;
}

export type PtPoint = Pick<SweepRecord, "bondDim" | "discardedWeight" | "energy">;

export interface Correction {
  readonly second: EnergyContribution;
  /** Absent where the correction stays inside the active space. */
  readonly classes?: Readonly<Record<ClassName, EnergyContribution>>;
  readonly third?: number;
  /** Of the first-order state, with the second-order energy of each sweep. */
  readonly history?: readonly SweepRecord[];
  /** Of the second-order energy, to no discarded weight. */
  readonly extrapolation?: Pick<Extrapolation, "energy" | "error" | "fitted"> & { readonly points: readonly PtPoint[] };
}
