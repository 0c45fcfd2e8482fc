/** What follows from the density matrices alone: natural orbitals, the energies of fragments, and a change of orbitals. */
import type { Integrals } from "../../integrals/integrals.js";
import { type Complex, symmetricEigen } from "../../kernel/index.js";
import { timesComplex } from "../../operators/lattice/operator-sum.js";
import type { DensityMatrices } from "./density-matrices.js";

export interface NaturalOrbitals {
  /** Descending. */
  readonly occupations: Float64Array;
  /** By rows, with a column for each natural orbital. Its largest element is real and positive. */
  readonly coefficients: Float64Array;
  readonly imaginary: Float64Array | undefined;
}

/** The eigenvectors of the 1-RDM. Each irrep is diagonalised by itself, so that degenerate orbitals keep their symmetry. */
export function naturalOrbitals(
  density: Float64Array,
  irreps: readonly number[],
  imaginary?: Float64Array,
): NaturalOrbitals {
  const parts = imaginary ? [density, imaginary] : [density];
  const size = irreps.length;
  const blocks = [...new Set(irreps)].map((irrep) => [...irreps.keys()].filter((p) => irreps[p] === irrep));
  const spectra = symmetricEigen(
    blocks.map((members) => ({
      size: members.length,
      data: Float64Array.from(parts.flatMap((part) => members.flatMap((p) => members.map((q) => part[p * size + q])))),
    })),
    imaginary !== undefined,
  );
  const orbitals = blocks
    .flatMap((members, block) => {
      const { values, vectors } = spectra[block];
      return members.map((_, i) => ({
        members,
        value: values[i],
        vector: members.map((_, k): Complex => {
          const at = i * members.length + k;
          return [vectors[at], imaginary ? vectors[members.length ** 2 + at] : 0];
        }),
      }));
    })
    .sort((a, b) => b.value - a.value);
  const coefficients = parts.map(() => new Float64Array(size * size));
  orbitals.forEach(({ members, vector }, column) => {
    const [x, y] = vector.reduce((a, b) => (Math.hypot(...b) > Math.hypot(...a) ? b : a));
    const phase: Complex = [x / Math.hypot(x, y), -y / Math.hypot(x, y)];
    coefficients.forEach((matrix, part) =>
      members.forEach((p, i) => (matrix[p * size + column] = timesComplex(phase, vector[i])[part])),
    );
  });
  return {
    occupations: Float64Array.from(orbitals, ({ value }) => value),
    coefficients: coefficients[0],
    imaginary: coefficients.at(1),
  };
}

/** e_X = Σ_{p ∈ X} (Σ h_pq γ_pq + ½ Σ (pq|rs) Γ_pqrs), without the constant (Li and Chan 2017, Eq. 30). */
export function fragmentEnergies(
  integrals: Integrals,
  { one, two }: DensityMatrices,
  groups: readonly (readonly number[])[],
): Float64Array {
  const size = integrals.orbitals;
  const energyOf = (p: number): number => {
    let sum = 0;
    for (let q = 0, index = p * size ** 3; q < size; q++) {
      sum += integrals.one(0, p, q) * one[p * size + q];
      for (let r = 0; r < size; r++)
        for (let s = 0; s < size; s++) sum += (integrals.two(0, 0, p, q, r, s) * two[index++]) / 2;
    }
    return sum;
  };
  return Float64Array.from(groups, (group) => group.reduce((sum, p) => sum + energyOf(p), 0));
}
