/** What can be measured on one state. */
export const STATE_QUANTITIES = [
  "rdm1",
  "rdm2",
  "spin_density",
  "s2",
  "correlations",
  "entropy",
  "mutual_information",
  "entanglement_spectrum",
  "determinants",
  "csfs",
  "variance",
  "fragment_energy",
] as const;

/** What can be measured between two states with the same electrons and spin, or for the last, spins that differ by 1. */
export const TRANSITION_QUANTITIES = [
  "overlap",
  "transition_rdm1",
  "transition_rdm2",
  "oscillator_strength",
  "transition_spin_density",
] as const;

export const QUANTITIES = [...STATE_QUANTITIES, ...TRANSITION_QUANTITIES] as const;

export type Quantity = (typeof QUANTITIES)[number];

export const NEED_CHAIN: readonly Quantity[] = ["determinants", "csfs", "variance", ...TRANSITION_QUANTITIES];
/** These cannot be taken back to the input's orbitals through the density matrices. */
export const NEED_OWN_ORBITALS: readonly Quantity[] = ["mutual_information", "determinants", "csfs", "variance"];

/** An array by rows. A single number has no dimensions. */
export interface Dataset {
  readonly data: Float64Array | Int32Array | readonly string[];
  readonly shape: readonly number[];
}

/** By name in the result file. */
export type Datasets = Readonly<Record<string, Dataset>>;

export function scalar(value: number): Dataset {
  return { data: Float64Array.of(value), shape: [] };
}

export function list(data: Dataset["data"]): Dataset {
  return { data, shape: [data.length] };
}

/** With `indices` dimensions of `size`, and before them any that the length calls for. */
export function cube(data: Float64Array, size: number, indices: number): Dataset {
  const copies = data.length / size ** indices;
  return { data, shape: [...(copies === 1 ? [] : [copies]), ...new Array<number>(indices).fill(size)] };
}
