/** Gives numbers uniform in (−1, 1). */
export type Random = () => number;

function scramble(value: number): number {
  const first = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return second ^ (second >>> 16);
}

/** A stream that depends only on its keys, so a resumed run draws the same numbers with no saved generator. */
export function seededRandom(...keys: number[]): Random {
  let counter = keys.reduce((state, key) => scramble(state + scramble(key) + Math.floor(key / 2 ** 32) + 1), 0);
  return () => {
    counter = (counter + 0x9e3779b9) | 0;
    return (scramble(counter) + 0.5) / 2 ** 31;
  };
}

export function fillRandom(vector: Float64Array, random: Random): Float64Array {
  for (let i = 0; i < vector.length; i++) vector[i] = random();
  return vector;
}
