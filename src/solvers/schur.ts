/** The eigenvalues and eigenvectors of a small real matrix with no symmetry, by the shifted QR algorithm. */
import type { Complex } from "../kernel/index.js";

export interface Eigenpair {
  readonly value: Complex;
  /** The real and the imaginary part of a vector of length 1. */
  readonly vector: readonly [Float64Array, Float64Array];
}

const MOST_STEPS_PER_VALUE = 60;

/** A = Z T Z†, where rotations of neighbouring indices make T triangular. */
class SchurForm {
  /** The rows of T and then those of Z, each element as its two parts. */
  private readonly data: Float64Array;
  private readonly negligible: number;

  constructor(
    private readonly size: number,
    element: (row: number, column: number) => number,
  ) {
    this.data = new Float64Array(4 * size * size);
    let largest = 1e-300;
    for (let i = 0; i < size; i++) {
      for (let j = 0; j < size; j++)
        largest = Math.max(largest, Math.abs((this.data[this.place(i, j)] = element(i, j))));
      this.data[this.place(size + i, i)] = 1;
    }
    this.negligible = Number.EPSILON * largest;
    for (let j = 0; j < size - 2; j++)
      for (let i = size - 2; i > j; i--) this.rotate(i, this.at(i, j), this.at(i + 1, j));
    for (let last = size - 1, steps = 0; last > 0; steps++) {
      let first = last;
      while (first > 0 && Math.hypot(...this.at(first, first - 1)) > this.negligible) first--;
      if (first === last || steps > MOST_STEPS_PER_VALUE) [last, steps] = [last - 1, 0];
      else this.step(first, last, steps % 10 === 9);
    }
  }

  at(row: number, column: number): Complex {
    const at = this.place(row, column);
    return [this.data[at], this.data[at + 1]];
  }

  /** Z times the eigenvector of T, which follows by back substitution. */
  vector(index: number): Eigenpair["vector"] {
    const own: Complex[] = [];
    own[index] = [1, 0];
    const rowTimesOwn = (row: number, from: number): Complex => {
      let [x, y] = [0, 0];
      for (let j = from; j <= index; j++) {
        const [a, b] = times(this.at(row, j), own[j]);
        [x, y] = [x + a, y + b];
      }
      return [x, y];
    };
    for (let i = index - 1; i >= 0; i--) {
      const [x, y] = minus(this.at(index, index), this.at(i, i));
      const square = Math.max(x * x + y * y, this.negligible ** 2);
      own[i] = times(rowTimesOwn(i, i + 1), [x / square, -y / square]);
    }
    const elements = Array.from({ length: this.size }, (_, i) => rowTimesOwn(this.size + i, 0));
    // With its largest element real, the vector of a real eigenvalue is real.
    const [x, y] = elements.reduce((a, b) => (Math.hypot(...b) > Math.hypot(...a) ? b : a));
    const scale = 1 / (Math.hypot(x, y) * Math.hypot(...elements.flat()));
    const part = (k: number) => Float64Array.from(elements, (each) => times(each, [scale * x, -scale * y])[k]);
    return [part(0), part(1)];
  }

  private place(row: number, column: number): number {
    return 2 * (row * this.size + column);
  }

  /** One implicit QR step, shifted by the nearer eigenvalue of the last two rows. An `unusual` shift breaks a cycle. */
  private step(first: number, last: number, unusual: boolean): void {
    const [corner, below] = [this.at(last, last), this.at(last, last - 1)];
    const half = times(minus(this.at(last - 1, last - 1), corner), [0.5, 0]);
    const [square, cross] = [times(half, half), times(this.at(last - 1, last), below)];
    const [x, y] = [square[0] + cross[0], square[1] + cross[1]];
    const [radius, angle] = [Math.sqrt(Math.hypot(x, y)), Math.atan2(y, x) / 2];
    const sign = half[0] * Math.cos(angle) + half[1] * Math.sin(angle) < 0 ? -radius : radius;
    const offset = minus([sign * Math.cos(angle), sign * Math.sin(angle)], half);
    const shift = minus(corner, unusual ? times(below, [0.6, 0.8]) : offset);
    this.rotate(first, minus(this.at(first, first), shift), this.at(first + 1, first));
    for (let i = first + 1; i < last; i++) this.rotate(i, this.at(i, i - 1), this.at(i + 1, i - 1));
  }

  /** T ← G T G† and Z ← Z G†, where G acts on the indices i and i + 1 and takes (a, b) to the first of them. */
  private rotate(i: number, a: Complex, b: Complex): void {
    if (b[0] === 0 && b[1] === 0) return;
    const [{ data, size }, length] = [this, Math.hypot(...a, ...b)];
    const [c, s] = [a[0] / length, b[0] / length];
    /** (u, v) ← (p u + q v, p* v − q* u), with p = c + i ci and q = s + i si. */
    const mix = (u: number, v: number, ci: number, si: number): void => {
      const ur = data[u];
      const ui = data[u + 1];
      const vr = data[v];
      const vi = data[v + 1];
      data[u] = c * ur - ci * ui + s * vr - si * vi;
      data[u + 1] = c * ui + ci * ur + s * vi + si * vr;
      data[v] = c * vr + ci * vi - s * ur - si * ui;
      data[v + 1] = c * vi - ci * vr - s * ui + si * ur;
    };
    const [ci, si] = [a[1] / length, b[1] / length];
    for (let j = 0; j < size; j++) mix(this.place(i, j), this.place(i + 1, j), -ci, -si);
    for (let j = 0; j < 2 * size; j++) mix(this.place(j, i), this.place(j, i + 1), ci, si);
  }
}

const times = (a: Complex, b: Complex): Complex => [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
const minus = (a: Complex, b: Complex): Complex => [a[0] - b[0], a[1] - b[1]];

/** So many of those of the largest modulus, from the largest down. */
export function largestEigenpairs(
  size: number,
  element: (row: number, column: number) => number,
  count: number,
): Eigenpair[] {
  const form = new SchurForm(size, element);
  return Array.from({ length: size }, (_, index) => ({ index, value: form.at(index, index) }))
    .sort((a, b) => Math.hypot(...b.value) - Math.hypot(...a.value))
    .slice(0, count)
    .map(({ index, value }) => ({ value, vector: form.vector(index) }));
}
