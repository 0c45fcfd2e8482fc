import { Integrals } from "../../src/integrals/integrals.js";

/** Uniform numbers in [0, 1), from a Weyl sequence passed through an integer hash. */
export function seededRandom(seed: number): () => number {
  let state = seed | 0;
  return () => {
    state = (state + 0x9e3779b9) | 0;
    let bits = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  };
}

/** A seeded permutation of 0 … length − 1. */
export function shuffledOrder(length: number, seed: number): number[] {
  const random = seededRandom(seed);
  const order = Array.from({ length }, (_, i) => i);
  for (let i = length - 1; i > 0; i--) {
    const j = Math.floor(random() * (i + 1));
    [order[i], order[j]] = [order[j], order[i]];
  }
  return order;
}

/** Every integral that the irreps allow is nonzero and unrelated to the others, so no wrong term can hide. */
export function randomIntegrals(options: { irreps: ArrayLike<number>; seed: number; restricted?: boolean }): Integrals {
  const { irreps, seed, restricted = true } = options;
  const random = seededRandom(seed);
  const integrals = new Integrals(irreps, restricted);
  const pairs: [number, number][] = [];
  for (let p = 0; p < irreps.length; p++) for (let q = 0; q <= p; q++) pairs.push([p, q]);

  integrals.constant = 2 * random() - 1;
  for (const spin of restricted ? [0] : [0, 1]) {
    for (const [p, q] of pairs) if (irreps[p] === irreps[q]) integrals.setOne(spin, p, q, 2 * random() - 1);
    for (const otherSpin of restricted || spin === 1 ? [spin] : [0, 1]) {
      for (const [p, q] of pairs) {
        for (const [r, s] of pairs) {
          if ((irreps[p] ^ irreps[q] ^ irreps[r] ^ irreps[s]) !== 0) continue;
          const coulomb = p === q && r === s ? 0.5 : 0;
          integrals.setTwo(spin, otherSpin, p, q, r, s, coulomb + 0.4 * (random() - 0.5));
        }
      }
    }
  }
  return integrals;
}

/** H = −t Σ (i†_σ j_σ + h.c.) + u Σ n_i↑ n_i↓ on a chain, or a ring of three sites or more. */
export function hubbardIntegrals(options: { sites: number; t: number; u: number; periodic?: boolean }): Integrals {
  const { sites, t, u, periodic = false } = options;
  const integrals = new Integrals(new Uint8Array(sites), true);
  for (let site = 0; site < sites; site++) {
    integrals.setTwo(0, 0, site, site, site, site, u);
    if (site + 1 < sites || (periodic && sites > 2)) integrals.setOne(0, site, (site + 1) % sites, -t);
  }
  return integrals;
}
