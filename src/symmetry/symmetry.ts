import type { Sector } from "./sector.js";

/** ⟨(a′ b′) c′‖[A ⊗ B]‖(a b) c⟩ / (⟨a′‖A‖a⟩ ⟨b′‖B‖b⟩), with the sign of moving B past a. */
export type ProductFactor = (
  braA: Sector,
  ketA: Sector,
  braB: Sector,
  ketB: Sector,
  bra: Sector,
  ket: Sector,
) => number;

/** Each label is conserved modulo its number, and fully where that is 0. Only complex orbitals may have a momentum. */
export type Moduli = readonly [particles: number, spin: number, momentum?: number];

/**
 * All that the tensors know of a symmetry. Operators are held as reduced matrix elements,
 * ⟨j′ m′|T_q|j m⟩ = ⟨j′‖T‖j⟩ C(j m, k q | j′ m′) (McCulloch, J. Stat. Mech. 2007, P10014).
 */
export interface Symmetry {
  readonly name: "su2" | "u1";
  /** Set for a lattice model. */
  readonly moduli?: Moduli;
  /** The spin label of the sector that holds the state |S, M⟩. */
  spinLabel(twiceSpin: number, twiceProjection: number): number;
  /** 2S + 1. All factors below depend on a sector through this and its fermion parity alone. */
  multipletSize(sector: Sector): number;
  /** 2M of each member of a multiplet, ascending. */
  projections(sector: Sector): number[];
  /** The sector that couples with this one to the vacuum. */
  conjugate(sector: Sector): Sector;
  fuse(a: Sector, b: Sector): Sector[];
  /** C(a ma, b mb | c, ma + mb), for a sector c of `fuse(a, b)` and twice the projections. */
  clebschGordan(a: Sector, ma: number, b: Sector, mb: number, c: Sector): number;
  /** For operators of charges `a` and `b`, coupled to `total`. */
  productFactor(a: Sector, b: Sector, total: Sector): ProductFactor;
  /** ⟨bra‖T†‖ket⟩ / ⟨ket‖T‖bra⟩, where (T†)_q = (−1)^(k−q) (T_−q)†. */
  adjointFactor(bra: Sector, ket: Sector, charge: Sector): number;
  /** The sign in [[a ⊗ site]_c ⊗ c̄]_0 = ± [a ⊗ [c̄ ⊗ site]_ā]_0, which hands a site from the left block to the right. */
  turnSign(a: Sector, site: Sector, c: Sector): number;
}
