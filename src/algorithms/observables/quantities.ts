/** @deprecated Use cube from ./datasets.ts. */
export { cube } from "./datasets.js";
/** @deprecated Use list from ./datasets.ts. */
export { list } from "./datasets.js";
/** @deprecated Use scalar from ./datasets.ts. */
export { scalar } from "./datasets.js";
/** @deprecated Use Dataset from ./datasets.ts. */
export type { Dataset } from "./datasets.js";
/** @deprecated Use Datasets from ./datasets.ts. */
export type { Datasets } from "./datasets.js";

const STATE_QUANTITIES = [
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

/** @deprecated Use TRANSITION_QUANTITIES from ./table.ts. */
export const TRANSITION_QUANTITIES = [
  "overlap",
  "transition_rdm1",
  "transition_rdm2",
  "oscillator_strength",
  "transition_spin_density",
] as const;

/** @deprecated Use QUANTITIES from ./table.ts. */
export const QUANTITIES = [...STATE_QUANTITIES, ...TRANSITION_QUANTITIES] as const;

/** @deprecated Use Quantity from ./table.ts. */
export type Quantity = (typeof QUANTITIES)[number];

/** @deprecated Use NEED_CHAIN from ./table.ts. */
export const NEED_CHAIN: readonly Quantity[] = ["determinants", "csfs", "variance", ...TRANSITION_QUANTITIES];
/** @deprecated Use NEED_OWN_ORBITALS from ./table.ts. */
export const NEED_OWN_ORBITALS: readonly Quantity[] = ["mutual_information", "determinants", "csfs", "variance"];
