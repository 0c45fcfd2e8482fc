import type { OracleIntegrals } from "./full-ci.js";

/** Amplitudes by determinant. Bit 2p is orbital p with spin α, bit 2p + 1 with β; creators stand in ascending order. */
export type FockVector = Map<number, number>;

export function bitCount(bits: number): number {
  return bits === 0 ? 0 : (bits & 1) + bitCount(bits >>> 1);
}

export function addTo(vector: FockVector, key: number, value: number): void {
  vector.set(key, (vector.get(key) ?? 0) + value);
}

export function fockDot(a: FockVector, b: FockVector): number {
  return [...a].reduce((sum, [bits, value]) => sum + value * (b.get(bits) ?? 0), 0);
}

/** Adds weight × creators × annihilators × vector to the image, with no rule but anticommutation. */
export function excite(
  vector: FockVector,
  creators: number[],
  annihilators: number[],
  weight = 1,
  image: FockVector = new Map(),
) {
  const steps = [...creators.map((mode) => [mode, 0]), ...annihilators.map((mode) => [mode, 1])].reverse();
  for (let [bits, value] of weight === 0 ? [] : vector) {
    for (const [mode, needed] of steps) {
      value *= ((bits >> mode) & 1) !== needed ? 0 : (-1) ** bitCount(bits & ((1 << mode) - 1));
      bits ^= 1 << mode;
      if (value === 0) break;
    }
    if (value !== 0) addTo(image, bits, weight * value);
  }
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
