/** The cooling that placements on trees and orders on chains share. */

/** So many moves are tried for each pair of orbitals, and in all. */
const TRIES_PER_PAIR = 60;
const MOST_TRIES = 200_000;
/** As a share of the first, at which moves that cost a whole orbital's share are still taken. */
const LAST_TEMPERATURE = 1e-3;

/** One for each move, for so many orbitals at this cost. A move may raise the cost by −T ln(a random number). */
export function temperatures(count: number, cost: number): Float64Array {
  const tries = Math.min(MOST_TRIES, TRIES_PER_PAIR * count ** 2);
  return Float64Array.from({ length: tries }, (_, i) => (cost / count) * LAST_TEMPERATURE ** (i / tries));
}
