/** The coefficient of a normalised scalar operator in H, which is the projection of H on it, as a sum of integrals. */
import { zeros } from "../../kernel/index.js";
import type { Integrals } from "../../integrals/integrals.js";
import { cached, isCreator, modesOf, type Polynomial, slotOf, sortingSign, spinOf } from "../fermion-polynomial.js";

/** Integrals, or some of them with zeros for the rest. */
export interface IntegralSource extends Pick<Integrals, "irreps" | "restricted" | "one" | "two"> {
  /** Set for complex orbitals, whose (pq|rs) differs from (qp|rs). They are the same for both spins. */
  readonly fourfold?: boolean;
  /** The imaginary parts, if there are any. */
  readonly imaginary?: Pick<Integrals, "one" | "two"> | undefined;
}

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
export const excitationTerms = cached((operator: Polynomial): readonly ExcitationTerm[] => {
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
});

/** Adds up the terms that agree in all but their weights. */
export function mergedTerms(terms: readonly ExcitationTerm[]): ExcitationTerm[] {
  const sums = new Map<number, ExcitationTerm>();
  for (const { weight, spinPq, spinRs, p, q, r, s } of terms) {
    // A slot lies between −1 and 30.
    const key = ((((2 * spinPq + spinRs) * 32 + p) * 32 + q) * 32 + r) * 32 + s;
    sums.set(key, { weight: weight + (sums.get(key)?.weight ?? 0), spinPq, spinRs, p, q, r, s });
  }
  return [...sums.values()].filter(({ weight }) => Math.abs(weight) > 1e-12);
}

const knownIntegralTerms = cached((_: Polynomial): ExcitationTerm[][] => []);

/** The same with as few terms as the symmetry of real integrals allows. */
export function integralTerms(operator: Polynomial, restricted: boolean): readonly ExcitationTerm[] {
  return (knownIntegralTerms(operator)[Number(restricted)] ??= mergedTerms(
    excitationTerms(operator).map((term) => canonical(term, restricted)),
  ));
}

/** The same for complex orbitals, which leave only (pq|rs) = (rs|pq). */
export const fourfoldTerms = cached((operator: Polynomial): readonly ExcitationTerm[] =>
  mergedTerms(
    excitationTerms(operator).map(({ weight, p, q, r, s }) => {
      const slots = r >= 0 && (p - r || q - s) > 0 ? { p: r, q: s, r: p, s: q } : { p, q, r, s };
      return { weight, spinPq: 0, spinRs: 0, ...slots };
    }),
  ),
);

/** The same integral with p ≤ q and r ≤ s, and with its two pairs in ascending order. */
function canonical(term: ExcitationTerm, restricted: boolean): ExcitationTerm {
  const pairOf = (spin: number, p: number, q: number) => ({
    spin: restricted || p < 0 ? 0 : spin,
    low: Math.min(p, q),
    high: Math.max(p, q),
  });
  const a = pairOf(term.spinPq, term.p, term.q);
  const b = pairOf(term.spinRs, term.r, term.s);
  const [pq, rs] = b.low >= 0 && (a.spin - b.spin || a.low - b.low || a.high - b.high) > 0 ? [b, a] : [a, b];
  return { weight: term.weight, spinPq: pq.spin, spinRs: rs.spin, p: pq.low, q: pq.high, r: rs.low, s: rs.high };
}

/** The slot of the site. A left string's orbitals end just before it, and a right string's start just after it. */
export const SITE_SLOT = 3;
/** The index of the orbitals in slots 0 and 1 where no string fills them. They are those of an operator at the left end. */
export const OUTER = -1;

/** The orbitals of the operators in an MPO sector: `members[k][i]` is the k-th orbital of operator i. The unit has none. */
export type Members = readonly (readonly number[])[];

export const countOf = (members: Members): number => (members.length > 0 ? members[0].length : 1);

/** The first and the last orbital of each operator, so that a loop can fill two slots whether it has two, one or none. */
export function endsOf(members: Members): Record<"firsts" | "lasts", readonly number[]> {
  return members.length > 0 ? { firsts: members[0], lasts: members[members.length - 1] } : { firsts: [0], lasts: [0] };
}

/** The coefficients between all right (rows) and left (columns) operators of up to two orbitals, or undefined if they all vanish. */
export function coefficientMatrix(
  integrals: Pick<IntegralSource, "one" | "two">,
  terms: readonly ExcitationTerm[],
  left: Members,
  site: number,
  right: Members,
): Float64Array | undefined {
  const { firsts: leftFirst, lasts: leftLast } = endsOf(left);
  const { firsts: rightFirst, lasts: rightLast } = endsOf(right);
  const columns = countOf(left);
  const firstSlot = SITE_SLOT - Math.max(1, left.length);
  const matrix = zeros(rightLast.length * columns);
  const orbitals = Int32Array.of(OUTER, OUTER, 0, site, 0, 0);
  for (const { weight, spinPq, spinRs, p, q, r, s } of terms) {
    for (let row = 0; row < rightLast.length; row++) {
      orbitals[SITE_SLOT + 1] = rightFirst[row];
      orbitals[SITE_SLOT + 2] = rightLast[row];
      for (let column = 0; column < columns; column++) {
        orbitals[firstSlot] = leftFirst[column];
        orbitals[SITE_SLOT - 1] = leftLast[column];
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

/** Calls `visit` for each right and left operator, the left ones fastest, with all their orbitals put in their slots. */
export function forEachProduct(
  { left, right }: Readonly<Record<"left" | "right", { readonly members: Members }>>,
  site: number,
  slots: Int32Array,
  visit: (index: number) => void,
): void {
  const [onLeft, onRight] = [left.members, right.members];
  const [rows, columns, first] = [countOf(onRight), countOf(onLeft), SITE_SLOT - onLeft.length];
  slots[SITE_SLOT] = site;
  for (let row = 0; row < rows; row++) {
    for (let k = 0; k < onRight.length; k++) slots[SITE_SLOT + 1 + k] = onRight[k][row];
    for (let column = 0; column < columns; column++) {
      for (let k = 0; k < onLeft.length; k++) slots[first + k] = onLeft[k][column];
      visit(row * columns + column);
    }
  }
}
