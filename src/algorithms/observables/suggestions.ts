import { fiedlerOrderOfWeights, geneticOrderOfWeights } from "../../integrals/ordering/index.js";

/** Of the largest entropy (Stein and Reiher, J. Chem. Theory Comput. 12, 1760). */
const ACTIVE_SHARE = 0.1;
/** Below this an entropy is rounding error. */
const UNENTANGLED = 1e-8;

/** The lowest Σ I_pq D_pq² that a genetic search finds, which is no higher than that of the present order. */
export function orderByInformation(information: Float64Array, present: readonly number[]): number[] {
  return geneticOrderOfWeights(information, [present, fiedlerOrderOfWeights(information)], 1);
}

/** The entangled orbitals and the open shells are active. Of the rest, those that are nearly full join the core. */
export function suggestActiveSpace(
  entropies: Float64Array,
  occupations: readonly number[],
): { core: number[]; active: number[] } {
  const bar = Math.max(UNENTANGLED, ACTIVE_SHARE * Math.max(...entropies));
  const isActive = (p: number): boolean => entropies[p] >= bar || Math.abs(occupations[p] - 1) < 0.5;
  const orbitals = [...occupations.keys()];
  return { core: orbitals.filter((p) => !isActive(p) && occupations[p] > 1), active: orbitals.filter(isActive) };
}
