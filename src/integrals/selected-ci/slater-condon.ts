/** Determinants as strings of bits, the signs of moving their electrons, and the Slater–Condon rules. */
import type { Integrals } from "../integrals.js";
import { DiagonalEnergy } from "../occupations.js";

/**
 * A determinant is a string of bits, one for each spin orbital i = 2 × orbital + spin, and stands for the product of
 * their creators in ascending order.
 */
export type BitString = Int32Array;

export function fromOccupations(occupations: ArrayLike<number>): BitString {
  const bits = new Int32Array(Math.ceil(occupations.length / 16));
  for (let p = 0; p < occupations.length; p++) bits[p >> 4] |= occupations[p] << (2 * (p & 15));
  return bits;
}

export function occupationOf(bits: BitString, orbital: number): number {
  return (bits[orbital >> 4] >>> (2 * (orbital & 15))) & 3;
}

export function isFilled(bits: BitString, i: number): number {
  return (bits[i >> 5] >>> (i & 31)) & 1;
}

export function flip(bits: BitString, i: number): void {
  bits[i >> 5] ^= 1 << (i & 31);
}

export function bitCount(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/** The sign with which a†i acts: −1 for each electron between the two. */
export function hopSign(bits: BitString, i: number, a: number): number {
  const from = Math.min(i, a) + 1;
  const to = Math.max(i, a);
  let parity = 0;
  for (let word = from >> 5; word <= to >> 5; word++) {
    let between = bits[word];
    if (word === from >> 5) between &= -1 << (from & 31);
    if (word === to >> 5) between &= ~(-1 << (to & 31));
    parity ^= between;
  }
  return 1 - 2 * (bitCount(parity) & 1);
}

/** Writes the filled spin orbitals into `list`, ascending, and returns their number. */
export function listFilled(bits: BitString, list: Int32Array): number {
  let count = 0;
  for (let word = 0; word < bits.length; word++) {
    for (let rest = bits[word]; rest !== 0; rest &= rest - 1) list[count++] = 32 * word + lowestBit(rest);
  }
  return count;
}

function lowestBit(word: number): number {
  return 31 - Math.clz32(word & -word);
}

/**
 * Matrix elements of H + λ S₋S₊ between determinants, without the constant. Since S₋S₊ = N_β − Σ (p†q)_α (q†p)_β,
 * the penalty only shifts h^β_pp and the mixed-spin exchange. (For Sz < 0 the spins change roles.)
 */
export class SlaterCondon {
  readonly diagonal: DiagonalEnergy;
  private readonly filled: Int32Array;
  private readonly holes = new Int32Array(2);
  private readonly particles = new Int32Array(2);

  constructor(
    readonly integrals: Integrals,
    private readonly spinPenalty: number,
    twiceSpin: number,
  ) {
    this.diagonal = new DiagonalEnergy(integrals);
    this.diagonal.penaliseLoneElectrons(twiceSpin < 0 ? 0 : 1, spinPenalty);
    this.filled = new Int32Array(this.diagonal.size);
  }

  energy(bits: BitString): number {
    const { filled } = this;
    const { one, pair, size } = this.diagonal;
    const count = listFilled(bits, filled);
    let energy = 0;
    for (let x = 0; x < count; x++) {
      energy += one[filled[x]];
      for (let y = 0; y < x; y++) energy += pair[filled[x] * size + filled[y]];
    }
    return energy;
  }

  /** The factor of a†i: h_ai + Σ_j [(ai|jj) − (aj|ji)] over the first `count` spin orbitals of `filled`. */
  single(i: number, a: number, filled: Int32Array, count: number): number {
    const { integrals } = this;
    const spin = i & 1;
    const p = i >> 1;
    const q = a >> 1;
    let sum = integrals.one(spin, p, q);
    for (let x = 0; x < count; x++) {
      const r = filled[x] >> 1;
      sum += integrals.two(spin, filled[x] & 1, p, q, r, r);
      if ((filled[x] & 1) === spin) sum -= integrals.two(spin, spin, p, r, r, q);
    }
    return sum;
  }

  /** The factor of b†j a†i, where a has the spin of i and b that of j. */
  double(i: number, j: number, a: number, b: number): number {
    const direct = this.integrals.two(i & 1, j & 1, a >> 1, i >> 1, b >> 1, j >> 1);
    if (((i ^ j) & 1) === 0) return direct - this.integrals.two(i & 1, i & 1, b >> 1, i >> 1, a >> 1, j >> 1);
    return (a ^ 1) === j && (b ^ 1) === i ? direct - this.spinPenalty : direct;
  }

  /** ⟨bra|H|ket⟩ for determinants of one sector that differ in one or two electrons. */
  between(bra: BitString, ket: BitString): number {
    const { holes, particles, filled } = this;
    let moved = 0;
    for (let word = 0, arrived = 0; word < ket.length; word++) {
      for (let rest = ket[word] & ~bra[word]; rest !== 0; rest &= rest - 1)
        holes[moved++] = 32 * word + lowestBit(rest);
      for (let rest = bra[word] & ~ket[word]; rest !== 0; rest &= rest - 1)
        particles[arrived++] = 32 * word + lowestBit(rest);
    }
    const i = holes[0];
    if (moved === 1)
      return hopSign(ket, i, particles[0]) * this.single(i, particles[0], filled, listFilled(ket, filled));
    const crossed = (i ^ particles[0]) & 1;
    const a = particles[crossed];
    const b = particles[1 - crossed];
    return doubleSign(ket, i, holes[1], a, b) * this.double(i, holes[1], a, b);
  }
}

/** The sign with which b†j a†i acts. */
export function doubleSign(bits: BitString, i: number, j: number, a: number, b: number): number {
  const first = hopSign(bits, i, a);
  flip(bits, i);
  flip(bits, a);
  const second = hopSign(bits, j, b);
  flip(bits, i);
  flip(bits, a);
  return first * second;
}
