/** A state in rotated orbitals has only its density matrices in the input's, so all else comes from those. */
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import type { OrbitalMeans } from "./correlations.js";
import type { DensityMatrices } from "./density-matrices.js";
import { entropyOf } from "./entropies.js";

/** An array with the same range on each index, in the input's orbitals. */
export function rotatedBack(array: Float64Array, rotation: Float64Array | undefined): Float64Array {
  if (rotation === undefined) return array;
  const size = Math.round(Math.sqrt(rotation.length));
  let data = array;
  // Each product turns the first index, and moves it to the end.
  for (let turned = 1; turned < array.length; turned *= size) {
    data = new DenseMatrix(size, array.length / size, data).transposed.times(
      new DenseMatrix(size, size, rotation).transposed,
    ).data;
  }
  return data;
}

export function meansOfDensities({ one, two }: DensityMatrices, spinDensity: Float64Array): OrbitalMeans {
  const size = Math.round(Math.sqrt(one.length));
  const at = (...indices: number[]): number => two[indices.reduce((offset, index) => offset * size + index)];
  const occupation = (p: number): number => one[p * (size + 1)];
  const spin = (p: number): number => spinDensity[p * (size + 1)] / 2;
  return {
    orbitals: size,
    occupation,
    spin,
    chargeProduct: (p, q) => at(p, p, q, q) + (p === q ? occupation(p) : 0),
    spinProduct: (p, q) => -at(p, q, q, p) / 2 - at(p, p, q, q) / 4 + (p === q ? 0.75 * occupation(p) : 0),
    entropies: () =>
      Float64Array.from({ length: size }, (_, p) => {
        const both = at(p, p, p, p) / 2;
        const single = occupation(p) / 2 - both;
        return entropyOf([1 - 2 * single - both, single + spin(p), single - spin(p), both]);
      }),
  };
}
