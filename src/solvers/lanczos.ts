/** exp(−t A) v in a Krylov space (Hochbruck and Lubich, SIAM J. Numer. Anal. 34, 1911). */
import { allocate, combine, dot, dots, type Eigensystem, release, symmetricEigen } from "../kernel/index.js";
import type { SymmetricOperator } from "./operator.js";

export const KRYLOV_LIMIT = 40;

/** A next direction this short, in the operator's units, is rounding error. */
const EXHAUSTED = 1e-11;
/** A vector of fewer elements takes longer to get from the pool than to work with. */
const SHORT = 512;

/**
 * Adds one vector to `basis` at each step, for the caller to release. It gives a way to the spectrum of the tridiagonal matrix, and
 * the coupling to the next direction, which is 0 where there is none. `start` has length 1.
 */
export function* lanczosSteps(
  operator: SymmetricOperator,
  start: Float64Array,
  basis: Float64Array[],
  reorthogonalize: boolean,
): Generator<{ spectrum: () => Eigensystem; coupling: number }> {
  const [diagonal, beside]: number[][] = [[], []];
  const spectrum = (): Eigensystem => {
    const size = diagonal.length;
    const data = new Float64Array(size * size);
    diagonal.forEach((value, i) => (data[i * (size + 1)] = value));
    beside.forEach((value, i) => (data[i * (size + 1) + 1] = data[i * (size + 1) + size] = value));
    return symmetricEigen([{ size, data }])[0];
  };
  const newVector = (): Float64Array =>
    start.length < SHORT ? new Float64Array(start.length) : allocate(start.length);
  const next = newVector();
  next.set(start);
  try {
    for (let length = 1; length > 0 && basis.length < KRYLOV_LIMIT; beside.push(length)) {
      const vector = newVector();
      combine(vector, [next], [1 / length], 0);
      const size = basis.push(vector);
      operator.apply(vector, next);
      diagonal.push(dot(vector, next));
      for (const others of reorthogonalize ? [basis.slice(-2), basis] : [basis.slice(-2)]) {
        const overlaps = dots(others, next).map((overlap) => -overlap);
        combine(next, others, overlaps, 1);
      }
      length = Math.sqrt(dot(next, next));
      if (length < EXHAUSTED || (reorthogonalize && size === operator.size)) length = 0;
      yield { spectrum, coupling: length };
    }
  } finally {
    release(next);
  }
}

/** The decay of one vector, for all times up to some longest. It must be released. */
export class Decay {
  /** The estimated relative error at the longest time. */
  readonly error: number;
  private readonly basis: Float64Array[] = [];
  /** Of the tridiagonal matrix, by descending eigenvalue. */
  private readonly spectrum: Eigensystem;

  /** `start` has length 1. */
  constructor(operator: SymmetricOperator, start: Float64Array, longest: number, tolerance: number) {
    this.error = Infinity;
    this.spectrum = { values: new Float64Array(0), vectors: new Float64Array(0) };
    for (const { spectrum, coupling } of lanczosSteps(operator, start, this.basis, true)) {
      const size = this.basis.length;
      this.spectrum = spectrum();
      // What leaks into the next direction decays from there, so a long time counts for no more than 1 / coupling.
      const leak = Math.max(...[1, 1 / 3, 1 / 9].map((share) => Math.abs(this.weightsAt(share * longest)[size - 1])));
      this.error = leak * Math.min(coupling * longest, 3);
      if (this.error <= tolerance) break;
    }
  }

  /** ln ‖exp(−t A) v‖ */
  logNormAt(time: number): number {
    return Math.log(Math.hypot(...this.amplitudesAt(time))) - time * this.lowest;
  }

  /** ⟨A⟩ of the vector at that time, which is the rate at which it decays. */
  rateAt(time: number): number {
    const amplitudes = this.amplitudesAt(time);
    const sum = amplitudes.reduce((total, amplitude, k) => total + amplitude ** 2 * this.spectrum.values[k], 0);
    return sum / Math.hypot(...amplitudes) ** 2;
  }

  /** The vector at that time, with length 1. */
  directionAt(time: number, into: Float64Array): Float64Array {
    combine(into, this.basis, this.weightsAt(time), 0);
    return into;
  }

  release(): void {
    this.basis.forEach(release);
  }

  private get lowest(): number {
    return this.spectrum.values[this.basis.length - 1];
  }

  /** On the eigenvectors, times exp(t × lowest) so that nothing overflows. */
  private amplitudesAt(time: number): Float64Array {
    const { values, vectors } = this.spectrum;
    return values.map((value, k) => vectors[k * values.length] * Math.exp(-time * (value - this.lowest)));
  }

  private weightsAt(time: number): Float64Array {
    const amplitudes = this.amplitudesAt(time);
    const [size, norm] = [amplitudes.length, Math.hypot(...amplitudes)];
    const weights = new Float64Array(size);
    amplitudes.forEach((amplitude, k) => {
      for (let i = 0; i < size; i++) weights[i] += (amplitude / norm) * this.spectrum.vectors[k * size + i];
    });
    return weights;
  }
}
