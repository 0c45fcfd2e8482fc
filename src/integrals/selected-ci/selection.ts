/** Chooses the determinants that a selected CI adds in one round. */
import { zeros } from "../../kernel/index.js";
import { seededRandom } from "../../solvers/random.js";
import { ExcitationTable, ORDER_SLACK } from "./excitation-table.js";
import { type BitString, doubleSign, flip, hopSign, isFilled, listFilled, type SlaterCondon } from "./slater-condon.js";
import type { CiExpansion } from "./sparse-hamiltonian.js";

const MIN_THRESHOLD = 1e-8;
/** Candidates to rank for each determinant wanted. */
const SURPLUS = 4;

/**
 * Finds the determinants to add. Candidates a are those with |H_ak c_k| above a threshold for some k; they are ranked by
 * the energy that each would gain in a two-level problem, √(Δ²/4 + V²) − Δ/2, with V = Σ H_ak c_k and Δ = |H_aa − E|.
 */
export class Selector {
  private readonly table: ExcitationTable;
  /** A fingerprint is the XOR of these over the filled spin orbitals, so an excitation updates it at once. */
  private readonly lowKeys: Int32Array;
  private readonly highKeys: Int32Array;

  constructor(
    private readonly rules: SlaterCondon,
    reference: BitString,
  ) {
    const random = seededRandom(1);
    const keys = () => Int32Array.from({ length: rules.diagonal.size }, () => random() * 2 ** 31);
    this.table = new ExcitationTable(rules, reference);
    this.lowKeys = keys();
    this.highKeys = keys();
  }

  /**
   * Gives the most important outside determinants, about what all the candidates seen would add to each root's energy, and
   * the screening threshold that gave enough candidates, which is a good start for the next round.
   */
  select(expansion: CiExpansion, wanted: number, startThreshold: number) {
    const inside = expansion.determinants.length;
    for (let threshold = startThreshold; ;) {
      const candidates = new CandidateSet(inside + 6 * SURPLUS * wanted + 500, expansion.vectors.length);
      this.generate(expansion, threshold, candidates);
      const shortfall = (SURPLUS * wanted) / (candidates.count - inside + 1);
      if (shortfall <= 1 || threshold < MIN_THRESHOLD)
        return { ...this.rank(expansion, candidates, wanted), threshold };
      threshold /= Math.min(8, 1.5 * shortfall);
    }
  }

  private generate({ determinants, vectors }: CiExpansion, threshold: number, candidates: CandidateSet): void {
    const { rules, table, lowKeys, highKeys } = this;
    const filled = new Int32Array(rules.diagonal.size);
    const fingerprints = new Int32Array(2 * determinants.length);
    determinants.forEach((bits, k) => {
      for (let x = listFilled(bits, filled) - 1; x >= 0; x--) {
        fingerprints[2 * k] ^= lowKeys[filled[x]];
        fingerprints[2 * k + 1] ^= highKeys[filled[x]];
      }
      candidates.entry(fingerprints[2 * k], fingerprints[2 * k + 1]);
    });

    const inside = candidates.count;
    const { parent, moves, couplings } = candidates;
    const roots = vectors.length;
    const amplitudes = largestAmplitudes(vectors);
    // The leading determinants go first, in case the set fills up.
    for (const k of descending(amplitudes)) {
      const bits = determinants[k];
      const electrons = listFilled(bits, filled);
      const weakest = threshold / amplitudes[k];
      for (let y = 0; y < electrons; y++) {
        for (let x = 0; x <= y; x++) {
          const i = filled[x];
          const j = x === y ? -1 : filled[y];
          const { targets, strengths } = j < 0 ? table.singles(i) : table.doubles(i, j);
          for (let n = 0; n < targets.length && strengths[n] * ORDER_SLACK >= weakest; n++) {
            const a = targets[n] & 0xffff;
            const b = j < 0 ? -1 : targets[n] >> 16;
            if (strengths[n] < weakest || isFilled(bits, a) || (j >= 0 && isFilled(bits, b))) continue;
            const factor = j < 0 ? rules.single(i, a, filled, electrons) : rules.double(i, j, a, b);
            if (Math.abs(factor) < weakest) continue;

            const known = candidates.count;
            const entry = candidates.entry(
              fingerprints[2 * k] ^ lowKeys[i] ^ lowKeys[a] ^ (j < 0 ? 0 : lowKeys[j] ^ lowKeys[b]),
              fingerprints[2 * k + 1] ^ highKeys[i] ^ highKeys[a] ^ (j < 0 ? 0 : highKeys[j] ^ highKeys[b]),
            );
            if (entry < inside) continue;
            if (entry === known) {
              parent[entry] = k;
              moves[4 * entry] = i;
              moves[4 * entry + 1] = j;
              moves[4 * entry + 2] = a;
              moves[4 * entry + 3] = b;
            }
            const element = factor * (j < 0 ? hopSign(bits, i, a) : doubleSign(bits, i, j, a, b));
            for (let root = 0; root < roots; root++) couplings[entry * roots + root] += element * vectors[root][k];
          }
        }
      }
    }
  }

  private rank({ determinants, energies }: CiExpansion, candidates: CandidateSet, wanted: number) {
    const { parent, moves, couplings } = candidates;
    const { size, one, pair, constant } = this.rules.diagonal;
    const inside = determinants.length;
    const field = new Float64Array(one.length);
    const filled = new Uint8Array(size);
    const gains = new Float64Array(candidates.count - inside);
    const corrections = energies.map(() => 0);

    // Entries of one parent are consecutive, so its orbital energies serve them all.
    for (let entry = inside, current = -1, parentEnergy = 0; entry < candidates.count; entry++) {
      if (parent[entry] !== current) {
        current = parent[entry];
        for (let i = 0; i < size; i++) filled[i] = isFilled(determinants[current], i);
        parentEnergy = this.rules.diagonal.evaluate(filled, field) - constant;
      }
      const i = moves[4 * entry];
      const j = moves[4 * entry + 1];
      const a = moves[4 * entry + 2];
      const b = moves[4 * entry + 3];
      let energy = parentEnergy + field[a] - field[i] - pair[i * size + a];
      if (j >= 0) {
        energy += field[b] - field[j] + pair[i * size + j] + pair[a * size + b];
        energy -= pair[j * size + b] + pair[i * size + b] + pair[j * size + a];
      }
      for (let root = 0; root < energies.length; root++) {
        const halfGap = Math.abs(energy - energies[root]) / 2;
        const coupling = couplings[entry * energies.length + root];
        const gain = Math.sqrt(halfGap * halfGap + coupling * coupling) - halfGap;
        gains[entry - inside] += gain;
        corrections[root] -= gain;
      }
    }

    const chosen = descending(gains, wanted).map((n) => {
      const entry = inside + n;
      const bits = determinants[parent[entry]].slice();
      for (let m = 4 * entry; m < 4 * entry + 4; m++) if (moves[m] >= 0) flip(bits, moves[m]);
      return bits;
    });
    return { determinants: chosen, corrections };
  }
}

/** Determinants by a 64-bit fingerprint, in an open-addressed table, each with a sum Σ H_ak c_k for every root. */
class CandidateSet {
  count = 0;
  /** The determinant that first led to each entry. */
  readonly parent: Int32Array;
  /** The spin orbitals i, j, a and b that moved; j = b = −1 for a single. */
  readonly moves: Int16Array;
  readonly couplings: Float64Array;
  /** For each slot: the two halves of the fingerprint, and the entry's number plus one. */
  private readonly slots: Int32Array;
  private readonly mask: number;

  constructor(
    readonly capacity: number,
    roots: number,
  ) {
    this.mask = 2 ** Math.ceil(Math.log2(1.5 * capacity + 1)) - 1;
    this.slots = new Int32Array(3 * (this.mask + 1));
    this.parent = new Int32Array(capacity);
    this.moves = new Int16Array(4 * capacity);
    this.couplings = zeros(capacity * roots);
  }

  /** The number of the entry, which is made if it is new; −1 if it is new and the set is full. */
  entry(low: number, high: number): number {
    const { slots, mask } = this;
    for (let slot = low & mask; ; slot = (slot + 1) & mask) {
      const stored = slots[3 * slot + 2];
      if (stored !== 0) {
        if (slots[3 * slot] === low && slots[3 * slot + 1] === high) return stored - 1;
        continue;
      }
      if (this.count === this.capacity) return -1;
      slots[3 * slot] = low;
      slots[3 * slot + 1] = high;
      slots[3 * slot + 2] = ++this.count;
      return this.count - 1;
    }
  }
}

/** For each determinant, its largest |coefficient| among the roots. */
export function largestAmplitudes(vectors: readonly Float64Array[]): Float64Array {
  const amplitudes = new Float64Array(vectors[0].length);
  for (const vector of vectors) {
    for (let k = 0; k < vector.length; k++) amplitudes[k] = Math.max(amplitudes[k], Math.abs(vector[k]));
  }
  return amplitudes;
}

/** The positions of the `count` largest values, the largest first. */
export function descending(values: Float64Array, count = values.length): number[] {
  const least = count < values.length ? values.toSorted()[values.length - count] : -Infinity;
  const positions: number[] = [];
  for (let n = 0; n < values.length; n++) if (values[n] >= least) positions.push(n);
  return positions.sort((m, n) => values[n] - values[m]).slice(0, count);
}
