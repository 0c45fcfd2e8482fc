// Complex decompositions by the reflectors H = 1 − 2·u·u†.
import type { Complex, Eigensystem, Matrix } from "../types.js";
import { symmetricEigen } from "./eigen.js";
import { innerProduct, normalized } from "./rows.js";

type Vector = readonly [real: Float64Array, imaginary: Float64Array];

const from = ([real, imaginary]: Vector, first: number): Vector => [real.subarray(first), imaginary.subarray(first)];

/** x†·y */
function dot(x: Vector, y: Vector): Complex {
  const sum = (a: number, b: number): number => innerProduct(x[a], 0, y[b], 0, x[0].length);
  return [sum(0, 0) + sum(1, 1), sum(0, 1) - sum(1, 0)];
}

/** y += scale·weight·x */
function add(y: Vector, scale: number, [real, imaginary]: Complex, x: Vector): void {
  for (let i = 0; i < x[0].length; i++) {
    y[0][i] += scale * (real * x[0][i] - imaginary * x[1][i]);
    y[1][i] += scale * (real * x[1][i] + imaginary * x[0][i]);
  }
}

const reflect = (x: Vector, u: Vector): void => add(x, -2, dot(u, x), u);

/** Turns x into the u whose reflector maps it to (image, 0, …, 0), and gives the image's size and angle. */
function makeReflector(x: Vector): [size: number, angle: number] {
  const [size, angle] = [Math.sqrt(dot(x, x)[0]), Math.atan2(x[1][0], x[0][0])];
  x[0][0] += size * Math.cos(angle);
  x[1][0] += size * Math.sin(angle);
  const scale = size < 1e-100 ? 0 : 1 / Math.sqrt(dot(x, x)[0]);
  for (const part of x) part.forEach((element, i) => (part[i] = scale * element));
  return [size, angle + Math.PI];
}

function columnsOf({ rows, columns, data: given }: Matrix): { vectors: Vector[]; scale: number } {
  const { matrix, scale } = normalized({ rows: 2 * rows, columns, data: given });
  const column = (start: number): Float64Array =>
    Float64Array.from({ length: rows }, (_, i) => matrix.data[start + i * columns]);
  return { vectors: Array.from({ length: columns }, (_, j) => [column(j), column(rows * columns + j)]), scale };
}

export function unitaryFactor(input: Matrix, q: Float64Array): void {
  const { rows } = input;
  const work = columnsOf(input).vectors.slice(0, rows);
  work.forEach((column, j) => {
    for (let i = 0; i < j; i++) reflect(from(column, i), from(work[i], i));
    makeReflector(from(column, j));
    const basis: Vector = [new Float64Array(rows), new Float64Array(rows)];
    basis[0][j] = 1;
    for (let i = j; i >= 0; i--) reflect(from(basis, i), from(work[i], i));
    basis.forEach((part, p) => part.forEach((element, i) => (q[(p * rows + i) * work.length + j] = element)));
  });
}

export function hermitianEigen(input: Matrix, { values, vectors }: Eigensystem): void {
  const size = input.rows;
  const { vectors: work, scale } = columnsOf(input);
  const tridiagonal = new Float64Array(size * size);
  // Turned by these, the basis makes the couplings real.
  const angles = [0];
  work.forEach((column, step) => {
    tridiagonal[step * (size + 1)] = scale * column[0][step];
    if (step === size - 1) return;
    const [u, ...rest] = work.slice(step).map((each) => from(each, step + 1));
    const [coupling, angle] = makeReflector(u);
    tridiagonal[step * (size + 1) + 1] = tridiagonal[step * (size + 1) + size] = scale * coupling;
    angles.push((angles[step] + angle) % (2 * Math.PI));
    // H·A·H = A − 2·u·w† − 2·w·u†, with w = A·u − (u†·A·u)·u.
    const products = rest.map((each) => dot(each, u));
    const w: Vector = [Float64Array.from(products, ([real]) => real), Float64Array.from(products, (z) => z[1])];
    add(w, -1, dot(u, w), u);
    rest.forEach((each, i) => {
      add(each, -2, [w[0][i], -w[1][i]], u);
      add(each, -2, [u[0][i], -u[1][i]], w);
    });
  });
  symmetricEigen({ rows: size, columns: size, data: tridiagonal }, { values, vectors });
  const row = (k: number): Float64Array => vectors.subarray(k * size, (k + 1) * size);
  for (let k = 0; k < size; k++) {
    const vector: Vector = [row(k), row(size + k)];
    angles.forEach((angle, i) => {
      vector[1][i] = vector[0][i] * Math.sin(angle);
      vector[0][i] *= Math.cos(angle);
    });
    for (let step = size - 2; step >= 0; step--) reflect(from(vector, step + 1), from(work[step], step + 1));
  }
}
