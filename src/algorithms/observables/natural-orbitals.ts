import { symmetricEigen } from "../../kernel/index.js";

export interface NaturalOrbitals {
  /** Descending. */
  readonly occupations: Float64Array;
  /** By rows, with a column for each natural orbital. Its largest element is positive. */
  readonly coefficients: Float64Array;
}

/** Each irrep is diagonalised by itself, so that degenerate orbitals keep their symmetry. */
export function naturalOrbitals(density: Float64Array, irreps: readonly number[]): NaturalOrbitals {
  const size = irreps.length;
  const blocks = [...new Set(irreps)].map((irrep) => [...irreps.keys()].filter((p) => irreps[p] === irrep));
  const spectra = symmetricEigen(
    blocks.map((members) => ({
      size: members.length,
      data: Float64Array.from(members.flatMap((p) => members.map((q) => density[p * size + q]))),
    })),
  );
  const orbitals = blocks
    .flatMap((members, block) => {
      const { values, vectors } = spectra[block];
      return members.map((_, i) => ({
        members,
        value: values[i],
        vector: vectors.subarray(i * members.length, (i + 1) * members.length),
      }));
    })
    .sort((a, b) => b.value - a.value);
  const coefficients = new Float64Array(size * size);
  orbitals.forEach(({ members, vector }, column) => {
    const sign = Math.sign(vector.reduce((a, b) => (Math.abs(b) > Math.abs(a) ? b : a)));
    members.forEach((p, i) => (coefficients[p * size + column] = sign * vector[i]));
  });
  return { occupations: Float64Array.from(orbitals, ({ value }) => value), coefficients };
}
