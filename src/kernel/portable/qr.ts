import type { Matrix, OrthogonalFactors } from "../types.js";
import { makeReflector, reflectRows, type Reflector } from "./reflector.js";
import { identity, normalized, transposed } from "./rows.js";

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
