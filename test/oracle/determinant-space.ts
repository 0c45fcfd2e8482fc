import { excite } from "./fock.js";
import { addScaled, dot } from "./lowest-eigenvalues.js";

export type Operator = (vector: Float64Array) => Float64Array;
type One = (p: number, q: number) => number;
type Two = (p: number, q: number, r: number, s: number) => number;

export const range = (length: number, first = 0) => Array.from({ length }, (_, i) => first + i);

export const occupation = (bits: number, orbital: number) =>
  ((bits >> (2 * orbital)) & 1) + ((bits >> (2 * orbital + 1)) & 1);

/** All determinants of given N and Sz, with spin-free operators made from E_pq. */
export class DeterminantSpace {
  readonly determinants: number[];
  /** For each pair pq, the nonzero elements of E_pq. */
  private readonly excitations: (readonly [to: number, from: number, sign: number])[][];

  constructor(
    readonly orbitals: number,
    readonly electrons: number,
    twiceSz: number,
  ) {
    const count = (bits: number, spin: number) => range(orbitals).filter((p) => (bits >> (2 * p + spin)) & 1).length;
    this.determinants = range(4 ** orbitals).filter(
      (bits) => 2 * count(bits, 0) === electrons + twiceSz && 2 * count(bits, 1) === electrons - twiceSz,
    );
    const index = new Map(this.determinants.map((bits, i) => [bits, i]));
    this.excitations = range(orbitals ** 2).map((pq) => {
      const [p, q] = [Math.floor(pq / orbitals), pq % orbitals];
      return this.determinants.flatMap((bits, from) =>
        [0, 1].flatMap((spin) =>
          [...excite(new Map([[bits, 1]]), [2 * p + spin], [2 * q + spin])].map(
            ([image, sign]) => [index.get(image)!, from, sign] as const,
          ),
        ),
      );
    });
  }

  excited(p: number, q: number, vector: Float64Array, image = new Float64Array(vector.length)): Float64Array {
    for (const [to, from, sign] of this.excitations[p * this.orbitals + q]) image[to] += sign * vector[from];
    return image;
  }

  /** Σ h_pq E_pq + ½ Σ (pq|rs) (E_pq E_rs − δ_qr E_ps) */
  operator(one: One, two: Two): Operator {
    const all = range(this.orbitals);
    const pairs = all.flatMap((p) => all.map((q) => [p, q]));
    const single = pairs.map(([p, q]) => all.reduce((sum, r) => sum - two(p, r, r, q) / 2, one(p, q)));
    const double = pairs.map(([p, q]) => pairs.map(([r, s]) => two(p, q, r, s) / 2));
    return (vector) => {
      const images = pairs.map(([r, s]) => this.excited(r, s, vector));
      const result = new Float64Array(vector.length);
      pairs.forEach(([p, q], pq) => {
        const inner = vector.map((value) => single[pq] * value);
        double[pq].forEach((integral, rs) => integral === 0 || addScaled(inner, integral, images[rs]));
        this.excited(p, q, inner, result);
      });
      return result;
    };
  }

  /** From S² = N (4 − N) / 4 − ½ Σ (E_pq E_qp − E_pp). */
  spinSquared(vector: Float64Array): number {
    const exchange = this.operator(
      () => 0,
      (p, q, r, s) => Number(p === s && q === r),
    );
    return (this.electrons * (4 - this.electrons)) / 4 - dot(vector, exchange(vector));
  }
}
