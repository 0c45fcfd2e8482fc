/** Determinants as strings of bits, and the signs of moving their electrons. */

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

export function lowestBit(word: number): number {
  return 31 - Math.clz32(word & -word);
}
