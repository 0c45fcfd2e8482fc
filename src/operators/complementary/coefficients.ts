import type { Integrals } from "../../chemistry/integrals.js";
import { isCreator, modesOf, type Polynomial, slotOf, sortingSign, spinOf } from "../fermion-polynomial.js";

/** weight × (pq|rs), or weight × h_pq where r is −1, with slots in place of orbitals. */
export interface IntegralTerm {
  readonly weight: number;
  readonly spinPq: number;
  readonly spinRs: number;
  readonly p: number;
  readonly q: number;
  readonly r: number;
  readonly s: number;
}

/**
 * The coefficient in H of a normalised scalar operator. That of a†_a a_c is h_ac, and that of a†_a a†_b a_c a_d is
 * (ad|bc) − (ac|bd), where paired modes must have the same spin.
 */
export function integralTerms(operator: Polynomial, restricted: boolean): IntegralTerm[] {
  const terms = new Map<string, IntegralTerm>();
  const add = (weight: number, ...pairs: (readonly [number, number])[]): void => {
    if (pairs.some(([x, y]) => spinOf(x) !== spinOf(y))) return;
    const charges = pairs.map(([x, y]) => [restricted ? 0 : spinOf(x), ...[slotOf(x), slotOf(y)].sort()]).sort();
    const [[spinPq, p, q], [spinRs, r, s] = [0, -1, -1]] = charges;
    const key = charges.join();
    terms.set(key, { weight: weight + (terms.get(key)?.weight ?? 0), spinPq, spinRs, p, q, r, s });
  };

  for (const [mask, weight] of operator) {
    const modes = modesOf(mask);
    const ordered = [...modes.filter(isCreator), ...modes.filter((mode) => !isCreator(mode))];
    const signed = weight * sortingSign(ordered);
    if (ordered.length === 2) {
      add(signed, [ordered[0], ordered[1]]);
    } else {
      const [a, b, c, d] = ordered;
      add(signed, [a, d], [b, c]);
      add(-signed, [a, c], [b, d]);
    }
  }
  return [...terms.values()].filter(({ weight }) => Math.abs(weight) > 1e-12);
}

/** Slots 0 and 1 hold a left operator's orbitals, 2 the site, 3 and 4 a right operator's. */
export const LEFT_SLOTS = 0;
export const SITE_SLOT = 2;
export const RIGHT_SLOTS = 3;

/** The orbitals of each operator in a family. `earlier` is used by pairs alone. */
export interface Members {
  readonly earlier: readonly number[];
  readonly later: readonly number[];
}

/** The coefficients between all right (rows) and left (columns) operators, or undefined if they all vanish. */
export function coefficientMatrix(
  integrals: Integrals,
  terms: readonly IntegralTerm[],
  left: Members,
  site: number,
  right: Members,
): Float64Array | undefined {
  const columns = left.later.length;
  const matrix = new Float64Array(right.later.length * columns);
  const orbitals = Int32Array.of(0, 0, site, 0, 0);
  for (const { weight, spinPq, spinRs, p, q, r, s } of terms) {
    for (let row = 0; row < right.later.length; row++) {
      orbitals[RIGHT_SLOTS] = right.earlier[row];
      orbitals[RIGHT_SLOTS + 1] = right.later[row];
      for (let column = 0; column < columns; column++) {
        orbitals[LEFT_SLOTS] = left.earlier[column];
        orbitals[LEFT_SLOTS + 1] = left.later[column];
        const integral =
          r < 0
            ? integrals.one(spinPq, orbitals[p], orbitals[q])
            : integrals.two(spinPq, spinRs, orbitals[p], orbitals[q], orbitals[r], orbitals[s]);
        matrix[row * columns + column] += weight * integral;
      }
    }
  }
  return matrix.some((value) => value !== 0) ? matrix : undefined;
}
