/** The one- and two-electron integrals of a molecule, each stored once, and the Hamiltonian of an active space. */
import { createHash } from "node:crypto";

/** The most orbitals whose packed indices fit 31 bits, and whose mixed-spin block fits one typed array. */
export const MAX_ORBITALS = 350;
/** Of a file whose two-electron integrals are factorised. */
export const MAX_FILE_ORBITALS = 2000;

type Visitor = (p: number, q: number, r: number, s: number, value: number, spinPq: number, spinRs: number) => void;

/** As plain data, which shares its arrays. */
export interface PackedIntegrals {
  readonly irreps: readonly number[];
  readonly restricted: boolean;
  readonly constant: number;
  readonly blocks: readonly Float64Array[];
}

/**
 * A Hamiltonian in real orthonormal orbitals,
 *
 *   H = constant + Σ h^σ_pq p†_σ q_σ + ½ Σ (pq|rs)^στ p†_σ r†_τ s_τ q_σ.
 *
 * Orbitals and irreps count from 0; spin 0 is alpha and 1 is beta. Each value is stored once, so setting it sets all
 * its permutations, and both spins when the integrals are restricted.
 */
export class Integrals {
  readonly orbitals: number;
  readonly irreps: Uint8Array;
  readonly restricted: boolean;
  constant = 0;

  private readonly pairs: number;
  /** The number of the unordered pair {p, q}, at p × orbitals + q. */
  private readonly pairIndex: Int32Array;
  /** `triangle` of each pair's number. */
  private readonly rowStart: Int32Array;
  private readonly oneAlpha: Float64Array;
  private readonly oneBeta: Float64Array;
  private readonly twoAlpha: Float64Array;
  private readonly twoBeta: Float64Array;
  /** (αα|ββ) as a full pair × pair matrix, since it has no symmetry between the two electrons. */
  private readonly twoMixed: Float64Array;

  /** The memory that integrals of this size take. */
  static bytes(orbitals: number, restricted: boolean): number {
    const pairs = triangle(orbitals);
    return 8 * (restricted ? pairs + triangle(pairs) : 2 * (pairs + triangle(pairs)) + pairs * pairs);
  }

  static from({ irreps, restricted, constant, blocks }: PackedIntegrals): Integrals {
    const integrals = new Integrals(irreps, restricted);
    integrals.constant = constant;
    integrals.packed().blocks.forEach((block, i) => block.set(blocks[i]));
    return integrals;
  }

  constructor(irreps: ArrayLike<number>, restricted: boolean) {
    const orbitals = irreps.length;
    if (orbitals > MAX_ORBITALS) throw new RangeError(`${orbitals} orbitals exceed the limit of ${MAX_ORBITALS}`);
    const pairs = triangle(orbitals);
    this.orbitals = orbitals;
    this.irreps = Uint8Array.from(irreps);
    this.restricted = restricted;
    this.pairs = pairs;
    this.pairIndex = new Int32Array(orbitals * orbitals);
    for (let p = 0; p < orbitals; p++) {
      for (let q = 0; q <= p; q++)
        this.pairIndex[p * orbitals + q] = this.pairIndex[q * orbitals + p] = triangle(p) + q;
    }
    this.rowStart = Int32Array.from({ length: pairs }, (_, row) => triangle(row));
    this.oneAlpha = new Float64Array(pairs);
    this.oneBeta = restricted ? this.oneAlpha : new Float64Array(pairs);
    this.twoAlpha = new Float64Array(triangle(pairs));
    this.twoBeta = restricted ? this.twoAlpha : new Float64Array(triangle(pairs));
    this.twoMixed = new Float64Array(restricted ? 0 : pairs * pairs);
  }

  one(spin: number, p: number, q: number): number {
    return (spin === 0 ? this.oneAlpha : this.oneBeta)[this.pairIndex[p * this.orbitals + q]];
  }

  setOne(spin: number, p: number, q: number, value: number): void {
    (spin === 0 ? this.oneAlpha : this.oneBeta)[this.pairIndex[p * this.orbitals + q]] = value;
  }

  /** (pq|rs) in chemists' notation. */
  two(spinPq: number, spinRs: number, p: number, q: number, r: number, s: number): number {
    const pq = this.pairIndex[p * this.orbitals + q];
    const rs = this.pairIndex[r * this.orbitals + s];
    if (this.restricted || spinPq === spinRs) {
      return (spinPq === 0 ? this.twoAlpha : this.twoBeta)[pq >= rs ? this.rowStart[pq] + rs : this.rowStart[rs] + pq];
    }
    return this.twoMixed[spinPq === 0 ? pq * this.pairs + rs : rs * this.pairs + pq];
  }

  setTwo(spinPq: number, spinRs: number, p: number, q: number, r: number, s: number, value: number): void {
    const pq = this.pairIndex[p * this.orbitals + q];
    const rs = this.pairIndex[r * this.orbitals + s];
    if (this.restricted || spinPq === spinRs) {
      const block = spinPq === 0 ? this.twoAlpha : this.twoBeta;
      block[pq >= rs ? this.rowStart[pq] + rs : this.rowStart[rs] + pq] = value;
    } else {
      this.twoMixed[spinPq === 0 ? pq * this.pairs + rs : rs * this.pairs + pq] = value;
    }
  }

  /**
   * Visits each stored nonzero (pq|rs), with p ≥ q and r ≥ s. Within a same-spin block also pq ≥ rs.
   * Restricted integrals have the block αα alone; unrestricted ones have αα, ββ and αβ.
   */
  forEachTwo(visit: Visitor): void {
    const { pairs } = this;
    const larger = new Int32Array(pairs);
    const smaller = new Int32Array(pairs);
    for (let p = 0, pq = 0; p < this.orbitals; p++) {
      for (let q = 0; q <= p; q++, pq++) {
        larger[pq] = p;
        smaller[pq] = q;
      }
    }
    this.twoBlocks().forEach((block, which) => {
      const [spinPq, spinRs] = [Number(which === 1), Number(which > 0)];
      for (let pq = 0; pq < pairs; pq++) {
        const start = spinPq === spinRs ? this.rowStart[pq] : pq * pairs;
        const length = spinPq === spinRs ? pq + 1 : pairs;
        for (let rs = 0; rs < length; rs++) {
          const value = block[start + rs];
          if (value !== 0) visit(larger[pq], smaller[pq], larger[rs], smaller[rs], value, spinPq, spinRs);
        }
      }
    });
  }

  /** into[r, q, s] = (pq|rs) of the α electrons. */
  unpackSlab(p: number, into: Float64Array): void {
    const { orbitals, rowStart, twoAlpha } = this;
    for (let q = 0; q < orbitals; q++) {
      const pq = this.pairIndex[p * orbitals + q];
      for (let r = 0, rs = 0; r < orbitals; r++) {
        for (let s = 0; s <= r; s++, rs++) {
          const value = twoAlpha[pq >= rs ? rowStart[pq] + rs : rowStart[rs] + pq];
          into[(r * orbitals + q) * orbitals + s] = into[(s * orbitals + q) * orbitals + r] = value;
        }
      }
    }
  }

  /** h[p, q] and (pq|rs) of the α electrons, by rows. */
  unpacked(): { one: Float64Array; two: Float64Array } {
    const { pairIndex, rowStart } = this;
    const two = new Float64Array(pairIndex.length ** 2);
    let index = 0;
    for (const pq of pairIndex)
      for (const rs of pairIndex) two[index++] = this.twoAlpha[pq >= rs ? rowStart[pq] + rs : rowStart[rs] + pq];
    return { one: Float64Array.from(pairIndex, (pq) => this.oneAlpha[pq]), two };
  }

  /** The same Hamiltonian, with old orbital order[i] as orbital i. */
  permuted(order: readonly number[]): Integrals {
    if (order.length === this.orbitals) return this.folded([], order);
    throw new RangeError(`[${order.join(", ")}] is not a permutation of ${this.orbitals} orbitals`);
  }

  /**
   * The Hamiltonian of the `active` orbitals, in that order, with the `core` doubly occupied and all others empty:
   *
   *   f^σ_pq = h^σ_pq + Σ_c [ Σ_τ (pq|cc)^στ − (pc|cq)^σσ ],   constant += ½ Σ_cσ (h^σ_cc + f^σ_cc).
   */
  activeSpace(core: readonly number[], active: readonly number[]): Integrals {
    const isWhole = core.length === 0 && active.length === this.orbitals && active.every((p, i) => p === i);
    return isWhole ? this : this.folded(core, active);
  }

  packed(): PackedIntegrals {
    const { irreps, restricted, constant } = this;
    return { irreps: [...irreps], restricted, constant, blocks: [this.oneAlpha, this.oneBeta, ...this.twoBlocks()] };
  }

  /** SHA-256 of the irreps and of every stored number, in hexadecimal. */
  hash(): string {
    const hash = createHash("sha256");
    hash.update(`${this.orbitals} ${this.restricted}`).update(this.irreps);
    const chunk = new Float64Array(1 << 13);
    for (const values of [Float64Array.of(this.constant), ...this.packed().blocks]) {
      for (let start = 0; start < values.length; start += chunk.length) {
        const length = Math.min(chunk.length, values.length - start);
        // Adding zero turns −0 into +0, so that equal integrals have equal bytes.
        for (let i = 0; i < length; i++) chunk[i] = values[start + i] + 0;
        hash.update(chunk.subarray(0, length));
      }
    }
    return hash.digest("hex");
  }

  private folded(core: readonly number[], active: readonly number[]): Integrals {
    const used = [...core, ...active];
    if (new Set(used).size !== used.length || used.some((p) => this.irreps[p] === undefined)) {
      throw new RangeError(`the orbitals must be distinct and below ${this.orbitals}`);
    }
    const coreField = (spin: number, p: number, q: number): number => {
      let sum = this.one(spin, p, q);
      for (const c of core) {
        sum += this.two(spin, 0, p, q, c, c) + this.two(spin, 1, p, q, c, c);
        sum -= this.two(spin, spin, p, c, c, q);
      }
      return sum;
    };
    const irreps = active.map((orbital) => this.irreps[orbital]);
    const folded = new Integrals(irreps, this.restricted);
    folded.constant = this.constant;
    for (const spin of [0, 1]) {
      for (const c of core) folded.constant += 0.5 * (this.one(spin, c, c) + coreField(spin, c, c));
      if (spin === 1 && this.restricted) break;
      for (let p = 0; p < active.length; p++) {
        for (let q = 0; q <= p; q++) folded.setOne(spin, p, q, coreField(spin, active[p], active[q]));
      }
    }
    const position = new Int32Array(this.orbitals).fill(-1);
    active.forEach((orbital, i) => (position[orbital] = i));
    this.forEachTwo((p, q, r, s, value, spinPq, spinRs) => {
      if ((position[p] | position[q] | position[r] | position[s]) < 0) return;
      folded.setTwo(spinPq, spinRs, position[p], position[q], position[r], position[s], value);
    });
    return folded;
  }

  private twoBlocks(): Float64Array[] {
    return this.restricted ? [this.twoAlpha] : [this.twoAlpha, this.twoBeta, this.twoMixed];
  }
}

/** Restricted integrals, of which those that the irreps allow are taken, each from the order of indices p ≥ q, r ≥ s, pq ≥ rs. */
export function symmetricIntegrals(
  irreps: ArrayLike<number>,
  constant: number,
  one: (p: number, q: number) => number,
  two: (p: number, q: number, r: number, s: number) => number,
): Integrals {
  const integrals = new Integrals(irreps, true);
  integrals.constant = constant;
  for (let p = 0; p < irreps.length; p++) {
    for (let q = 0; q <= p; q++) {
      if (irreps[p] === irreps[q]) integrals.setOne(0, p, q, one(p, q));
      for (let r = 0; r <= p; r++) {
        for (let s = 0; s <= (r < p ? r : q); s++) {
          if ((irreps[p] ^ irreps[q]) === (irreps[r] ^ irreps[s])) integrals.setTwo(0, 0, p, q, r, s, two(p, q, r, s));
        }
      }
    }
  }
  return integrals;
}

/** The inverse of `Integrals.unpacked`. */
export function integralsFromArrays(irreps: ArrayLike<number>, constant: number, one: Float64Array, two: Float64Array) {
  const size = irreps.length;
  const twoAt = (p: number, q: number, r: number, s: number): number => two[((p * size + q) * size + r) * size + s];
  return symmetricIntegrals(irreps, constant, (p, q) => one[p * size + q], twoAt);
}

/** The number of pairs l ≤ k with k below n, which is also where row n of a packed triangle starts. */
export function triangle(n: number): number {
  return (n * (n + 1)) / 2;
}
