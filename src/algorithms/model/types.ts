import type { Sector } from "../../symmetry/sector.js";
import type { DmrgSettings } from "../dmrg/types.js";

/** The states of a model to look for: the lowest roots of whichever sector has the lowest state. */
export interface ModelTarget {
  /** Those that the job leaves open, by ascending spin label. */
  readonly sectors: readonly Sector[];
  /** The place of the likeliest among them, which also wins a tie. */
  readonly likeliest: number;
  /** Whether neighbours in the list have similar energies, as successive spins do. */
  readonly isOrdered: boolean;
  readonly weights: readonly number[];
}

export interface ModelCalculation {
  readonly target: ModelTarget;
  readonly settings: DmrgSettings;
}
