/** Finds low determinants by local search. Neither the file's order nor h_pp alone tells which orbitals are occupied. */
import { seededRandom } from "../solvers/random.js";
import { canonicalReference } from "./hartree-fock.js";
import type { Integrals } from "./integrals.js";
import { DiagonalEnergy, toOccupations, toSpinOrbitals } from "./occupations.js";
import { IRREP_COUNT } from "./sectors.js";

/** The electrons, 2Sz, and the irrep unless any will do. */
type DeterminantSector = [electrons: number, twiceSpin: number, irrep?: number];

export interface Determinant {
  /** For each orbital: 0 empty, 1 alpha, 2 beta, 3 both. */
  occupations: Uint8Array;
  energy: number;
  irrep: number;
}

const STARTS = 16;
/** Pair moves are tried among this many of the highest occupied and of the lowest empty spin orbitals. */
const FRONTIER = 20;
const MIN_GAIN = 1e-10;
/** In hartree. */
const HARTREE_FOCK_MARGIN = 0.15;
const BROKEN_PAIR_PENALTY = 0.5;

export function determinantEnergy(integrals: Integrals, occupations: ArrayLike<number>): number {
  const diagonal = new DiagonalEnergy(integrals);
  return diagonal.evaluate(toSpinOrbitals(occupations), new Float64Array(diagonal.size));
}

/**
 * The lowest determinant found with Sz = twiceSpin/2, in `irrep` or in any; nothing only if the sector is empty.
 *
 * The Hartree–Fock determinant is preferred where it is nearly the lowest. One with lone electrons of both spins is
 * partly a state of higher spin, whose exchange energy can put it just below, as in C2 and Cr2.
 */
export function lowestDeterminant(integrals: Integrals, ...sector: DeterminantSector): Determinant | undefined {
  const [lowest] = locallyLowestDeterminants(new DiagonalEnergy(integrals), ...sector);
  const paired = pairedDeterminants(integrals, ...sector);
  return paired.find(({ energy }) => energy < lowest.energy + HARTREE_FOCK_MARGIN) ?? lowest;
}

/** Low determinants with as few broken pairs as the sector allows. If the orbitals are canonical for one, it is first. */
export function pairedDeterminants(integrals: Integrals, ...sector: DeterminantSector): Determinant[] {
  const [, twiceSpin] = sector;
  const penalised = new DiagonalEnergy(integrals);
  penalised.penaliseLoneElectrons(twiceSpin < 0 ? 0 : 1, BROKEN_PAIR_PENALTY);
  const found = locallyLowestDeterminants(penalised, ...sector);
  const isClosedShell = found[0]?.occupations.every((code) => code === 0 || code === 3);
  const canonical = isClosedShell ? canonicalReference(integrals, found[0].occupations) : undefined;
  if (canonical) found.unshift({ ...found[0], occupations: canonical });
  return found.map((each) => ({ ...each, energy: determinantEnergy(integrals, each.occupations) }));
}

/** The distinct local minima that the starts lead to, ascending. The search is deterministic. */
export function locallyLowestDeterminants(diagonal: DiagonalEnergy, ...sector: DeterminantSector): Determinant[] {
  const [electrons, twiceSpin, irrep] = sector;
  const counts = [(electrons + twiceSpin) / 2, (electrons - twiceSpin) / 2];
  if (!counts.every((count) => Number.isInteger(count) && count >= 0 && 2 * count <= diagonal.size)) return [];

  const random = seededRandom(1);
  const found = new Map<string, Determinant>();
  const tried = new Set<string>();
  const field = new Float64Array(diagonal.size);
  let best: { filled: ArrayLike<number>; energy: number } | undefined;
  for (let start = 0; start < STARTS; start++) {
    // The first starts fill the bare levels and those of a uniform density; the later ones perturb those of the best so far.
    const uniform = (): number[] => Array.from(field, (_, i) => (start * 2 * counts[i & 1]) / diagonal.size);
    diagonal.evaluate(start < 2 || !best ? uniform() : best.filled, field);
    if (start >= 2) addNoise(field, [0.05, 0.15, 0.5, 1.5][(start >> 1) % 4], start % 2 === 0, random);
    const filled = fillLevels(field, diagonal.irreps, counts, irrep);
    if (!filled) return [];
    const key = filled.join("");
    if (tried.has(key)) continue;
    tried.add(key);
    while (improve(diagonal, filled, field, irrep !== undefined));
    const energy = diagonal.evaluate(filled, field);
    if (!best || energy < best.energy) best = { filled, energy };
    const occupations = toOccupations(filled);
    const product = filled.reduce((sum, n, i) => sum ^ (n * diagonal.irreps[i]), 0);
    found.set(occupations.join(""), { occupations, energy, irrep: product });
  }
  // Among degenerate determinants the totally symmetric one comes first.
  return [...found.values()].sort((a, b) =>
    Math.abs(a.energy - b.energy) > 1e-9 ? a.energy - b.energy : a.irrep - b.irrep,
  );
}

function addNoise(levels: Float64Array, width: number, spinsAlike: boolean, random: () => number): void {
  for (let i = 0; i < levels.length; i += 2) {
    const shift = width * random();
    levels[i] += shift;
    levels[i + 1] += spinsAlike ? shift : width * random();
  }
}

/** The filling with the least Σ levels_i n_i that has these spin counts and this irrep, by dynamic programming. */
function fillLevels(levels: Float64Array, irreps: Uint8Array, counts: number[], irrep?: number) {
  const orbitals = levels.length / 2;
  const tables = counts.map((count, spin) => {
    // cost[n × 8 + g]: the cheapest n electrons with irrep g in the orbitals so far.
    const cost = new Float64Array((count + 1) * IRREP_COUNT).fill(Infinity);
    const taken = new Uint8Array(orbitals * cost.length);
    cost[0] = 0;
    for (let p = 0; p < orbitals; p++) {
      for (let state = cost.length - 1; state >= IRREP_COUNT; state--) {
        const withOrbital = cost[(state - IRREP_COUNT) ^ irreps[2 * p]] + levels[2 * p + spin];
        if (withOrbital >= cost[state]) continue;
        cost[state] = withOrbital;
        taken[p * cost.length + state] = 1;
      }
    }
    return { final: cost.subarray(count * IRREP_COUNT), taken, states: cost.length };
  });

  let least = Infinity;
  let spinIrreps: number[] = [];
  for (let alpha = 0; alpha < IRREP_COUNT; alpha++) {
    for (let beta = 0; beta < IRREP_COUNT; beta++) {
      const cost = tables[0].final[alpha] + tables[1].final[beta];
      const isAllowed = irrep === undefined || (alpha ^ beta) === irrep;
      if (isAllowed && cost < least) [least, spinIrreps] = [cost, [alpha, beta]];
    }
  }
  if (least === Infinity) return undefined;

  const filled = new Uint8Array(levels.length);
  tables.forEach(({ taken, states }, spin) => {
    let state = counts[spin] * IRREP_COUNT + spinIrreps[spin];
    for (let p = orbitals - 1; p >= 0; p--) {
      if (!taken[p * states + state]) continue;
      filled[2 * p + spin] = 1;
      state = (state - IRREP_COUNT) ^ irreps[2 * p];
    }
  });
  return filled;
}

/** Makes the best single move, or else the best pair move, if it lowers the energy. */
function improve(diagonal: DiagonalEnergy, filled: Uint8Array, field: Float64Array, keepIrrep: boolean): boolean {
  const { size, pair, irreps } = diagonal;
  // Round-off grows with the energy, and must not make a cycle of moves look like a descent.
  let bestChange = -MIN_GAIN * (1 + Math.abs(diagonal.evaluate(filled, field) - diagonal.constant));
  let move: number[] = [];
  const occupied: number[] = [];
  const empty: number[] = [];
  for (let i = 0; i < size; i++) (filled[i] ? occupied : empty).push(i);
  const irrepMask = keepIrrep ? IRREP_COUNT - 1 : 0;

  for (const i of occupied) {
    for (const a of empty) {
      if ((i ^ a) & 1 || (irreps[i] ^ irreps[a]) & irrepMask) continue;
      const change = diagonal.hop(field, i, a);
      if (change < bestChange) [bestChange, move] = [change, [i, a]];
    }
  }

  if (move.length === 0) {
    const holes = occupied.sort((i, j) => field[j] - field[i]).slice(0, FRONTIER);
    const particles = empty.sort((a, b) => field[a] - field[b]).slice(0, FRONTIER);
    // Given i, j and a, symmetry leaves b one spin and one irrep.
    const labels = particles.map((b) => (b & 1) * IRREP_COUNT + (irreps[b] & irrepMask));
    for (let x = 0; x < holes.length; x++) {
      for (let y = 0; y < x; y++) {
        const i = holes[x];
        const j = holes[y];
        const removal = pair[i * size + j] - field[i] - field[j];
        for (let u = 0; u < particles.length; u++) {
          const a = particles[u];
          const label = ((i & 1) + (j & 1) - (a & 1)) * IRREP_COUNT + ((irreps[i] ^ irreps[j] ^ irreps[a]) & irrepMask);
          for (let v = labels.indexOf(label); v >= 0 && v < u; v = labels.indexOf(label, v + 1)) {
            const b = particles[v];
            const withFirst = removal + field[a] - pair[i * size + a] - pair[j * size + a];
            const change = withFirst + field[b] - pair[i * size + b] - pair[j * size + b] + pair[a * size + b];
            if (change >= bestChange) continue;
            bestChange = change;
            move = [i, j, a, b];
          }
        }
      }
    }
  }
  for (const i of move) filled[i] ^= 1;
  return move.length > 0;
}
