import { addTo, excite, fockDot, type FockVector } from "./fock.js";

const orbitalsOf = (count: number) => [...Array(count).keys()];

/** S+ or S− */
export function laddered(vector: FockVector, orbitals: number, direction: 1 | -1): FockVector {
  const image: FockVector = new Map();
  for (const p of orbitalsOf(orbitals))
    excite(vector, [2 * p + Number(direction < 0)], [2 * p + Number(direction > 0)], 1, image);
  return image;
}

/** Löwdin's product Π (S² − S′(S′ + 1)) / (S(S + 1) − S′(S′ + 1)) on a vector with Sz = S, where S² − S(S + 1) = S− S+. */
export function projected(vector: FockVector, orbitals: number, twiceSpin: number): FockVector {
  for (let other = twiceSpin + 2; other <= orbitals; other += 2) {
    const gap = (other * (other + 2) - twiceSpin * (twiceSpin + 2)) / 4;
    const next = new Map(vector);
    for (const [bits, value] of laddered(laddered(vector, orbitals, 1), orbitals, -1)) addTo(next, bits, -value / gap);
    vector = next;
  }
  return vector;
}

export function normalised(vector: FockVector): FockVector {
  const length = Math.sqrt(fockDot(vector, vector));
  return new Map([...vector].map(([bits, value]) => [bits, value / length]));
}
