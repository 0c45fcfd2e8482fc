/**
 * A density matrix of three or four electrons, Γ[pq, rs, tu, …] = Σ ⟨p† r† t† … u s q⟩ over spins. The order of its pairs
 * does not matter, so one element is stored for each set of them. The pair pq has the number pK + q.
 */
import { zeros } from "../kernel/index.js";
import { DenseMatrix, transformedIndices } from "./dense-matrix.js";

export interface PackedDensity {
  readonly electrons: number;
  readonly orbitals: number;
  /** One array for each highest pair, since a single one could not hold the 3-RDM of 55 orbitals. */
  readonly slabs: readonly Float64Array[];
}

/** The number of ways to take so many of `count` things, with repeats. */
function multisets(count: number, taken: number): number {
  let ways = 1;
  for (let i = 0; i < taken; i++) ways = (ways * (count + i)) / (i + 1);
  return ways;
}

/** The number of elements that are stored. */
export function packedLength(orbitals: number, electrons: number): number {
  return multisets(orbitals ** 2, electrons);
}

export function emptyDensity(
  orbitals: number,
  electrons: number,
  allocate: (length: number) => Float64Array = zeros,
): PackedDensity {
  const slabs = Array.from({ length: orbitals ** 2 }, (_, high) => allocate(multisets(high + 1, electrons - 1)));
  return { electrons, orbitals, slabs };
}

/** The place of three pairs within the slab of the highest. */
export function placeOf(a: number, b: number, c: number): number {
  const low = Math.min(a, b, c);
  const middle = a + b + c - Math.max(a, b, c) - low;
  return (middle * (middle + 1)) / 2 + low;
}

/** Of three electrons. */
export function elementOf({ slabs }: PackedDensity, a: number, b: number, c: number): number {
  return slabs[Math.max(a, b, c)][placeOf(a, b, c)];
}

/** The pair qp of each pair pq. */
export function transposedPairs(orbitals: number): Int32Array {
  return Int32Array.from(
    { length: orbitals ** 2 },
    (_, pair) => (pair % orbitals) * orbitals + Math.floor(pair / orbitals),
  );
}

/** A slice is the K⁴ elements that share all pairs but the last two. */
export function sliceCount({ orbitals, electrons }: PackedDensity): number {
  return orbitals ** (2 * electrons - 4);
}

/** Copies a slice out of the density, or with `store` into it. */
export function copySlice(
  { electrons, orbitals, slabs }: PackedDensity,
  index: number,
  slice: Float64Array,
  store = false,
): void {
  const pairs = orbitals ** 2;
  const last = index % pairs;
  const first = (index - last) / pairs;
  for (let b = 0; b < pairs; b++) {
    for (let c = 0; c <= b; c++) {
      let high = Math.max(last, b);
      let place = placeOf(last, b, c);
      if (electrons === 4) {
        const low = Math.min(last, c);
        const middle = last + b + c - high - low;
        const third = Math.min(first, high);
        const second = Math.max(third, middle);
        place = (second * (second + 1) * (second + 2)) / 6 + placeOf(third, middle, low);
        high = Math.max(first, high);
      }
      if (store) slabs[high][place] = slice[b * pairs + c];
      else slice[b * pairs + c] = slice[c * pairs + b] = slabs[high][place];
    }
  }
}

/** The whole array by rows, a slice at a time. Each is valid until the next is asked for. */
export function* slicesOf(density: PackedDensity): Generator<Float64Array> {
  const slice = zeros(density.orbitals ** 4);
  for (let index = 0; index < sliceCount(density); index++) {
    copySlice(density, index, slice);
    yield slice;
  }
}

/**
 * Takes a density of three electrons to the orbitals Σ_k coefficients[p, k] |k⟩, in place. It needs room for half of the
 * whole array.
 */
export function* transformDensity(density: PackedDensity, coefficients: DenseMatrix): Generator<void, void> {
  const { orbitals, slabs } = density;
  const pairs = orbitals ** 2;
  // For each second pair b: the elements [a, b, c ≤ b], with b and c in the new orbitals.
  const halfway = slabs.map((_, b) => new DenseMatrix(pairs, b + 1));
  let a = 0;
  for (const slice of slicesOf(density)) {
    const turned = transformedIndices(slice, coefficients);
    halfway.forEach(({ data }, b) => data.set(turned.subarray(b * pairs, b * pairs + b + 1), a * (b + 1)));
    a++;
    yield;
  }
  const ofPairs = DenseMatrix.from(
    pairs,
    pairs,
    (pq, kl) =>
      coefficients.at(Math.floor(pq / orbitals), Math.floor(kl / orbitals)) *
      coefficients.at(pq % orbitals, kl % orbitals),
  );
  for (const [b, matrix] of halfway.entries()) {
    const { data } = ofPairs.slice(b).times(matrix);
    for (let high = b; high < pairs; high++)
      slabs[high].set(data.subarray((high - b) * (b + 1), (high - b + 1) * (b + 1)), (b * (b + 1)) / 2);
    yield;
  }
}
