/** A determinant as the occupations of its orbitals, and its energy. */
import type { Integrals } from "./integrals.js";

/** The letter for each occupation of an orbital: 0 empty, 1 α, 2 β, 3 both. */
export const OCCUPATION_SYMBOLS = "0ab2";

export function occupationsFromText(text: string): Uint8Array {
  return Uint8Array.from(text, (symbol) => OCCUPATION_SYMBOLS.indexOf(symbol));
}

export function occupationsAsText(occupations: ArrayLike<number>): string {
  return Array.from(occupations, (occupation) => OCCUPATION_SYMBOLS[occupation]).join("");
}

/** From one occupation for each orbital to one flag for each spin orbital. */
export function toSpinOrbitals(occupations: ArrayLike<number>): Uint8Array {
  return Uint8Array.from({ length: 2 * occupations.length }, (_, i) => (occupations[i >> 1] >> (i & 1)) & 1);
}

export function toOccupations(filled: Uint8Array): Uint8Array {
  return Uint8Array.from({ length: filled.length / 2 }, (_, p) => filled[2 * p] + 2 * filled[2 * p + 1]);
}

/**
 * The part of H that is diagonal in determinants, over spin orbitals i = 2 × orbital + spin:
 *
 *   E = constant + Σ h_i n_i + ½ Σ W_ij n_i n_j,   W_ij = (ii|jj) − δ_spins (ij|ji).
 */
export class DiagonalEnergy {
  readonly size: number;
  readonly constant: number;
  readonly irreps: Uint8Array;
  readonly one: Float64Array;
  /** W, by rows. Its diagonal is zero. */
  readonly pair: Float64Array;

  constructor(integrals: Integrals) {
    const size = (this.size = 2 * integrals.orbitals);
    this.constant = integrals.constant;
    this.irreps = Uint8Array.from({ length: size }, (_, i) => integrals.irreps[i >> 1]);
    this.one = Float64Array.from({ length: size }, (_, i) => integrals.one(i & 1, i >> 1, i >> 1));
    this.pair = new Float64Array(size * size);
    for (let i = 0; i < size; i++) {
      for (let j = 0; j < i; j++) {
        const p = i >> 1;
        const q = j >> 1;
        const exchange = (i ^ j) & 1 ? 0 : integrals.two(i & 1, i & 1, p, q, q, p);
        this.pair[i * size + j] = this.pair[j * size + i] = integrals.two(i & 1, j & 1, p, p, q, q) - exchange;
      }
    }
  }

  /** Writes the orbital energies f_i = h_i + Σ W_ij n_j into `field`, and returns E. */
  evaluate(filled: ArrayLike<number>, field: Float64Array): number {
    const { size, one, pair } = this;
    field.set(one);
    for (let j = 0; j < size; j++) {
      const electrons = filled[j];
      if (electrons !== 0) for (let i = 0; i < size; i++) field[i] += electrons * pair[j * size + i];
    }
    let energy = this.constant;
    for (let i = 0; i < size; i++) energy += 0.5 * filled[i] * (one[i] + field[i]);
    return energy;
  }

  /** Adds penalty × n_pσ (1 − n_pτ) for each orbital p, where σ is `spin` and τ the other one. */
  penaliseLoneElectrons(spin: number, penalty: number): void {
    for (let i = spin; i < this.size; i += 2) {
      this.one[i] += penalty;
      this.pair[i * this.size + (i ^ 1)] -= penalty;
      this.pair[(i ^ 1) * this.size + i] -= penalty;
    }
  }

  /** The change in E as an electron goes from i to a, given the orbital energies before that. */
  hop(field: Float64Array, i: number, a: number): number {
    return field[a] - field[i] - this.pair[i * this.size + a];
  }
}
