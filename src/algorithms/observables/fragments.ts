import type { Integrals } from "../../integrals/integrals.js";
import type { DensityMatrices } from "./density-matrices.js";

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
