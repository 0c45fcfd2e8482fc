import { Integrals } from "../integrals/integrals.js";

/**
 * The Hamiltonian of the `active` orbitals, in that order, with the `core` doubly occupied and all others empty:
 *
 *   f^σ_pq = h^σ_pq + Σ_c [ Σ_τ (pq|cc)^στ − (pc|cq)^σσ ],   constant += ½ Σ_cσ (h^σ_cc + f^σ_cc).
 */
export function foldActiveSpace(integrals: Integrals, core: readonly number[], active: readonly number[]): Integrals {
  const used = [...core, ...active];
  if (new Set(used).size !== used.length || used.some((p) => integrals.irreps[p] === undefined)) {
    throw new RangeError(`core and active orbitals must be distinct and below ${integrals.orbitals}`);
  }
  if (active.length === integrals.orbitals && active.every((orbital, i) => orbital === i)) return integrals;

  const coreField = (spin: number, p: number, q: number): number => {
    let sum = integrals.one(spin, p, q);
    for (const c of core) {
      sum += integrals.two(spin, 0, p, q, c, c) + integrals.two(spin, 1, p, q, c, c);
      sum -= integrals.two(spin, spin, p, c, c, q);
    }
    return sum;
  };

  const irreps = active.map((orbital) => integrals.irreps[orbital]);
  const folded = new Integrals(irreps, integrals.restricted);
  folded.constant = integrals.constant;
  for (const spin of [0, 1]) {
    for (const c of core) folded.constant += 0.5 * (integrals.one(spin, c, c) + coreField(spin, c, c));
    if (spin === 1 && integrals.restricted) break;
    for (let p = 0; p < active.length; p++) {
      for (let q = 0; q <= p; q++) folded.setOne(spin, p, q, coreField(spin, active[p], active[q]));
    }
  }

  const position = new Int32Array(integrals.orbitals).fill(-1);
  active.forEach((orbital, i) => (position[orbital] = i));
  integrals.forEachTwo((p, q, r, s, value, spinPq, spinRs) => {
    if ((position[p] | position[q] | position[r] | position[s]) < 0) return;
    folded.setTwo(spinPq, spinRs, position[p], position[q], position[r], position[s], value);
  });
  return folded;
}
