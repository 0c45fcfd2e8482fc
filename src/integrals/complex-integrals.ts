/** The integrals of complex orbitals and of spinors, which have only fourfold permutation symmetry. */
import { type Integrals, symmetricIntegrals } from "./integrals.js";

/** 0 for the real part, and 1 for the imaginary one. */
export type Part = 0 | 1;

/**
 * H = constant + Σ h_pq p† q + ½ Σ (pq|rs) p† r† s q, with h_pq = h_qp* and (pq|rs) = (rs|pq) = (qp|sr)*.
 * Unless each index is a spinor, both electrons are also summed over their spins.
 */
export interface ComplexIntegrals {
  readonly spinors: boolean;
  /** One for each orbital or spinor, counted from 0. */
  readonly irreps: Uint8Array;
  /** Set where each irrep also has 8 times a momentum, which is conserved modulo this number. */
  readonly momenta?: number | undefined;
  readonly constant: number;
  /** False if all imaginary parts vanish, as they often do for orbitals of definite Lz or momentum. */
  readonly complex: boolean;
  one(part: Part, p: number, q: number): number;
  two(part: Part, p: number, q: number, r: number, s: number): number;
}

/**
 * The Hamiltonian of the `active` orbitals, in that order, with the `core` full and all others empty. With n electrons in
 * each core orbital, f_pq = h_pq + Σ_c [n (pq|cc) − (pc|cq)], and the constant gains ½ n Σ_c (h_cc + f_cc).
 */
export function complexActiveSpace(
  whole: ComplexIntegrals,
  core: readonly number[],
  active: readonly number[],
): ComplexIntegrals {
  const filling = whole.spinors ? 1 : 2;
  const field = (part: Part, p: number, q: number): number =>
    core.reduce(
      (sum, c) => sum + filling * whole.two(part, p, q, c, c) - whole.two(part, p, c, c, q),
      whole.one(part, p, q),
    );
  const fields = ([0, 1] as const).map((part) => active.map((p) => active.map((q) => field(part, p, q))));
  return {
    spinors: whole.spinors,
    momenta: whole.momenta,
    irreps: Uint8Array.from(active, (p) => whole.irreps[p]),
    constant: core.reduce((sum, c) => sum + (filling * (whole.one(0, c, c) + field(0, c, c))) / 2, whole.constant),
    complex: whole.complex,
    one: (part, p, q) => fields[part][p][q],
    two: (part, p, q, r, s) => whole.two(part, active[p], active[q], active[r], active[s]),
  };
}

/** Real integrals as large as the largest of each set of eight. They say which operators are needed, and which orbitals are close. */
export function magnitudesOf(integrals: ComplexIntegrals): Integrals {
  const two = (p: number, q: number, r: number, s: number): number =>
    Math.sqrt(integrals.two(0, p, q, r, s) ** 2 + integrals.two(1, p, q, r, s) ** 2);
  return symmetricIntegrals(
    integrals.irreps.map((irrep) => irrep & 7),
    0,
    (p, q) => Math.hypot(integrals.one(0, p, q), integrals.one(1, p, q)),
    (p, q, r, s) => Math.max(two(p, q, r, s), two(q, p, r, s)),
  );
}

/**
 * Restricted integrals over spin orbitals, of which 2p is the α and 2p + 1 the β of orbital p, with the spin–orbit
 * coupling Σ_k Σ_pq Σ_st i X^k_pq (σ^k / 2)_st p†_s q_t. The matrices X of x, y and z are antisymmetric, and by rows.
 */
export function withSpinOrbit(spinFree: Integrals, [x, y, z]: readonly Float64Array[]): ComplexIntegrals {
  if (!spinFree.restricted) throw new RangeError("Spin–orbit coupling needs the same orbitals for both spins.");
  const { orbitals } = spinFree;
  return {
    spinors: true,
    irreps: new Uint8Array(2 * orbitals),
    constant: spinFree.constant,
    complex: true,
    one(part, i, j) {
      const [p, q, sign] = [i >> 1, j >> 1, i & 1 ? -1 : 1];
      const half = (matrix: Float64Array): number => (matrix[p * orbitals + q] - matrix[q * orbitals + p]) / 4;
      if ((i ^ j) & 1) return part === 0 ? sign * half(y) : half(x);
      return part === 0 ? spinFree.one(0, p, q) : sign * half(z);
    },
    two: (part, i, j, k, l) =>
      part === 1 || ((i ^ j) | (k ^ l)) & 1 ? 0 : spinFree.two(0, 0, i >> 1, j >> 1, k >> 1, l >> 1),
  };
}
