import { zeros } from "../../kernel/index.js";
import type { Integrals } from "../../integrals/integrals.js";
import { isCreator, modesOf, type Polynomial, slotOf, sortingSign, spinOf } from "../fermion-polynomial.js";

/** Integrals, or some of them with zeros for the rest. */
export type Terms = Pick<Integrals, "irreps" | "restricted" | "one" | "two">;

/** weight × a†_p a†_r a_s a_q, whose integral is (pq|rs), or weight × a†_p a_q where r is −1. Slots stand for orbitals. */
export interface ExcitationTerm {
  readonly weight: number;
  readonly spinPq: number;
  readonly spinRs: number;
  readonly p: number;
  readonly q: number;
  readonly r: number;
  readonly s: number;
}

/**
 * The integrals in the coefficient that a normalised scalar operator has in H. That of a†_a a_c is h_ac, and that of
 * a†_a a†_b a_c a_d is (ad|bc) − (ac|bd), where paired modes must have the same spin.
 */
export function excitationTerms(operator: Polynomial): ExcitationTerm[] {
  const terms: ExcitationTerm[] = [];
  const add = (weight: number, p: number, q: number, r = -1, s = -1): void => {
    if (spinOf(p) !== spinOf(q) || spinOf(r) !== spinOf(s)) return;
    const spins = { spinPq: spinOf(p), spinRs: r < 0 ? 0 : spinOf(r) };
    terms.push({ weight, ...spins, p: slotOf(p), q: slotOf(q), r: slotOf(r), s: slotOf(s) });
  };
  for (const [mask, weight] of operator) {
    const modes = modesOf(mask);
    const ordered = [...modes.filter(isCreator), ...modes.filter((mode) => !isCreator(mode))];
    const signed = weight * sortingSign(ordered);
    const [a, b, c, d] = ordered;
    if (ordered.length === 2) {
      add(signed, a, b);
    } else {
      add(signed, a, d, b, c);
      add(-signed, a, c, b, d);
    }
  }
  return terms;
}

/** Adds up the terms that agree in all but their weights. */
export function mergedTerms(terms: readonly ExcitationTerm[]): ExcitationTerm[] {
  const sums = new Map<string, ExcitationTerm>();
  for (const term of terms) {
    const key = [term.spinPq, term.spinRs, term.p, term.q, term.r, term.s].join();
    sums.set(key, { ...term, weight: term.weight + (sums.get(key)?.weight ?? 0) });
  }
  return [...sums.values()].filter(({ weight }) => Math.abs(weight) > 1e-12);
}

const knownIntegralTerms = [0, 1].map(() => new WeakMap<readonly ExcitationTerm[], ExcitationTerm[]>());

/** As few terms as the symmetry of real integrals allows. */
export function integralTerms(terms: readonly ExcitationTerm[], restricted: boolean): ExcitationTerm[] {
  const canonical = (term: ExcitationTerm): ExcitationTerm => {
    const pairs = [[term.spinPq, term.p, term.q], ...(term.r < 0 ? [] : [[term.spinRs, term.r, term.s]])];
    const charges = pairs.map(([spin, ...slots]) => [restricted ? 0 : spin, ...slots.sort()]).sort();
    const [[spinPq, p, q], [spinRs, r, s] = [0, -1, -1]] = charges;
    return { weight: term.weight, spinPq, spinRs, p, q, r, s };
  };
  const known = knownIntegralTerms[Number(restricted)];
  const merged = known.get(terms) ?? mergedTerms(terms.map(canonical));
  known.set(terms, merged);
  return merged;
}

/** Slots 0 and 1 hold a left operator's orbitals, 2 the site, 3 and 4 a right operator's. */
export const LEFT_SLOTS = 0;
export const SITE_SLOT = 2;
export const RIGHT_SLOTS = 3;

/** The orbitals of each operator in an MPO sector. `earlier` is used by pairs alone. */
export interface Members {
  readonly earlier: readonly number[];
  readonly later: readonly number[];
}

/** The coefficients between all right (rows) and left (columns) operators, or undefined if they all vanish. */
export function coefficientMatrix(
  integrals: Terms,
  terms: readonly ExcitationTerm[],
  left: Members,
  site: number,
  right: Members,
): Float64Array | undefined {
  const columns = left.later.length;
  const matrix = zeros(right.later.length * columns);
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
