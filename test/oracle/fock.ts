import type { OracleIntegrals } from "./full-ci.js";

/** Amplitudes by determinant. Bit 2p is orbital p with spin α, bit 2p + 1 with β; creators stand in ascending order. */
export type FockVector = Map<number, number>;

export function bitCount(bits: number): number {
  let count = 0;
  for (let rest = bits; rest !== 0; rest &= rest - 1) count++;
  return count;
}

export function addTo(vector: FockVector, key: number, value: number): void {
  vector.set(key, (vector.get(key) ?? 0) + value);
}

export function fockDot(a: FockVector, b: FockVector): number {
  let sum = 0;
  a.forEach((value, bits) => (sum += value * (b.get(bits) ?? 0)));
  return sum;
}

/** Adds weight × creators × annihilators × vector to the image, with no rule but anticommutation. */
export function excite(
  vector: FockVector,
  creators: number[],
  annihilators: number[],
  weight = 1,
  image: FockVector = new Map(),
) {
  if (weight === 0) return image;
  const modes = [...creators, ...annihilators];
  vector.forEach((value, bits) => {
    let passed = 0;
    for (let i = modes.length - 1; i >= 0; i--) {
      const bit = 1 << modes[i];
      const isCreator = i < creators.length;
      if (isCreator ? bits & bit : ~bits & bit) return;
      passed += bitCount(bits & (bit - 1));
      bits ^= bit;
    }
    if (value !== 0) addTo(image, bits, passed % 2 ? -weight * value : weight * value);
  });
  return image;
}

/** The same state with mode m renamed `newMode(m)`. */
export function renameModes(vector: FockVector, newMode: (mode: number) => number): FockVector {
  const image: FockVector = new Map();
  for (const [bits, value] of vector) {
    const modes = [...Array(30).keys()].filter((mode) => (bits >> mode) & 1);
    excite(new Map([[0, value]]), modes.map(newMode), [], 1, image);
  }
  return image;
}

/** H − E0 applied term by term. */
export function applyHamiltonian(integrals: OracleIntegrals, vector: FockVector): FockVector {
  const image: FockVector = new Map();
  const modes = [...Array(2 * integrals.orbitals).keys()];
  const apply = (weight: number, creators: number[], annihilators: number[]) =>
    excite(vector, creators, annihilators, weight, image);
  const pairs = modes.flatMap((p) => modes.filter((q) => (p & 1) === (q & 1)).map((q) => [p, q]));
  for (const [p, q] of pairs) {
    apply(integrals.one(p & 1, p >> 1, q >> 1), [p], [q]);
    for (const [r, s] of pairs) apply(integrals.two(p & 1, r & 1, p >> 1, q >> 1, r >> 1, s >> 1) / 2, [p, r], [s, q]);
  }
  return image;
}
