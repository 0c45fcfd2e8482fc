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

export const PT_METHODS = ["sc-nevpt2", "t-nevpt2", "mps-pt", "caspt2"] as const;

export interface PtSettings {
  readonly method: (typeof PT_METHODS)[number];
  readonly order: 2 | 3;
  readonly h0: "dyall" | "epstein-nesbet" | "fock";
  /** Of the perturbed states. */
  readonly bondDim: number;
  /** In hartree. */
  readonly tolerance: number;
  readonly extrapolate: boolean;
  /** Only CASPT2 has these, in hartree. */
  readonly ipea?: number;
  readonly shift?: number;
  readonly imaginaryShift?: number;
  /** Whether the roots of each sector are mixed. */
  readonly multistate?: true;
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

/** A function of CASPT2 that lies close to the reference, and has a large coefficient. */
export interface Intruder {
  readonly name: ClassName;
  /** The file's orbitals, from 0, that are most like those that its leading product empties and fills. */
  readonly from: readonly number[];
  readonly to: readonly number[];
  readonly denominator: number;
  readonly coefficient: number;
  readonly energy: number;
}

export interface Correction {
  readonly second: EnergyContribution;
  /** Absent where the correction stays inside the active space. */
  readonly classes?: Readonly<Record<ClassName, EnergyContribution>>;
  readonly third?: number;
  readonly intruders?: readonly Intruder[];
  /** A root's row of H_eff, and the roots' coefficients in the mixed state of its number. `second.energy` then leads to that state. */
  readonly multistate?: { readonly effectiveHamiltonian: readonly number[]; readonly mixing: readonly number[] };
  /** Of the first-order state, with the second-order energy of each sweep. */
  readonly history?: readonly SweepRecord[];
  /** Of the second-order energy, to no discarded weight. */
  readonly extrapolation?: Pick<Extrapolation, "energy" | "error" | "fitted"> & { readonly points: readonly PtPoint[] };
}
