import type { OracleIntegrals } from "./full-ci.js";

/** Restricted integrals in the orbitals whose coefficients are the rows, by the plain four-index sum. */
export function rotated(integrals: OracleIntegrals, rows: number[][]) {
  const all = [...Array(integrals.orbitals).keys()];
  const over = (row: number[], term: (p: number) => number) =>
    all.reduce((sum, p) => sum + (row[p] ? row[p] * term(p) : 0), 0);
  const one = (k: number, l: number) => over(rows[k], (p) => over(rows[l], (q) => integrals.one(0, p, q)));
  const half = rows.map((a) =>
    rows.map((b) => all.map((r) => all.map((s) => over(a, (p) => over(b, (q) => integrals.two(0, 0, p, q, r, s)))))),
  );
  const two = (k: number, l: number, m: number, n: number) =>
    over(rows[m], (r) => over(rows[n], (s) => half[k][l][r][s]));
  return { one, two };
}

/** With the first `core` rows doubly occupied, and the RDMs of the rest one after the other in `densities`. */
export function energyInOrbitals(
  integrals: OracleIntegrals,
  rows: number[][],
  core: number,
  densities: Float64Array,
): number {
  const { one, two } = rotated(integrals, rows);
  const size = rows.length - core;
  const field = (k: number, l: number) =>
    [...Array(core).keys()].reduce((sum, i) => sum + 2 * two(k, l, i, i) - two(k, i, i, l), 0);
  let energy = integrals.constant;
  for (let i = 0; i < core; i++) energy += 2 * one(i, i) + field(i, i);
  densities.forEach((value, index) => {
    const at = (place: number) =>
      core + (Math.floor((index < size * size ? index : index - size * size) / size ** place) % size);
    energy +=
      value * (index < size * size ? one(at(1), at(0)) + field(at(1), at(0)) : two(at(3), at(2), at(1), at(0)) / 2);
  });
  return energy;
}
