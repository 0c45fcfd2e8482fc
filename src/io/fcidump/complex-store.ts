/** Collects integrals of fourfold symmetry as they are read, and remembers which copies the file has listed. */
import { createHash } from "node:crypto";
import type { ComplexIntegrals, Part } from "../../integrals/complex-integrals.js";
import { triangle } from "../../integrals/integrals.js";
import type { Complex } from "../../kernel/index.js";
import { copiesAgree, SYMMETRY_NOISE } from "./refusals.js";

/** An integral has a value; and a line has listed it with its larger pair first, or with its smaller. */
const [KNOWN, LARGER_FIRST, SMALLER_FIRST] = [1, 2, 4];
/** If no imaginary part is larger, in hartree, they are all round-off. */
const ROUND_OFF = 1e-13;

/** The pair p q is numbered pK + q + 1, and h_pq is held as the integral between that pair and a pair 0. */
export class ComplexStore implements Pick<ComplexIntegrals, "one" | "two"> {
  private readonly parts: readonly Float64Array[];
  private readonly flags: Uint8Array;

  static bytes(orbitals: number): number {
    return 17 * triangle(orbitals ** 2 + 1);
  }

  constructor(readonly orbitals: number) {
    const length = triangle(orbitals ** 2 + 1);
    this.parts = [new Float64Array(length), new Float64Array(length)];
    this.flags = new Uint8Array(length);
  }

  get complex(): boolean {
    return this.parts[1].some((value) => Math.abs(value) > ROUND_OFF);
  }

  one(part: Part, p: number, q: number): number {
    return this.parts[part][triangle(this.pair(p, q))];
  }

  two(part: Part, p: number, q: number, r: number, s: number): number {
    return this.parts[part][placeOf(this.pair(p, q), this.pair(r, s))];
  }

  /** Sets (pq|rs), or h_pq where r and s are −1, and its conjugate copy. Gives the value that it contradicts, if any. */
  assign(p: number, q: number, r: number, s: number, [real, imaginary]: Complex): Complex | undefined {
    const { parts, flags } = this;
    const [pq, rs] = [this.pair(p, q), this.pair(r, s)];
    const [at, conjugateAt] = [placeOf(pq, rs), placeOf(this.pair(q, p), this.pair(s, r))];
    if (flags[at] === 0) {
      parts[0][at] = parts[0][conjugateAt] = real;
      if (at !== conjugateAt) [parts[1][at], parts[1][conjugateAt]] = [imaginary, -imaginary];
      flags[at] = flags[conjugateAt] = KNOWN;
    }
    flags[at] |= (pq >= rs ? LARGER_FIRST : 0) | (pq <= rs ? SMALLER_FIRST : 0);
    const agrees = copiesAgree(real, parts[0][at]) && copiesAgree(imaginary, parts[1][at]);
    return agrees ? undefined : [parts[0][at], parts[1][at]];
  }

  /** Whether the file has listed all four copies of every two-electron integral that matters. */
  listsAllCopies(): boolean {
    const { parts, flags } = this;
    for (let pq = 1; pq <= this.orbitals ** 2; pq++) {
      for (let at = triangle(pq) + 1; at <= triangle(pq) + pq; at++) {
        const isWhole = flags[at] === (KNOWN | LARGER_FIRST | SMALLER_FIRST);
        if (!isWhole && Math.hypot(parts[0][at], parts[1][at]) > SYMMETRY_NOISE) return false;
      }
    }
    return true;
  }

  /**
   * Fills in what time reversal gives where neighbours are Kramers partners p and p̄: the density of the pair p q equals
   * that of q̄ p̄, with a minus sign if just one of the two is the second partner. Says whether the listed integrals obey that.
   */
  completeKramersPairs(): boolean {
    const { orbitals } = this;
    for (let pq = 0; pq < orbitals ** 2; pq++) {
      const [p, q] = [Math.floor(pq / orbitals), pq % orbitals];
      const sign = (p ^ q) & 1 ? -1 : 1;
      for (let rs = 0; rs < orbitals ** 2; rs++) {
        const [r, s] = [Math.floor(rs / orbitals), rs % orbitals];
        if (this.flags[placeOf(pq + 1, rs + 1)] === 0) continue;
        const value: Complex = [sign * this.two(0, p, q, r, s), sign * this.two(1, p, q, r, s)];
        if (this.assign(q ^ 1, p ^ 1, r, s, value)) return false;
      }
    }
    return true;
  }

  /** SHA-256 of a text and of every stored number, in hexadecimal. */
  hash(text: string): string {
    const hash = createHash("sha256").update(text);
    for (const part of this.parts) {
      // Adding zero turns −0 into +0, so that equal integrals have equal bytes.
      for (let start = 0; start < part.length; start += 1 << 13)
        hash.update(part.subarray(start, start + (1 << 13)).map((value) => value + 0));
    }
    return hash.digest("hex");
  }

  private pair(p: number, q: number): number {
    return p < 0 ? 0 : p * this.orbitals + q + 1;
  }
}

function placeOf(pq: number, rs: number): number {
  return pq >= rs ? triangle(pq) + rs : triangle(rs) + pq;
}
