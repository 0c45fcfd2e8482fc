import type { Matrix, SingularSystem } from "../types.js";
import { orthogonalFactors } from "./qr.js";
import { descendingOrder, identity, innerProduct, normalized, reordered, rotateRows, transposed } from "./rows.js";

const MOST_SWEEPS = 100;

/** A row with a smaller squared norm, in a matrix normalised to 1, is rounding error. */
const NEGLIGIBLE_SQUARE = 1e-34;

/** One-sided Jacobi: rotates pairs of rows, in `rotation` too, until all are orthogonal. Returns the squared norms. */
function orthogonalizeRows(work: Matrix, rotation: Matrix): Float64Array {
  const { rows, columns, data } = work;
  const overlap = (i: number, j: number): number => innerProduct(data, i * columns, data, j * columns, columns);
  const tolerance = 2 * Number.EPSILON * Math.sqrt(columns);
  const squares = Float64Array.from({ length: rows }, (_, i) => overlap(i, i));
  for (let sweep = 0; sweep < MOST_SWEEPS; sweep++) {
    let rotated = false;
    for (let i = 0; i < rows; i++) {
      for (let j = i + 1; j < rows; j++) {
        if (Math.min(squares[i], squares[j]) < NEGLIGIBLE_SQUARE) continue;
        const cross = overlap(i, j);
        if (Math.abs(cross) <= tolerance * Math.sqrt(squares[i] * squares[j])) continue;
        // This angle leaves the longer row first; sorted rows converge in fewer sweeps.
        const angle = -Math.atan2(2 * cross, squares[i] - squares[j]) / 2;
        for (const matrix of [work, rotation]) rotateRows(matrix, i, j, Math.cos(angle), Math.sin(angle));
        squares[i] = overlap(i, i);
        squares[j] = overlap(j, j);
        rotated = true;
      }
    }
    if (!rotated) return squares;
  }
  throw new Error("the singular values did not converge");
}

export function singularValues(input: Matrix, { u, values, vt }: SingularSystem): void {
  const { matrix, scale } = normalized(input);
  const wide = input.rows <= input.columns;
  const work = wide ? matrix : transposed(matrix);
  const { rows, columns } = work;
  const rotation = identity(rows, rows);
  const order = descendingOrder(orthogonalizeRows(work, rotation));

  // QR normalises the orthogonal rows, and completes the basis where they vanish.
  const factors = { q: new Float64Array(columns * rows), r: new Float64Array(rows * rows) };
  orthogonalFactors(transposed(reordered(work, order)), factors);
  const short = reordered(rotation, order);
  const long = transposed({ rows: columns, columns: rows, data: factors.q });
  for (let i = 0; i < rows; i++) {
    const value = factors.r[i * rows + i];
    values[i] = Math.min(scale * Math.abs(value), i > 0 ? values[i - 1] : Infinity);
    if (value < 0) for (let j = i * rows; j < (i + 1) * rows; j++) short.data[j] = -short.data[j];
  }
  u.set(transposed(wide ? short : long).data);
  vt.set((wide ? long : short).data);
}
