/** Products of plain matrices on the kernel, for work that has no symmetry blocks. */
import { combine, zeros } from "../kernel/index.js";
import { builder, left, output, right, runOnce, sliceHeight } from "./planning.js";

/** Element (i, j) is data[offset + i × row + j × column]. One of the two strides is 1. */
export class DenseMatrix {
  constructor(
    readonly rows: number,
    readonly columns: number,
    readonly data: Float64Array = zeros(rows * columns),
    readonly offset = 0,
    readonly row = columns,
    readonly column = 1,
  ) {}

  static from(rows: number, columns: number, element: (i: number, j: number) => number): DenseMatrix {
    const matrix = new DenseMatrix(rows, columns);
    for (let i = 0; i < rows; i++) for (let j = 0; j < columns; j++) matrix.data[i * columns + j] = element(i, j);
    return matrix;
  }

  get transposed(): DenseMatrix {
    return new DenseMatrix(this.columns, this.rows, this.data, this.offset, this.column, this.row);
  }

  at(i: number, j: number): number {
    return this.data[this.offset + i * this.row + j * this.column];
  }

  /** A view of the rows [from, to). */
  slice(from: number, to = this.rows): DenseMatrix {
    return new DenseMatrix(to - from, this.columns, this.data, this.offset + from * this.row, this.row, this.column);
  }

  /** A copy of these rows. */
  pick(rows: readonly number[]): DenseMatrix {
    return DenseMatrix.from(rows.length, this.columns, (i, j) => this.at(rows[i], j));
  }

  times(other: DenseMatrix, scale = 1): DenseMatrix {
    return new DenseMatrix(this.rows, other.columns).addProduct(this, other, scale);
  }

  /** this += scale × a b, or with `keep` false, this = scale × a b. */
  addProduct(a: DenseMatrix, b: DenseMatrix, scale = 1, keep = true): this {
    const height = sliceHeight(this.rows);
    const width = Math.max(LEAST_WIDTH, 8 * Math.ceil(this.columns / 8 / MOST_COLUMN_SLICES));
    runOnce([this.data, a.data, b.data], () => {
      for (let i = 0; i < this.rows; i += height) {
        for (let j = 0; j < this.columns; j += width) {
          builder.beginGroup();
          output.set(0, this.offset + i * this.row + j, this.row, 1, 0);
          left.set(1, a.offset + i * a.row, a.row, a.column, 0);
          right.set(2, b.offset + j * b.column, b.row, b.column, 0);
          const [m, n] = [Math.min(height, this.rows - i), Math.min(width, this.columns - j)];
          builder.multiply(output, left, right, m, n, a.columns, 1, scale, keep);
        }
      }
    });
    return this;
  }
}

/** A flat, wide product is shared among the threads by columns. */
const LEAST_WIDTH = 256;
const MOST_COLUMN_SLICES = 64;

/** Multiplies a square matrix into each index of an array: result[p, q, …] = Σ matrix[p, k] matrix[q, l] … array[k, l, …]. */
export function transformedIndices(array: Float64Array, matrix: DenseMatrix): Float64Array {
  const size = matrix.rows;
  let data = array;
  // Each product turns the first index, and moves it to the end.
  for (let turned = 1; turned < array.length; turned *= size)
    data = new DenseMatrix(size, array.length / size, data).transposed.times(matrix.transposed).data;
  return data;
}

/** Of matrices that fill their arrays. */
export function sumOf(terms: readonly DenseMatrix[], scale = 1): DenseMatrix {
  const total = new DenseMatrix(terms[0].rows, terms[0].columns);
  combine(
    total.data,
    terms.map(({ data }) => data),
    terms.map(() => scale),
    0,
  );
  return total;
}
