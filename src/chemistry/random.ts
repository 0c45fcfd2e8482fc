/** Uniform numbers in [0, 1): a Weyl sequence through MurmurHash3's finaliser. */
export function randomStream(seed: number): () => number {
  let state = Math.imul(seed | 0, 0x2c1b3c6d);
  return () => (mixBits((state = (state + 0x9e3779b9) | 0)) >>> 0) / 2 ** 32;
}

function mixBits(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}
