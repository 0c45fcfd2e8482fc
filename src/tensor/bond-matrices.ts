/** The small algebra of the matrices that sit on a bond: transposes, diagonals and QR with a fixed phase. */
import type { Sector } from "../symmetry/sector.js";
import { adjointTimes } from "./block-functions.js";
import { addProduct, BlockMatrix, overColumns, overRows } from "./block-matrix.js";
import { Space } from "./space.js";
import { spanningBasis } from "./truncation.js";

/** Overwrites the matrix by its part outside the columns of an isometry. */
export function projectOut(matrix: BlockMatrix, isometry: BlockMatrix): BlockMatrix {
  return addProduct(matrix, overColumns(isometry), overRows(adjointTimes(isometry, matrix)), -1);
}

/** The transpose, which is the same matrix as the other side of the chain sees it. */
export function mirrored(matrix: BlockMatrix): BlockMatrix {
  const { rows, columns, widths, columnOf } = matrix.layout;
  const result = BlockMatrix.zeros(columns.conjugate(), rows.conjugate(), matrix.complex);
  rows.dims.forEach((height, row) => {
    const width = widths[row];
    for (let part = 0; width > 0 && part <= Number(matrix.complex); part++) {
      const [from, to] = [matrix.block(row, part), result.block(columnOf[row], part)];
      for (let i = 0; i < height; i++) for (let j = 0; j < width; j++) to[j * height + i] = from[i * width + j];
    }
  });
  return result;
}

/** With no `element`, it is the unit as far as both spaces reach, which drops states or adds empty ones. */
export function diagonalMatrix(
  rows: Space,
  columns: Space,
  complex: boolean,
  element: (sector: Sector, index: number) => number = () => 1,
): BlockMatrix {
  const matrix = BlockMatrix.zeros(rows, columns, complex);
  const { widths, offsets } = matrix.layout;
  rows.sectors.forEach((sector, row) => {
    for (let i = 0; i < Math.min(rows.dims[row], widths[row]); i++)
      matrix.data[offsets[row] + i * (widths[row] + 1)] = element(sector, i);
  });
  return matrix;
}

/** The real part of an element on the diagonal. */
export function diagonalAt({ layout, data }: BlockMatrix, sector: Sector, index: number): number {
  const row = layout.rows.indexOf(sector);
  return data[layout.offsets[row] + index * (layout.widths[row] + 1)];
}

/** The space with other dimensions, with its sectors ascending and none of them empty. */
export function spaceWith(space: Space, dimOf: (sector: Sector, dim: number) => number = (_, dim) => dim): Space {
  const entries = Array.from(space.sectors, (sector, i) => [sector, dimOf(sector, space.dims[i])])
    .filter(([, dim]) => dim > 0)
    .sort(([a], [b]) => a - b);
  const [sectors, dims] = [0, 1].map((column) => entries.map((entry) => entry[column]));
  return new Space(space.symmetry, sectors, dims);
}

export const dimOf = (space: Space, sector: Sector): number => space.dims[space.indexOf(sector)] ?? 0;

/** matrix = q r, where q is an isometry and r is triangular with no negative or complex element on its diagonal. That makes both unique. */
export function positiveQr(matrix: BlockMatrix): { q: BlockMatrix; r: BlockMatrix } {
  const q = spanningBasis(matrix);
  const r = adjointTimes(q, matrix);
  r.rows.sectors.forEach((sector, row) => {
    const [count, width, ofQ] = [r.rows.dims[row], r.layout.widths[row], q.rows.indexOf(sector)];
    for (let k = 0; k < count; k++) {
      const at = r.layout.offsets[row] + k * (width + 1);
      const [x, y] = [r.data[at], r.complex ? r.data[r.layout.length + at] : 0];
      if (x >= 0 && y === 0) continue;
      const length = Math.hypot(x, y);
      turnPhase(q, q.layout.offsets[ofQ] + k, count, q.rows.dims[ofQ], x / length, y / length);
      turnPhase(r, at - k, 1, width, x / length, -y / length);
    }
  });
  return { q, r };
}

/** Multiplies a row or a column by x + iy. */
function turnPhase(matrix: BlockMatrix, first: number, stride: number, count: number, x: number, y: number): void {
  const [{ data, complex }, half] = [matrix, matrix.layout.length];
  for (let at = first; at < first + count * stride; at += stride) {
    const real = data[at];
    data[at] = complex ? x * real - y * data[half + at] : x * real;
    if (complex) data[half + at] = y * real + x * data[half + at];
  }
}
