/** What sweeps need of a Hamiltonian that brings its own sites and its own MPO. */
import type { Sector } from "../symmetry/sector.js";
import type { Lattice } from "./lattice/local-space.js";
import type { Mpo } from "./mpo.js";
import type { TreeOperator } from "./tree-operator.js";

/** A lattice model, or the Hamiltonian of complex orbitals or spinors. It is Hermitian, and has the lattice's symmetry. */
export interface SiteHamiltonian {
  readonly lattice: Lattice;
  readonly constant: number;
  /** Whether it has imaginary matrix elements. */
  readonly complex: boolean;
  /** Without the constant. */
  readonly mpo: Mpo;
  /** The size of its couplings. */
  readonly energyScale: number;
  readonly couplesOnlyNeighbors: boolean;
  /** It serves one tree, whose bonds it remembers. */
  treeOperator(): TreeOperator;
  /** How strongly each two of the input's sites are coupled, by rows. */
  closeness(): Float64Array;
  /** Where it has integrals: up to so many low determinants of a sector, in the input's order, to start from. */
  determinants?(target: Sector, count: number): Uint8Array[];
  /** The same Hamiltonian with the input's site `order[place]` at each place. */
  inOrder(order: readonly number[]): SiteHamiltonian;
  dividedBy(scale: number): SiteHamiltonian;
}
