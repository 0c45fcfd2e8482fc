/** Block matrices as plain matrices: their products, and functions of Hermitian ones. */
import { combine, type Eigensystem, symmetricEigen, zeros } from "../kernel/index.js";
import { type BlockMatrix, overColumns, overRows, product, starred } from "./block-matrix.js";
import { basisFromSpectra } from "./truncation.js";

/** A B */
export const times = (a: BlockMatrix, b: BlockMatrix): BlockMatrix => product(overColumns(a), overRows(b));
/** A† B */
export const adjointTimes = (a: BlockMatrix, b: BlockMatrix): BlockMatrix => product(starred(overRows(a)), overRows(b));
/** A B† */
export const timesAdjoint = (a: BlockMatrix, b: BlockMatrix): BlockMatrix =>
  product(overColumns(a), starred(overColumns(b)));

/** Σ weight × matrix, for matrices of one shape. */
export function weightedSum(matrices: readonly BlockMatrix[], weights: readonly number[]): BlockMatrix {
  const sum = matrices[0].withData(zeros(matrices[0].data.length));
  combine(
    sum.data,
    matrices.map(({ data }) => data),
    weights,
    0,
  );
  return sum;
}

/** A positive semidefinite matrix V λ V†. */
export class Spectrum {
  readonly vectors: BlockMatrix;
  private readonly values: readonly Float64Array[];

  /** The numbers of the matrix are destroyed. */
  constructor(matrix: BlockMatrix) {
    const { rows: space, complex } = matrix;
    const blocks = Array.from(space.dims, (size, row) => ({ size, data: matrix.wholeBlock(row) }));
    const spectra: Eigensystem[] = symmetricEigen(blocks, complex);
    this.vectors = basisFromSpectra(
      space,
      complex,
      { bondDim: Infinity, discardedWeight: 0 },
      () => Infinity,
      () => spectra,
    );
    this.values = spectra.map(({ values }) => values.map((value) => Math.max(value, 0)));
  }

  /** A f(λ), where the columns of A belong to the eigenvalues. */
  scaled(matrix: BlockMatrix, f: (eigenvalue: number) => number): BlockMatrix {
    const result = matrix.withData(zeros(matrix.data.length));
    matrix.layout.columnOf.forEach((column, row) => {
      const factors = column < 0 ? [] : this.values[column].map(f);
      for (const part of matrix.complex ? [0, 1] : [0]) {
        const [from, to] = [matrix.block(row, part), result.block(row, part)];
        for (let start = 0; start < from.length; start += factors.length)
          for (let j = 0; j < factors.length; j++) to[start + j] = from[start + j] * factors[j];
      }
    });
    return result;
  }

  /** V f(λ) V† */
  function(f: (eigenvalue: number) => number): BlockMatrix {
    return timesAdjoint(this.scaled(this.vectors, f), this.vectors);
  }
}
