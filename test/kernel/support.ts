import { kernelInfo } from "../../src/kernel/index.js";

export const nativePaths = kernelInfo().availablePaths;
export const allPaths = ["portable", ...nativePaths];

/** A seeded linear congruential generator of numbers in [0, 1). */
export function randomNumbers(seed: number): () => number {
  let state = seed >>> 0;
  return () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

export function randomArray(length: number, seed: number): Float64Array {
  const random = randomNumbers(seed);
  return new Float64Array(length).map(() => 2 * random() - 1);
}

/** NaN if either array holds one. */
export function largestDifference(x: ArrayLike<number>, y: ArrayLike<number>): number {
  let largest = x.length === y.length ? 0 : NaN;
  for (let i = 0; i < x.length; i++) largest = Math.max(largest, Math.abs(x[i] - y[i]));
  return largest;
}
