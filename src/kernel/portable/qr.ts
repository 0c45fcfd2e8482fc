import type { Matrix, OrthogonalFactors } from "../types.js";
import { identity, innerProduct, normalized, transposed } from "./rows.js";

/** Squares below this, in a matrix normalised to 1, are too close to underflow to give an orthogonal reflector. */
const NEGLIGIBLE_SQUARE = 1e-280;

/** H = 1 − tau·v·vᵀ, acting on the last v.length coordinates. It maps the vector it was made from to (image, 0, …). */
export interface Reflector {
  v: Float64Array;
  tau: number;
  image: number;
}

export function makeReflector(x: Float64Array): Reflector {
  const tailSquare = innerProduct(x, 1, x, 1, x.length - 1);
  if (tailSquare < NEGLIGIBLE_SQUARE) return { v: new Float64Array(x.length), tau: 0, image: x[0] };
  const image = (x[0] < 0 ? 1 : -1) * Math.sqrt(x[0] * x[0] + tailSquare);
  const pivot = x[0] - image;
  const v = x.map((element) => element / pivot);
  v[0] = 1;
  return { v, tau: -pivot / image, image };
}

/** row ← row·H for the rows from `firstRow` on. */
export function reflectRows({ rows, columns, data }: Matrix, firstRow: number, { v, tau }: Reflector): void {
  if (tau === 0) return;
  for (let row = firstRow; row < rows; row++) {
    const at = (row + 1) * columns - v.length;
    const weight = tau * innerProduct(data, at, v, 0, v.length);
    for (let i = 0; i < v.length; i++) data[at + i] -= weight * v[i];
  }
}

/** Householder QR, done on the transpose so that every reflector acts along rows. */
export function orthogonalFactors(input: Matrix, { q, r }: OrthogonalFactors): void {
  const { rows, columns } = input;
  const inner = Math.min(rows, columns);
  const { matrix, scale } = normalized(input);
  const work = transposed(matrix);
  const reflectors: Reflector[] = [];
  for (let i = 0; i < inner; i++) {
    const reflector = makeReflector(work.data.subarray(i * rows + i, (i + 1) * rows));
    reflectors.push(reflector);
    reflectRows(work, i + 1, reflector);
    r[i * columns + i] = scale * reflector.image;
    for (let j = i + 1; j < columns; j++) r[i * columns + j] = scale * work.data[j * rows + i];
  }
  const basis = identity(inner, rows);
  for (let i = inner - 1; i >= 0; i--) reflectRows(basis, i, reflectors[i]);
  q.set(transposed(basis).data);
}
