/**
 * A small selected CI, as a first guess for DMRG. Several seeds each grow a trial expansion; the lowest are joined and
 * grown to the full budget. The lowest determinant alone would mislead, since correlation reorders the states.
 */
import { lowestDeterminant } from "../determinant.js";
import type { Integrals } from "../integrals.js";
import { countStates } from "../sectors.js";
import { allDeterminants, type CiSector, seedDeterminants } from "./seeds.js";
import { descending, largestAmplitudes, Selector } from "./selection.js";
import { type BitString, fromOccupations, occupationOf, SlaterCondon } from "./slater-condon.js";
import { type CiExpansion, lowestRoots } from "./sparse-hamiltonian.js";

interface SelectedCiRequest extends CiSector {
  /** The most determinants to keep. If the sector has no more than this, the result is full CI. */
  determinants: number;
  roots?: number;
  /** Lifts the states with S > |Sz| by a penalty, so that the guess for a singlet is not a triplet. */
  spinAdapted?: boolean;
}

export interface SelectedCiResult {
  /** Total energies, ascending, with any spin penalty. A tiny sector may give fewer than `roots`. */
  energies: number[];
  count: number;
  /**
   * count × orbitals codes (0 empty, 1 alpha, 2 beta, 3 both), the most important determinant first. A determinant is
   * the product of its creators in the order orbital 0 alpha, orbital 0 beta, orbital 1 alpha, and so on.
   */
  occupations: Uint8Array;
  /** One normalised vector for each root. */
  coefficients: Float64Array[];
}

/** Residual norms: of a full CI, of a guess, and of a round that only ranks determinants. */
const EXACT = 1e-7;
const FINAL = 1e-4;
const ROUGH = 3e-3;
/** How much an expansion grows in a round. The rounds before the last then cost half of it together. */
const GROWTH = 3;
/** In hartree: the couplings that the first round looks at. Each later one halves that. */
const FIRST_THRESHOLD = 0.03;
/** A trial needs about so many to show its correlation. */
const FEWEST = 20;

export function selectedCi(integrals: Integrals, request: SelectedCiRequest): SelectedCiResult {
  const { electrons, twiceSpin, irrep, roots = 1 } = request;
  const { orbitals, irreps } = integrals;
  const available = countStates(irreps, electrons, twiceSpin, irrep, false);
  if (available === 0) return { energies: [], count: 0, occupations: new Uint8Array(0), coefficients: [] };

  const budget = Math.max(Math.floor(request.determinants), roots);
  const rules = new SlaterCondon(integrals, spinPenalty(integrals, request, available <= budget), twiceSpin);
  const { determinants, energies, vectors } =
    available <= budget
      ? lowestRoots(rules, allDeterminants(irreps, request).map(fromOccupations), roots, [], EXACT)
      : search(rules, request, budget, roots);

  const order = descending(largestAmplitudes(vectors));
  const occupations = new Uint8Array(order.length * orbitals);
  order.forEach((k, row) => {
    for (let p = 0; p < orbitals; p++) occupations[row * orbitals + p] = occupationOf(determinants[k], p);
  });
  return {
    energies: energies.map((energy) => energy + integrals.constant),
    count: order.length,
    occupations,
    coefficients: vectors.map((vector) => Float64Array.from(order, (k) => vector[k])),
  };
}

/**
 * λ in H + λ [S² − S(S + 1)], in hartree. With many lone electrons, as in local orbitals, no short expansion has a pure
 * spin, and a penalty would only force them into pairs.
 */
function spinPenalty(integrals: Integrals, request: SelectedCiRequest, complete: boolean): number {
  const { electrons, twiceSpin, irrep, spinAdapted } = request;
  if (!spinAdapted) return 0;
  if (complete) return 2;
  const lone = lowestDeterminant(integrals, electrons, twiceSpin, irrep)?.occupations.filter((code) => code % 3 !== 0);
  return (lone?.length ?? 0) <= Math.abs(twiceSpin) + 4 ? 0.1 : 0;
}

function search(rules: SlaterCondon, sector: CiSector, budget: number, roots: number): CiExpansion {
  const seeds = seedDeterminants(rules, sector, roots).map(fromOccupations);
  const selector = new Selector(rules, seeds[0]);

  /** Adds determinants round by round, and estimates the lowest energy with those still outside. */
  const grow = (start: CiExpansion, size: number, count: number) => {
    let expansion = start;
    let estimate = start.energies[0];
    for (let threshold = FIRST_THRESHOLD; expansion.determinants.length < size;) {
      const known = expansion.determinants;
      // Counting the rounds back from the end keeps the last one from being a small top-up.
      let next = size;
      while (next > Math.max(GROWTH * known.length, FEWEST / 2)) next = Math.ceil(next / GROWTH);
      const selection = selector.select(expansion, next - known.length, threshold);
      estimate = expansion.energies[0] + selection.corrections[0];
      if (selection.determinants.length === 0) break;
      expansion = lowestRoots(rules, known.concat(selection.determinants), count, expansion.vectors, ROUGH);
      threshold = selection.threshold / 2;
    }
    return { expansion, estimate };
  };

  let trials = eigenstatesAmong(rules, seeds);
  // Successive halving, in rounds that end at a third of the budget.
  for (let rounds = Math.ceil(Math.log2(trials.length / roots)); trials.length > roots; rounds--) {
    const size = Math.max(FEWEST, Math.ceil(budget / GROWTH ** rounds));
    const ranked = trials.map((trial) => grow(trial, size, 1)).sort((a, b) => a.estimate - b.estimate);
    const grown = ranked.map(({ expansion }) => expansion);
    trials = distinctStates(grown, roots).slice(0, Math.max(roots, Math.ceil(trials.length / 2)));
  }

  const leading = leadingDeterminants(trials, Math.max(roots, Math.ceil(budget / GROWTH)));
  const grown = grow(lowestRoots(rules, leading, roots, [], ROUGH), budget, roots).expansion;
  // Early choices were made on a poor wavefunction, so the less important half is chosen again.
  const kept = descending(largestAmplitudes(grown.vectors), Math.max(roots, Math.ceil(budget / 2)));
  const guesses = grown.vectors.map((vector) => Float64Array.from(kept, (k) => vector[k]));
  const survivors = kept.map((k) => grown.determinants[k]);
  const { determinants, vectors } = grow(lowestRoots(rules, survivors, roots, guesses, ROUGH), budget, roots).expansion;
  return lowestRoots(rules, determinants, roots, vectors, FINAL);
}

/** A state may be an even mixture of seeds, as Σ and Δ are of πx² and πy², which no single seed would grow into. */
function eigenstatesAmong(rules: SlaterCondon, seeds: BitString[]): CiExpansion[] {
  const distinct = [...new Map(seeds.map((seed) => [seed.join(), seed])).values()];
  const { energies, vectors } = lowestRoots(rules, distinct, distinct.length, [], FINAL);
  return vectors.map((vector, root) => {
    const present = Array.from(vector.keys()).filter((k) => Math.abs(vector[k]) > 0.01);
    return {
      determinants: present.map((k) => distinct[k]),
      energies: [energies[root]],
      vectors: [Float64Array.from(present, (k) => vector[k])],
    };
  });
}

/** Drops the later of two trials that have run into the same state, as long as `roots` of them remain. */
function distinctStates(trials: readonly CiExpansion[], roots: number): CiExpansion[] {
  const amplitudes = trials.map(
    ({ determinants, vectors }) =>
      new Map(descending(largestAmplitudes(vectors), FEWEST).map((k) => [determinants[k].join(), vectors[0][k]])),
  );
  const overlap = (a: number, b: number) =>
    [...amplitudes[a]].reduce((sum, [key, c]) => sum + c * (amplitudes[b].get(key) ?? 0), 0);
  return trials.filter((_, b) => b < roots || trials.every((_, a) => a >= b || overlap(a, b) ** 2 < 1 / 2));
}

/** The most important determinants of the trials. */
function leadingDeterminants(trials: readonly CiExpansion[], count: number): BitString[] {
  const pool = trials.flatMap(({ determinants }) => determinants);
  const scores = trials.flatMap(({ vectors }) => Array.from(vectors[0], Math.abs));
  const distinct = new Map<string, BitString>();
  for (const k of descending(Float64Array.from(scores)))
    if (distinct.size < count) distinct.set(pool[k].join(), pool[k]);
  return [...distinct.values()];
}
