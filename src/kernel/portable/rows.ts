// Operations on the rows of row-major matrices, from which the decompositions are made.
import type { Matrix } from "../types.js";

export function innerProduct(x: Float64Array, xAt: number, y: Float64Array, yAt: number, length: number): number {
  let sum = 0;
  for (let i = 0; i < length; i++) sum += x[xAt + i] * y[yAt + i];
  return sum;
}

/** (x, y) ← (cosine·x − sine·y, sine·x + cosine·y) for rows x and y. */
export function rotateRows({ columns, data }: Matrix, x: number, y: number, cosine: number, sine: number): void {
  for (let i = x * columns, j = y * columns, end = i + columns; i < end; i++, j++) {
    const first = data[i];
    data[i] = cosine * first - sine * data[j];
    data[j] = sine * first + cosine * data[j];
  }
}

export function identity(rows: number, columns: number): Matrix {
  const data = new Float64Array(rows * columns);
  for (let i = 0; i < Math.min(rows, columns); i++) data[i * columns + i] = 1;
  return { rows, columns, data };
}

export function transposed({ rows, columns, data }: Matrix): Matrix {
  const result = new Float64Array(rows * columns);
  for (let i = 0; i < rows; i++) for (let j = 0; j < columns; j++) result[j * rows + i] = data[i * columns + j];
  return { rows: columns, columns: rows, data: result };
}

export function descendingOrder(values: Float64Array): number[] {
  return Array.from(values.keys()).sort((i, j) => values[j] - values[i]);
}

export function reordered({ rows, columns, data }: Matrix, order: readonly number[]): Matrix {
  const result = new Float64Array(rows * columns);
  order.forEach((from, to) => result.set(data.subarray(from * columns, (from + 1) * columns), to * columns));
  return { rows, columns, data: result };
}

/** A copy divided by a power of two near its largest element, so that squares neither overflow nor vanish. */
export function normalized({ rows, columns, data }: Matrix): { matrix: Matrix; scale: number } {
  const elements = data.subarray(0, rows * columns);
  const largest = elements.reduce((most, element) => Math.max(most, Math.abs(element)), 0);
  if (!Number.isFinite(largest)) throw new RangeError("cannot decompose a matrix with elements that are not finite");
  const scale = largest === 0 ? 1 : 2 ** Math.min(1023, Math.floor(Math.log2(largest)));
  return { matrix: { rows, columns, data: elements.map((element) => element / scale) }, scale };
}
