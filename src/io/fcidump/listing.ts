/**
 * Records which permutations of each integral a file has listed, in one byte for each stored value.
 *
 * The permutation (ij|kl) owns bit a + 2b + 4c, where a and b say that the indices of the larger and of the smaller pair
 * ascend, and c that the smaller pair comes first. Complex orbitals keep only (ij|kl) = (ji|lk) = (kl|ij) = (lk|ji),
 * which preserves a XOR b. So the eight bits fall into two classes that only real orbitals make equal.
 */

/** a = b, as in (ij|ij). */
export const PARALLEL = 0b10011001;
/** a ≠ b, as in (ij|ji). */
export const OPPOSED = 0b01100110;

export function pairIndex(p: number, q: number): number {
  return p >= q ? ((p * (p + 1)) >>> 1) + q : ((q * (q + 1)) >>> 1) + p;
}

export function permutationBit(p: number, q: number, r: number, s: number): number {
  const first = p < q ? 1 : 0;
  const second = r < s ? 1 : 0;
  return 1 << (pairIndex(p, q) >= pairIndex(r, s) ? first + 2 * second : second + 2 * first + 4);
}

/** The flags of a same-spin block, at pairIndex(pairIndex(p, q), pairIndex(r, s)). */
export function sameSpinListing(orbitals: number): Uint8Array {
  return new Uint8Array(pairIndex(pairIndex(orbitals, 0), 0));
}
