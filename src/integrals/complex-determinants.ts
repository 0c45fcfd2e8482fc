/** Low determinants of complex orbitals or spinors, as a guess. Their energies need only h_pp, (pp|qq) and (pq|qp), which are real. */
import type { ComplexIntegrals } from "./complex-integrals.js";

/** In hartree: a smaller gain may be round-off. */
const LEAST_GAIN = 1e-9;

/**
 * A determinant that no move of one electron lowers, and those that one move leads to, ascending. Each has for every
 * orbital 0 if it is empty, 1 for α, 2 for β and 3 for both. A full spinor counts as β.
 */
export function* lowDeterminants(
  integrals: ComplexIntegrals,
  electrons: number,
  twiceSpin: number,
): Generator<Uint8Array> {
  const { spinors, irreps } = integrals;
  const counts = spinors ? [0, electrons] : [(electrons + twiceSpin) / 2, (electrons - twiceSpin) / 2];
  // The mode 2p + s is the orbital p with spin s.
  const modes = [...new Array<number>(2 * irreps.length).keys()].filter((mode) => !spinors || mode % 2 === 1);
  const pair = (i: number, j: number): number =>
    integrals.two(0, i >> 1, i >> 1, j >> 1, j >> 1) -
    ((i ^ j) & 1 ? 0 : integrals.two(0, i >> 1, j >> 1, j >> 1, i >> 1));
  const levels = Float64Array.from({ length: 2 * irreps.length }, (_, i) => integrals.one(0, i >> 1, i >> 1));
  const filled = new Set<number>();
  const toggle = (mode: number): void => {
    const sign = filled.delete(mode) ? -1 : (filled.add(mode), 1);
    for (const other of modes) levels[other] += sign * pair(mode, other);
  };
  const empty = (): number[] => modes.filter((mode) => !filled.has(mode));
  while (filled.size < electrons) {
    const lowest = empty()
      .filter((mode) => counts[mode & 1] > 0)
      .reduce((best, mode) => (levels[mode] < levels[best] ? mode : best));
    counts[lowest & 1]--;
    toggle(lowest);
  }
  const moves = () =>
    [...filled]
      .flatMap((from) =>
        empty().flatMap((to) =>
          (from ^ to) & 1 ? [] : { from, to, cost: levels[to] - levels[from] - pair(from, to) },
        ),
      )
      .sort((a, b) => a.cost - b.cost);
  let left = moves();
  for (let step = 0; step < modes.length && left.length > 0 && left[0].cost < -LEAST_GAIN; step++, left = moves())
    [left[0].from, left[0].to].forEach(toggle);

  const occupationsWith = (...toggled: number[]): Uint8Array => {
    const occupations = new Uint8Array(irreps.length);
    for (const mode of [...filled, ...toggled]) occupations[mode >> 1] ^= 1 << (mode & 1);
    return occupations;
  };
  yield occupationsWith();
  for (const { from, to } of left) yield occupationsWith(from, to);
}
