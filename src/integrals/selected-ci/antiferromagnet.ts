import { toSpinOrbitals } from "../diagonal-energy.js";
import type { SlaterCondon } from "./slater-condon.js";

/**
 * The same spatial occupation and Sz, with opposite spins on the lone electrons that hop most strongly into each other's
 * orbitals. Exchange alone makes the lowest determinant in local orbitals a pair of ferromagnetic domains, whose
 * electrons cannot move; this one leads the ground state. Spins alternate along a spanning tree of the strongest hops.
 */
export function antiferromagnetic(rules: SlaterCondon, occupations: Uint8Array): Uint8Array {
  const lone = Array.from(occupations.keys()).filter((p) => occupations[p] === 1 || occupations[p] === 2);
  const flags = toSpinOrbitals(occupations);
  const filled = Int32Array.from(flags.keys()).filter((i) => flags[i]);
  const unspent = [0, 0, 0];
  for (const p of lone) unspent[occupations[p]]++;

  const result = occupations.slice();
  const waiting = lone.map((orbital) => ({ orbital, hop: 0, wanted: unspent[1] >= unspent[2] ? 1 : 2 }));
  while (waiting.length > 0) {
    const next = waiting.reduce((best, each, n) => (each.hop > waiting[best].hop ? n : best), 0);
    const [{ orbital, wanted }] = waiting.splice(next, 1);
    result[orbital] = unspent[wanted] > 0 ? wanted : 3 - wanted;
    unspent[result[orbital]]--;
    for (const other of waiting) {
      const hop = Math.abs(rules.single(2 * orbital, 2 * other.orbital, filled, filled.length));
      if (hop > other.hop) [other.hop, other.wanted] = [hop, 3 - result[orbital]];
    }
  }
  return result;
}
