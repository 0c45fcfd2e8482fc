/** What a result holds of an infinite model. Lengths count sites along the chain, and momenta are in units of π. */
import type { Meaning } from "../../algorithms/observables/datasets.js";

/** Of a state. Its `energy` is that of one site too. */
export interface InfiniteFields {
  readonly energy_per_site: number;
  readonly cell: number;
  /** The longest. */
  readonly correlation_length: number;
  /** By the charge of the operators. A length is null where their correlations do not decay. */
  readonly correlation_lengths: readonly { readonly sector: string; readonly length: number | null }[];
  /** Across the cut between two cells: the entropy, and the leading weights, with those of a multiplet's members added up. */
  readonly entanglement_entropy: number;
  readonly entanglement_spectrum: readonly { readonly sector: string; readonly weight: number }[];
  readonly central_charge: { readonly value: number; readonly error: number };
  /** The columns of the correlations under `observed`, and of the structure factors. These have a row for each momentum around the chain. */
  readonly distances: readonly number[];
  readonly momenta: readonly number[];
  readonly structure_factor: Readonly<Record<string, readonly (readonly number[])[]>>;
}

/** The quasiparticles of one charge. */
export interface Dispersion {
  readonly sector: string;
  /** The lowest of the energies, and its momentum. */
  readonly gap: number;
  readonly gap_momentum: number;
  readonly momenta: readonly number[];
  /** By momentum and root, above the ground state. */
  readonly energies: readonly (readonly number[])[];
  readonly converged: boolean;
}

export interface WindowSummary {
  /** At the end. The sites of the start are numbered from 1. */
  readonly first_site: number;
  readonly sites: number;
  /** Of the disturbance, above the background. */
  readonly energy: number;
  /** With `absorb`: the share of the disturbance's weight that has gone. */
  readonly absorbed?: number;
  /** The strongest peak of S(q, ω) at each momentum along the chain and around it. */
  readonly peaks?: readonly {
    readonly momentum: number;
    readonly around: number;
    readonly energy: number;
    readonly weight: number;
  }[];
}

const unit = "hartree";
const STRUCTURE =
  "sum over j of exp(i q.(r_j - r_i)) (<A_i B_j> - <A_i><B_j>), mean over i; [m,k] is at q = (pi momenta[k], 2 pi m / width)";

export const INFINITE_STATE_DATASETS: Readonly<Record<string, Meaning>> = {
  correlation_length: { formula: "the longest, in sites along the chain" },
  "correlation_lengths/sector": { formula: "charge of the operators" },
  "correlation_lengths/length": {
    formula: "-cell / ln |eigenvalue| of the transfer matrix; infinite where nothing decays",
  },
  central_charge: { formula: "6 times the slope of scaling/entropy against ln scaling/correlation_length" },
  distances: {
    formula:
      "along the chain; [i, k width + y] of a correlation has j in row y of the ring distances[k] after that of i",
  },
  momenta: { formula: "along the chain", unit: "pi" },
  structure_factor: { formula: `real part of the ${STRUCTURE}` },
  structure_factor_imaginary: { formula: `imaginary part of the ${STRUCTURE}, where it does not vanish` },
  "scaling/bond_dim": { formula: "max over bonds of the states kept" },
  "scaling/energy": { formula: "<H> for each site", unit },
  "scaling/variance": { formula: "two-site part of <H^2> - <H>^2 for each site", unit: "hartree^2" },
  "scaling/entropy": { formula: "-tr rho ln rho of half the chain, mean over the cuts between rings" },
  "scaling/correlation_length": { formula: "the longest, in sites along the chain" },
};

const RESPONSE =
  "<O_j+ exp(-i (H - E) t) O> - <O_j+><O> by record and by response/site, for the operator O that was applied";

export const WINDOW_DATASETS: Readonly<Record<string, Meaning>> = {
  site: { formula: "number of each site of the last window; those of the first count from 1" },
  "response/site": { formula: "number of each site j" },
  "response/real": { formula: `real part of ${RESPONSE}` },
  "response/imaginary": { formula: `imaginary part of ${RESPONSE}` },
  "structure_factor/momentum": { formula: "along the chain", unit: "pi" },
  "structure_factor/energy": { formula: "above the background", unit },
  "structure_factor/intensity": {
    formula:
      "S(q, omega) with a Gaussian window; [m,k,n] is at q = (pi momentum[k], 2 pi m / width) and omega = energy[n]",
    unit: "1/hartree",
  },
};
