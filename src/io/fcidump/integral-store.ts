/**
 * Stores the integrals as they are read, and in one byte for each, which of its permutations the file has listed.
 *
 * The permutation (ij|kl) owns bit a + 2b + 4c, where a and b say that the indices of the larger and of the smaller pair
 * ascend, and c that the smaller pair comes first. Complex orbitals keep only (ij|kl) = (ji|lk) = (kl|ij) = (lk|ji),
 * which preserves a XOR b. So the eight bits fall into two classes that only real orbitals make equal.
 */
import { Integrals, triangle } from "../../integrals/integrals.js";
import type { FileRefusal } from "../../runtime/errors.js";
import { copiesAgree, sizeInWords } from "./refusals.js";

/** a = b, as in (ij|ij). */
export const PARALLEL = 0b10011001;
/** a ≠ b, as in (ij|ji). */
export const OPPOSED = 0b01100110;

export function pairIndex(p: number, q: number): number {
  return p >= q ? ((p * (p + 1)) >>> 1) + q : ((q * (q + 1)) >>> 1) + p;
}

function permutationBit(p: number, q: number, r: number, s: number): number {
  const first = p < q ? 1 : 0;
  const second = r < s ? 1 : 0;
  return 1 << (pairIndex(p, q) >= pairIndex(r, s) ? first + 2 * second : second + 2 * first + 4);
}

/** How a line disagrees with an earlier copy of its integral: by the weakest symmetry that relates the two. */
export type Conflict = "repeat" | "hermitian" | "fourfold";

/** Collects integrals by assignment, never by adding, and compares each copy with the one before. */
export class IntegralStore {
  integrals: Integrals;
  /** Listed permutations of the blocks αα and ββ, at pairIndex(pairIndex(p, q), pairIndex(r, s)), and of αβ. */
  readonly listedTwo: Uint8Array[] = [];
  private readonly listedOne: Uint8Array[];
  private readonly pairs: number;
  copies = 0;
  largestCopyDifference = 0;
  /** After a conflict, the value that was there first. */
  earlierValue = 0;

  constructor(
    private readonly refusal: FileRefusal,
    private readonly orbitals: number,
    restricted: boolean,
    private readonly maxBytes: number,
    line: number,
  ) {
    this.pairs = triangle(orbitals);
    this.listedOne = [new Uint8Array(this.pairs), new Uint8Array(this.pairs)];
    this.integrals = this.allocate(restricted, 0, line);
  }

  /** Keeps what has been read as the alpha integrals, and makes room for the others. */
  makeUnrestricted(line: number): void {
    const alpha = this.integrals;
    this.integrals = this.allocate(false, Integrals.bytes(this.orbitals, true), line);
    copyAlpha(alpha, this.integrals);
  }

  assignOne(spin: number, p: number, q: number, value: number): Conflict | undefined {
    const listed = this.listedOne[spin];
    const at = pairIndex(p, q);
    const bit = p < q ? 2 : 1;
    if (listed[at] === 0) this.integrals.setOne(spin, p, q, value);
    else if (this.differs(this.integrals.one(spin, p, q), value)) return listed[at] & bit ? "repeat" : "hermitian";
    listed[at] |= bit;
    return undefined;
  }

  assignTwo(
    spinPq: number,
    spinRs: number,
    p: number,
    q: number,
    r: number,
    s: number,
    value: number,
  ): Conflict | undefined {
    const pq = pairIndex(p, q);
    const rs = pairIndex(r, s);
    const listed = this.listedTwo[spinPq === spinRs ? spinPq : 2];
    const at = spinPq === spinRs ? pairIndex(pq, rs) : spinPq === 0 ? pq * this.pairs + rs : rs * this.pairs + pq;
    const bit = permutationBit(p, q, r, s);
    const before = listed[at];
    if (before === 0) {
      this.integrals.setTwo(spinPq, spinRs, p, q, r, s, value);
    } else if (this.differs(this.integrals.two(spinPq, spinRs, p, q, r, s), value)) {
      if (before & bit) return "repeat";
      return p === q || r === s || before & (bit & PARALLEL ? PARALLEL : OPPOSED) ? "hermitian" : "fourfold";
    }
    listed[at] = before | bit;
    return undefined;
  }

  private differs(earlier: number, value: number): boolean {
    const difference = Math.abs(earlier - value);
    this.copies++;
    this.earlierValue = earlier;
    if (difference > this.largestCopyDifference) this.largestCopyDifference = difference;
    return !copiesAgree(value, earlier);
  }

  private allocate(restricted: boolean, bytesHeld: number, line: number): Integrals {
    const { orbitals, pairs, maxBytes, listedTwo } = this;
    const bytes = bytesHeld + (Integrals.bytes(orbitals, restricted) * 9) / 8;
    const refusal = (reason: string) => {
      const cause = `reading the integrals of ${orbitals} orbitals needs ${sizeInWords(bytes)} of memory, but ${reason}`;
      return this.refusal(cause, "Allow more memory, or write only the active space's integrals.", line);
    };
    if (bytes > maxBytes) throw refusal(`only ${sizeInWords(maxBytes)} is allowed`);
    try {
      listedTwo[0] ??= new Uint8Array(triangle(pairs));
      if (!restricted) listedTwo.push(new Uint8Array(triangle(pairs)), new Uint8Array(pairs ** 2));
      return new Integrals(new Uint8Array(orbitals), restricted);
    } catch (error) {
      throw error instanceof RangeError ? refusal("the system does not grant it") : error;
    }
  }
}

function copyAlpha(source: Integrals, target: Integrals): void {
  for (let p = 0; p < source.orbitals; p++) {
    for (let q = 0; q <= p; q++) target.setOne(0, p, q, source.one(0, p, q));
  }
  source.forEachTwo((p, q, r, s, value, spinPq, spinRs) => {
    if (spinPq === 0 && spinRs === 0) target.setTwo(0, 0, p, q, r, s, value);
  });
}

/** Restricted integrals equal to these, if both spins have the same; NECI writes ROHF orbitals as unrestricted ones. */
export function asRestricted(integrals: Integrals): Integrals | undefined {
  const { orbitals } = integrals;
  const differ = (a: number, b: number) => Math.abs(a - b) > 1e-12;
  for (let p = 0; p < orbitals; p++) {
    for (let q = 0; q <= p; q++) if (differ(integrals.one(0, p, q), integrals.one(1, p, q))) return undefined;
  }
  let equal = true;
  integrals.forEachTwo((p, q, r, s, value) => {
    for (let block = 0; block < 4; block++) equal &&= !differ(value, integrals.two(block >> 1, block & 1, p, q, r, s));
  });
  if (!equal) return undefined;
  const restricted = new Integrals(integrals.irreps, true);
  restricted.constant = integrals.constant;
  copyAlpha(integrals, restricted);
  return restricted;
}
