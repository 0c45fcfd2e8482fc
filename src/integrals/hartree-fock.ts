/** Recognises canonical Hartree–Fock orbitals from the integrals alone. */
import type { Integrals } from "./integrals.js";

/** The root mean square of the off-diagonal Fock elements of a converged calculation is below this, in hartree. */
const CONVERGED = 2e-4;
const ELEMENTS_PER_ORBITAL = 6;

/**
 * The closed-shell determinant whose canonical Hartree–Fock orbitals these are, if there is one. It need not be the
 * lowest determinant: in Cr2 it lies above δ² → σ*², yet leads the ground state. Its Fock matrix is diagonal,
 *
 *   F_pq = h_pq + Σ_c n_c [2 (pq|cc) − (pc|cq)] = 0 for p ≠ q,
 *
 * so pairs are moved from the closed-shell determinant `start` while that lowers Σ F_pq².
 */
export function canonicalReference(integrals: Integrals, start: Uint8Array): Uint8Array | undefined {
  const { orbitals, irreps } = integrals;
  const elements: [number, number][] = [];
  for (let gap = 1; gap < orbitals && elements.length < ELEMENTS_PER_ORBITAL * orbitals; gap++) {
    for (let q = 0, p = gap; p < orbitals; p++, q++) {
      if (irreps[p] === irreps[q] && Math.abs(integrals.one(0, p, q)) > 10 * CONVERGED) elements.push([p, q]);
    }
  }
  if (!integrals.restricted || elements.length === 0) return undefined;

  const fieldOf = Array.from({ length: orbitals }, (_, c) =>
    Float64Array.from(elements, ([p, q]) => 2 * integrals.two(0, 0, p, q, c, c) - integrals.two(0, 0, p, c, c, q)),
  );
  const fock = Float64Array.from(elements, ([p, q], n) =>
    fieldOf.reduce((sum, field, c) => (start[c] ? sum + field[n] : sum), integrals.one(0, p, q)),
  );

  const occupations = start.slice();
  let residual = fock.reduce((sum, x) => sum + x * x, 0);
  while (residual > elements.length * CONVERGED ** 2) {
    let move: [number, number] | undefined;
    for (let from = 0; from < orbitals; from++) {
      for (let to = 0; to < orbitals; to++) {
        if (!occupations[from] || occupations[to]) continue;
        const lost = fieldOf[from];
        const gained = fieldOf[to];
        let sum = 0;
        for (let n = 0; n < fock.length && sum < residual; n++) sum += (fock[n] - lost[n] + gained[n]) ** 2;
        if (sum < residual * (1 - 1e-9)) [residual, move] = [sum, [from, to]];
      }
    }
    if (!move) return undefined;
    const [from, to] = move;
    [occupations[from], occupations[to]] = [0, 3];
    for (let n = 0; n < fock.length; n++) fock[n] += fieldOf[to][n] - fieldOf[from][n];
  }
  return occupations;
}
