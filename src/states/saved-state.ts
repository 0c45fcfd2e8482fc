import type { SymmetryName } from "../symmetry/symmetries.js";
import type { Moduli } from "../symmetry/symmetry.js";

/** A matrix product state or a tree as plain arrays, for result files and checkpoints. */
export interface SavedState {
  readonly symmetry: SymmetryName;
  /** Active electrons. */
  readonly electrons: number;
  /** 2S under su2, 2Sz under u1. */
  readonly twiceSpin: number;
  /** Counted from 0, so that the product of irreps is their XOR. */
  readonly irrep: number;
  /** `order[site]` is the active orbital, counted from 0, that the site holds. */
  readonly order: readonly number[];
  /** The irrep of each site's orbital. */
  readonly siteIrreps: readonly number[];
  /** The site that holds the norm. Those before it are left isometries, those after it right isometries. */
  readonly center: number;
  /** One table for each of the K + 1 bonds, with rows of (electrons, twice the spin, irrep, dimension). */
  readonly bonds: readonly Int32Array[];
  /** The blocks of each of the K site tensors, one after another; in a complex state, then their imaginary parts. */
  readonly tensors: readonly Float64Array[];
  /**
   * Set for a tree, whose node p holds orbital p. There is then a bond above each node and a tensor for its site,
   * followed by the inner bond and the tensor of each fork. `seat` is the leg on which the centre's site sits.
   */
  readonly tree?: { readonly parents: readonly number[]; readonly seat: number };
  /** Set where the active orbitals were rotated: by rows, the coefficient of the input's orbital p in the state's orbital k. */
  readonly rotation?: Float64Array;
  readonly complex?: true;
  /**
   * Set for an infinite chain. A uniform state has the charges of one unit cell, the wavefunction of each of its sites, and then
   * that of each bond. A window is a chain whose two ends are bonds of such a state.
   */
  readonly infinite?: "uniform" | "window";
  /** Set for a model: the moduli of its two labels, and for each site a table like a bond's, with a row for each multiplet. */
  readonly lattice?: { readonly moduli: Moduli; readonly sites: readonly Int32Array[] };
}

/** The same state with each orbital numbered by its site. */
export function bySites(state: SavedState): SavedState {
  return { ...state, order: [...state.order.keys()] };
}
