/**
 * Chooses an active space. Second-order estimates pick a window that a cheap DMRG can take, and its entropies pick the
 * orbitals (Stein and Reiher, J. Chem. Theory Comput. 12, 1760).
 */
import { type Basis, fileOrbitals } from "./basis/basis.js";
import type { MeanFieldLevels } from "./reference.js";

/** In hartree, below the highest occupied level: deeper shells, such as the 1s of carbon, are core without a trial. */
const DEEPEST = 2.5;
/** So many levels on each side of the gap are always tried, since excited states may need them. */
const FRONTIER = 4;
/** In hartree: levels that are closer stay together. */
const DEGENERATE = 1e-4;

/**
 * About `size` orbitals, and the core below them. An excitation of the pair i² to a² has the amplitude
 * (ia|ia) / 2(ε_a − ε_i), and the orbitals with the largest sums of squared amplitudes are taken.
 */
export function chooseWindow(
  basis: Basis,
  { occupations, energies }: MeanFieldLevels,
  size: number,
  closed: readonly number[],
): { core: number[]; window: number[] } {
  const all = [...energies.keys()].filter((p) => !closed.includes(p)).sort((p, q) => energies[p] - energies[q]);
  const [held, empty] = [all.filter((p) => occupations[p] >= 0.5), all.filter((p) => occupations[p] < 0.5)];
  const top = Math.max(...held.map((p) => energies[p]));
  const valence = held.filter((p) => energies[p] > top - DEEPEST);
  const scores = energies.map(() => 0);
  let k = 0;
  for (const operators of valence.length + empty.length > size
    ? basis.pairOperators(fileOrbitals(valence, energies.length))
    : []) {
    if (operators === undefined) continue;
    for (const a of empty) {
      const exchange = operators.exchange.at(k, a * (energies.length + 1));
      // The weight of a² in the lowest state of these two determinants, which stays finite where the gap closes.
      const weight = Math.sin(Math.atan2(exchange, Math.max(0, energies[a] - energies[valence[k]])) / 2) ** 2;
      scores[a] += weight;
      scores[valence[k]] += weight;
    }
    k++;
  }
  const frontier = Array.from({ length: FRONTIER }, (_, i) => [valence.at(-1 - i) ?? [], empty.at(i) ?? []]).flat(2);
  const open = held.filter((p) => occupations[p] < 1.5);
  const window = new Set(open);
  for (const p of [...frontier, ...[...valence, ...empty].sort((a, b) => scores[b] - scores[a])]) {
    const shell = all.filter((q) => Math.abs(energies[q] - energies[p]) < DEGENERATE);
    if (window.size < size) for (const q of shell) window.add(q);
  }
  const ascending = (orbitals: Iterable<number>): number[] => [...orbitals].sort((p, q) => p - q);
  return { core: ascending([...closed, ...held.filter((p) => !window.has(p))]), window: ascending(window) };
}

/** What a run on the window has measured for one state. */
export interface WindowMeasurements {
  readonly entropies: readonly number[];
  readonly occupations: readonly number[];
  readonly naturalOccupations: readonly number[];
  /** By rows, with a column for each natural orbital. */
  readonly naturalOrbitals: ArrayLike<number>;
}

/** The window's orbitals that one state needs, and the entropy at which it has cut them off. */
export interface StateSelection {
  readonly orbitals: readonly number[];
  readonly threshold: number;
}

/** As shares of the largest entropy: less is left out in any case, and a range this wide with no orbital is a plateau. */
const [LEAST_SHARE, PLATEAU] = [0.1, 0.1];
/** A state with no larger entropy than a tenth of the most that an orbital can have, ln 4, is nearly one determinant. */
export const WEAK_ENTROPY = Math.log(4) / 10;
/** A natural orbital is strongly correlated if its occupation is further than this from 0 and from 2. */
const STRONG = 0.05;

/** `share` replaces the search for a plateau. */
export function selectFor(
  { entropies, occupations, naturalOccupations, naturalOrbitals }: WindowMeasurements,
  share?: number,
): StateSelection {
  const sorted = entropies.toSorted((a, b) => b - a);
  const threshold = share === undefined ? lowestPlateau(sorted) : share * sorted[0];
  const all = [...entropies.keys()];
  const chosen = new Set(all.filter((p) => entropies[p] >= threshold || Math.abs(occupations[p] - 1) < 0.5));
  // In a large basis a natural orbital is spread over several canonical ones, each with a small entropy.
  for (const [k, occupation] of share === undefined ? naturalOccupations.entries() : []) {
    if (Math.abs(occupation - 1) > 1 - STRONG) continue;
    const weightOf = (p: number): number => naturalOrbitals[p * all.length + k] ** 2;
    for (const p of all.toSorted((a, b) => weightOf(b) - weightOf(a)))
      if ([...chosen].reduce((sum, q) => sum + weightOf(q), 0) < 0.5) chosen.add(p);
  }
  return { orbitals: all.filter((p) => chosen.has(p)), threshold };
}

/** The middle of the lowest wide gap among descending entropies, across which the number of orbitals does not change. */
function lowestPlateau(sorted: readonly number[]): number {
  const floor = LEAST_SHARE * sorted[0];
  const gaps = sorted.slice(1).map((lower, i) => [sorted[i], Math.max(lower, floor)]);
  const [upper = floor, lower = floor] = gaps.findLast(([above, below]) => above - below >= PLATEAU * sorted[0]) ?? [];
  return (upper + lower) / 2;
}
