import type { BondHamiltonian } from "../../operators/lattice/bond-hamiltonian.js";
import type { MoveSettings } from "../../states/isometric/yang-baxter.js";

export interface IsometricSettings extends MoveSettings {
  /** The most states on a bond of the boundaries that measure the network. */
  readonly boundaryBondDim: number;
  /** The imaginary time steps of the ground state's stages. Undefined: halved for as long as the energy falls. */
  readonly steps: readonly number[] | undefined;
  /** On the energy. Undefined: it follows the truncation error. */
  readonly tolerance: number | undefined;
}

export interface IsometricProblem {
  readonly hamiltonian: BondHamiltonian;
  readonly settings: IsometricSettings;
}
