/** What a result holds. The names in a summary are those of the JSON that users read. */
import type { SweepRecord } from "../../algorithms/dmrg/types.js";
import type { Datasets } from "../../algorithms/observables/datasets.js";
import type { GroupSummary, MeasuredFields, TransitionFields } from "../../algorithms/observables/table.js";
import type { SavedIsometricState } from "../../states/isometric/state.js";
import type { SavedState } from "../../states/saved-state.js";
import type { Dispersion, InfiniteFields, WindowSummary } from "./infinite.js";

/** Energies are total energies in hartree, or in a model's units. A model with no such labels has multiplicity 1, irrep 1 and 0 electrons. */
export interface StateSummary extends MeasuredFields, Partial<InfiniteFields> {
  /** 2S + 1, or 2Sz + 1 under u1. */
  readonly multiplicity: number;
  /** Numbered as the integral file's ORBSYM is. */
  readonly irrep: number;
  /** Where the point group is known. */
  readonly irrep_name?: string;
  /** Core included. */
  readonly electrons: number;
  /** Of a model: its labels in words, and those that a molecule does not have. */
  readonly sector?: string;
  readonly sz?: number;
  readonly bosons?: number;
  readonly charge?: number;
  /** Set for the states at the end of an evolution, which come after the others. */
  readonly time?: number;
  /** Counted from 0. */
  readonly root: number;
  /** ⟨H⟩ of the saved state. */
  readonly energy: number;
  /** The lowest local energy of the last sweep. */
  readonly sweep_energy: number;
  readonly bond_dim: number;
  readonly discarded_weight: number;
  readonly converged: boolean;
  /** How far the energy probably lies above the exact one. The end of an evolution and older results have none. */
  readonly error_estimate?: number;
  /** Reasons not to trust the state, each with what to try. Only older results lack the list. */
  readonly doubts?: readonly string[];
  readonly sweeps: number;
  /** ⟨P_S⟩ of a projected state's tensors. */
  readonly spin_weight?: number;
  readonly extrapolated?: { readonly energy: number; readonly error: number };
  readonly pt?: PtSummary;
  readonly isometric?: IsometricSummary;
  /** Under `scf.state_specific`: of its own orbitals. */
  readonly scf?: ScfSummary;
  /** In a scan: the state of the first point that it continues, and its overlap with that curve's state at the point before. */
  readonly curve?: number;
  readonly overlap?: number;
}

/** Of an isometric network. The first two are weights: of a ground state's last step, or of a whole evolution. */
export interface IsometricSummary {
  /** What the moves of the orthogonality surface have truncated, and what the fits of the gates have missed. */
  readonly move_error: number;
  readonly gate_error: number;
  /** How far `energy` may be from ⟨H⟩ of the saved state, and the bond dimension of the boundaries that gave it. */
  readonly contraction_error: number;
  readonly boundary_bond_dim: number;
  /** The length of the last time step. */
  readonly step: number;
}

/** An energy difference and its error bar. A model's is in its own units, and has no others. */
export interface Gap {
  readonly gap: number;
  readonly error: number;
  readonly ev?: number;
  readonly cm?: number;
  readonly kcal_mol?: number;
  readonly kj_mol?: number;
  readonly nm?: number;
}

/** How far a state lies above the lowest one. Both are indices in `states`. */
export interface GapSummary extends Gap {
  readonly state: number;
  readonly lowest: number;
  readonly extrapolated?: Gap;
  /** Between the corrected energies. */
  readonly pt?: Gap;
}

export interface Coupling {
  readonly name: string;
  readonly value: number;
  readonly error: number;
}

/** One least-squares fit of a spin Hamiltonian. */
export interface CouplingFit {
  readonly energies: "dmrg" | "extrapolated" | "pt";
  readonly hamiltonian: string;
  readonly couplings: readonly Coupling[];
  /** For each of the fitted states, its energy less the fit's. */
  readonly residuals: readonly number[];
}

export interface CouplingsSummary {
  /** cm-1, or model. */
  readonly unit: string;
  /** The indices of the states that were fitted. */
  readonly states: readonly number[];
  /** Of two centres: their spins. Of more: the factor by which the measured correlations were scaled. */
  readonly spins?: readonly number[];
  readonly scale?: number;
  readonly fits: readonly CouplingFit[];
}

type Axes = readonly (readonly number[])[];

/** Principal g values are ascending, each with its axis. */
export interface SpinOrbitSummary {
  readonly method: "interaction" | "variational";
  /** Whose energies the states had. */
  readonly diagonal: "dmrg" | "pt";
  /** Total energies, ascending, with each member of a degenerate level. */
  readonly energies: readonly number[];
  /** State interaction gives the `states` of a level, and the variational method its verdict. */
  readonly levels: readonly ({
    readonly gap_cm: number;
    readonly states: readonly { readonly state: number; readonly weight: number }[];
  } & Partial<
    Pick<StateSummary, "bond_dim" | "discarded_weight" | "converged" | "error_estimate" | "doubts" | "extrapolated">
  >)[];
  /** Of the lowest Kramers doublet. */
  readonly g?: readonly number[];
  readonly doublets?: readonly {
    readonly levels: readonly number[];
    readonly g: readonly number[];
    readonly axes: Axes;
  }[];
  /** The zero-field splitting of the lowest multiplet, in hartree and in cm⁻¹, and its axes x, y and z. */
  readonly d?: number;
  readonly e?: number;
  readonly d_cm?: number;
  readonly e_cm?: number;
  readonly d_axes?: Axes;
  /** The lowest state, the least weight that it has in its levels, and its g-tensor. */
  readonly multiplet?: {
    readonly state: number;
    readonly weight?: number;
    readonly g?: readonly number[];
    readonly axes?: Axes;
  };
  /** At 300 K, in cm³ K/mol. */
  readonly chi_t?: number;
}

export interface PointSummary extends Summary {
  readonly value: number;
  /** Where its states came from: a search of their own, or the point before or after it. */
  readonly start: "own" | "previous" | "next";
  /** The least overlap that an active orbital of the point before has with this point's active space. */
  readonly active_overlap?: number;
}

export interface ScanSummary {
  readonly parameter: string;
  readonly points: readonly PointSummary[];
}

export interface EvolutionSummary {
  readonly method: string;
  readonly imaginary: boolean;
  readonly time: number;
  readonly steps: number;
  /** The largest that was recorded. */
  readonly bond_dim: number;
  /** The sum over all truncations. */
  readonly discarded_weight: number;
  /** In real time: the largest distance from the first energy. */
  readonly energy_drift?: number;
  /** In imaginary time: ln ‖exp(−Ht) ψ‖. */
  readonly log_norm?: number;
  /** Where an operator O was applied to a state: ⟨O†O⟩, and that state's energy. */
  readonly strength?: number;
  readonly reference_energy?: number;
  /** Of the spectrum: the standard deviation of a line, and its maxima. A gap is counted from the reference energy. */
  readonly line_width?: number;
  readonly peaks?: readonly { readonly energy: number; readonly gap?: number; readonly weight: number }[];
  readonly window?: WindowSummary;
}

/** A part of the second-order energy. */
export interface PtShare {
  readonly e2: number;
  /** The squared norm of its part of the first-order state. */
  readonly norm: number;
  /** Absent where nothing contributes, and in the slightest classes of mps-pt. */
  readonly smallest_denominator?: number;
  /** An estimate of what the bond dimension of the perturbed states costs. */
  readonly compression_error: number;
}

export interface PtSummary extends PtShare {
  readonly method: "sc-nevpt2" | "t-nevpt2" | "mps-pt" | "caspt2";
  readonly h0: "dyall" | "epstein-nesbet" | "fock";
  /** The total, to the order asked for. After a multistate theory it is that of the mixed state of this number. */
  readonly energy: number;
  readonly e3?: number;
  /** An estimate, for t-nevpt2. */
  readonly integration_error?: number;
  readonly extrapolated?: { readonly e2: number; readonly error: number };
  /** The largest of the perturbed states. */
  readonly bond_dim: number;
  readonly converged: boolean;
  /** By holes and particles, such as "ija". */
  readonly classes?: Readonly<Record<string, PtShare>>;
  /** Of CASPT2: its shifts in hartree, 1 / (1 + norm), and the worst intruders. */
  readonly ipea?: number;
  readonly shift?: number;
  readonly imaginary_shift?: number;
  readonly reference_weight?: number;
  readonly intruders?: readonly IntruderSummary[];
  /** Of a multistate theory, over the entry's roots: this root's row of H_eff, and their coefficients in the mixed state. */
  readonly effective_hamiltonian?: readonly number[];
  readonly mixing?: readonly number[];
}

export interface IntruderSummary {
  readonly class: string;
  /** The orbitals of the integral file, from 1, that are most like those that it empties and fills. */
  readonly from: readonly number[];
  readonly to: readonly number[];
  readonly denominator: number;
  readonly coefficient: number;
  readonly e2: number;
}

export interface ScfSummary {
  /** The weighted average. */
  readonly energy: number;
  /** Integral transformations after the first. */
  readonly iterations: number;
  readonly converged: boolean;
  /** The norm of the energy's derivatives by the rotations. */
  readonly gradient: number;
}

export interface RotationSummary {
  readonly iterations: number;
  /** How far the rotations have lowered the weighted average of the energies. */
  readonly gain: number;
}

export interface TransitionSummary extends TransitionFields {
  /** Indices in `states`. */
  readonly bra: number;
  readonly ket: number;
}

/** What `--json` prints. */
export interface Summary {
  readonly output: string;
  /** The program's. */
  readonly version: string;
  /** su2, u1 or projected; for a model also such as z2, u1×z3 or none. */
  readonly symmetry: string;
  /** Whether every state is, with its correction, and the orbitals. */
  readonly converged: boolean;
  /** Wall time of the run that wrote the result. */
  readonly seconds: number;
  readonly warnings: readonly string[];
  readonly states: readonly StateSummary[];
  readonly transitions?: readonly TransitionSummary[];
  readonly scf?: ScfSummary;
  readonly model?: { readonly name: string; readonly sites: number; readonly infinite?: { readonly width: number } };
  readonly evolution?: EvolutionSummary;
  /** Of an infinite model. */
  readonly excitations?: readonly Dispersion[];
  /** With `dmrg.rotate`. */
  readonly rotation?: RotationSummary;
  /** The edges of a tree. Orbitals are numbered as in the integral file, and other nodes from −1 down. */
  readonly tree?: readonly (readonly [number, number])[];
  /** With `dmrg.starts`: by entry, and then from the lowest up. */
  readonly starts?: readonly StartSummary[];
  /** With more than one state. */
  readonly gaps?: readonly GapSummary[];
  readonly couplings?: CouplingsSummary;
  readonly spin_orbit?: SpinOrbitSummary;
  /** What each active orbital is made of, where the integral file says. */
  readonly orbital_labels?: readonly string[];
  /** A scan has no `states` of its own. */
  readonly scan?: ScanSummary;
  /** Under MPI. */
  readonly ranks?: readonly RankSummary[];
  /** Under MPI it is that of rank 0. */
  readonly device?: DeviceSummary;
}

/** Where one start ended at its small bond dimension. */
export interface StartSummary extends Pick<StateSummary, "energy" | "converged" | "spin_weight"> {
  /** Counts those under the job's `states` from 0. */
  readonly entry: number;
  readonly label: string;
  /** The determinant that it began as. */
  readonly occupations: string;
  readonly groups: readonly GroupSummary[];
}

/** What one rank did in the run that wrote the result. Sizes are in bytes. */
export interface RankSummary {
  readonly threads: number;
  readonly flops: number;
  readonly bytes_sent: number;
  readonly bytes_received: number;
  /** Spent sending, receiving, and waiting for other ranks. */
  readonly network_seconds: number;
  readonly peak_memory: number;
  readonly device?: DeviceSummary;
}

/** What a device did in the run that wrote the result. Sizes are in bytes. */
export interface DeviceSummary {
  readonly name: string;
  readonly launches: number;
  /** Of the plans and of the solver's vector operations: those that it took, and those that were left to the processor. */
  readonly flops: number;
  readonly host_flops: number;
  readonly bytes_sent: number;
  readonly bytes_received: number;
  readonly peak_memory: number;
}

export interface StoredState {
  readonly history: readonly SweepRecord[];
  readonly mps: SavedState;
  /** Measurements and the extrapolation, by their paths in the state's group. */
  readonly datasets: Datasets;
}

export interface StoredNetwork extends Omit<StoredState, "mps"> {
  readonly network: SavedIsometricState;
  /** Of the sites in the plane, where neighbours are 1 apart. */
  readonly positions: readonly (readonly number[])[];
}

export interface StoredTransition {
  readonly bra: number;
  readonly ket: number;
  readonly datasets: Datasets;
}

export interface OrbitalFacts {
  /** How many the integral file has. */
  readonly total: number;
  /** Numbered from 1, ascending. */
  readonly active: readonly number[];
  /** Whether α and β electrons have the same ones. */
  readonly restricted: boolean;
}

/** All that a result file holds. */
export interface Result {
  readonly summary: Summary;
  /** The job with every default filled in, in the form of a job file. */
  readonly job: object;
  readonly integralsHash: string;
  readonly orbitals: OrbitalFacts;
  /** In the order of `summary.states`. */
  readonly states: readonly StoredState[];
  /** Isometric networks stand here in place of `states`, which is then empty. */
  readonly networks?: readonly StoredNetwork[];
  readonly transitions: readonly StoredTransition[];
  /** Where the orbitals were optimised. */
  readonly scf?: Datasets;
  /** The records of an evolution. */
  readonly evolution?: Datasets;
  /** The levels with spin–orbit coupling, and the magnetic curves. */
  readonly spinOrbit?: Datasets;
  /** Of a scan, in the order of `summary.scan.points`. */
  readonly points?: readonly Result[];
}
