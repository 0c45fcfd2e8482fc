/** Small complex matrices, for operators among the members of a few multiplets. */
import { symmetricEigen } from "../../kernel/index.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";

export class ComplexMatrix {
  readonly real: DenseMatrix;
  readonly imaginary: DenseMatrix;

  /** `data` has the real parts by rows, and then the imaginary ones. */
  constructor(
    readonly rows: number,
    readonly columns: number,
    readonly data: Float64Array = new Float64Array(2 * rows * columns),
  ) {
    this.real = new DenseMatrix(rows, columns, data.subarray(0, rows * columns));
    this.imaginary = new DenseMatrix(rows, columns, data.subarray(rows * columns));
  }

  static from(rows: number, columns: number, element: (i: number, j: number) => readonly number[]): ComplexMatrix {
    const matrix = new ComplexMatrix(rows, columns);
    for (let i = 0; i < rows; i++) for (let j = 0; j < columns; j++) matrix.add(i, j, element(i, j));
    return matrix;
  }

  static diagonal(values: readonly number[]): ComplexMatrix {
    return ComplexMatrix.from(values.length, values.length, (i, j) => [i === j ? values[i] : 0, 0]);
  }

  static sum(terms: readonly ComplexMatrix[], factors: readonly number[]): ComplexMatrix {
    const [{ rows, columns, data }] = terms;
    const elements = data.map((_, at) => terms.reduce((sum, term, i) => sum + factors[i] * term.data[at], 0));
    return new ComplexMatrix(rows, columns, elements);
  }

  at(i: number, j: number): [real: number, imaginary: number] {
    return [this.real.at(i, j), this.imaginary.at(i, j)];
  }

  squaredAt(i: number, j: number): number {
    return this.real.at(i, j) ** 2 + this.imaginary.at(i, j) ** 2;
  }

  add(i: number, j: number, [real, imaginary]: readonly number[]): void {
    this.real.data[i * this.columns + j] += real;
    this.imaginary.data[i * this.columns + j] += imaginary;
  }

  get adjoint(): ComplexMatrix {
    return ComplexMatrix.from(this.columns, this.rows, (i, j) => [this.real.at(j, i), -this.imaginary.at(j, i)]);
  }

  pick(rows: readonly number[], columns = rows): ComplexMatrix {
    return ComplexMatrix.from(rows.length, columns.length, (i, j) => this.at(rows[i], columns[j]));
  }

  times(other: ComplexMatrix): ComplexMatrix {
    const product = new ComplexMatrix(this.rows, other.columns);
    product.real.addProduct(this.real, other.real).addProduct(this.imaginary, other.imaginary, -1);
    product.imaginary.addProduct(this.real, other.imaginary).addProduct(this.imaginary, other.real);
    return product;
  }

  /** V† A V, for the vectors that are the columns of V. */
  among(vectors: ComplexMatrix): ComplexMatrix {
    return vectors.adjoint.times(this.times(vectors));
  }

  /** Tr(A B) of two Hermitian matrices. */
  traceWith(other: ComplexMatrix): number {
    return this.data.reduce((sum, value, at) => sum + value * other.data[at], 0);
  }

  /** Of a Hermitian matrix: the values ascending, and a column for each. */
  eigensystem(): { values: number[]; vectors: ComplexMatrix } {
    const size = this.rows;
    const [{ values, vectors }] = symmetricEigen([{ size, data: this.data.slice() }], true);
    const byRows = new ComplexMatrix(size, size, vectors);
    return {
      values: [...values].reverse(),
      vectors: ComplexMatrix.from(size, size, (i, k) => byRows.at(size - 1 - k, i)),
    };
  }
}
