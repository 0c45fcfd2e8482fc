/** Wick's theorem on symbols: normal-orders a product of fermion operators whose spins are summed. */
import { sortingSign } from "./fermion-polynomial.js";

/** A creator or annihilator. Its orbital and its spin are letters, and each spin is summed over two operators. */
export interface Fermion {
  readonly creates: boolean;
  readonly orbital: string;
  readonly spin: string;
}

/** factor × Π δ × the normal-ordered product p† r† … s q, in which the pairs pq, rs, … each have a spin of their own. */
export interface NormalTerm {
  readonly factor: number;
  readonly deltas: readonly string[];
  readonly pairs: readonly string[];
}

/** Reads a product from words such as "x+σ yσ". */
export function fermions(text: string): Fermion[] {
  return text.split(" ").map((word) => ({ creates: word[1] === "+", orbital: word[0], spin: word.slice(-1) }));
}

/** Moves the creators to the left, by a_p a†_q = δ_pq − a†_q a_p. */
export function normalOrder(product: readonly Fermion[], factor = 1, deltas: readonly string[] = []): NormalTerm[] {
  const at = product.findIndex((each, i) => i > 0 && each.creates && !product[i - 1].creates);
  if (at < 0) {
    const creators = product.filter(({ creates }) => creates);
    const partners = creators.map(({ spin }) => product.findIndex((other) => !other.creates && other.spin === spin));
    const pairs = creators.map(({ orbital }, i) => orbital + product[partners[i]].orbital);
    return [{ factor: factor * sortingSign(partners.toReversed()), deltas, pairs }];
  }
  const [first, second] = [product[at - 1], product[at]];
  const rest = product
    .toSpliced(at - 1, 2)
    .map((each) => (each.spin === first.spin ? { ...each, spin: second.spin } : each));
  const spins = first.spin === second.spin ? 2 : 1;
  return [
    ...normalOrder(rest, spins * factor, [...deltas, first.orbital + second.orbital]),
    ...normalOrder(product.toSpliced(at - 1, 2, second, first), -factor, deltas),
  ];
}
