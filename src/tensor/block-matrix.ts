import { CONJUGATE, zeros } from "../kernel/index.js";
import { builder, left, output, right, runOnce, sliceHeight } from "./planning.js";
import type { Space } from "./space.js";

/** Where the blocks of a symmetric matrix lie: one row-major block for each sector that both spaces have. */
export class MatrixLayout {
  /** By row sector: the index of the same sector among the columns, or −1. */
  readonly columnOf: Int32Array;
  /** By row sector: the number of columns, 0 where there is no block. */
  readonly widths: Int32Array;
  readonly offsets: Float64Array;
  readonly length: number;

  constructor(
    readonly rows: Space,
    readonly columns: Space,
  ) {
    this.columnOf = rows.sectors.map((sector) => columns.indexOf(sector));
    this.widths = this.columnOf.map((column) => (column < 0 ? 0 : columns.dims[column]));
    this.offsets = new Float64Array(rows.size);
    let length = 0;
    for (let row = 0; row < rows.size; row++) {
      this.offsets[row] = length;
      length += rows.dims[row] * this.widths[row];
    }
    this.length = length;
  }
}

/** A matrix that commutes with the symmetry: a wavefunction, an isometry or a density matrix. */
export class BlockMatrix {
  /** A complex matrix holds all its real parts, and then all its imaginary ones. */
  constructor(
    readonly layout: MatrixLayout,
    readonly data: Float64Array = zeros(layout.length),
    readonly complex = false,
  ) {
    if (data.length !== (complex ? 2 : 1) * layout.length)
      throw new RangeError(
        `${data.length} numbers do not fit ${layout.length} ${complex ? "complex" : "real"} elements`,
      );
  }

  static zeros(rows: Space, columns: Space, complex = false): BlockMatrix {
    const layout = new MatrixLayout(rows, columns);
    return new BlockMatrix(layout, zeros((complex ? 2 : 1) * layout.length), complex);
  }

  /** A matrix of the same shape and scalar type. */
  withData(data: Float64Array): BlockMatrix {
    return new BlockMatrix(this.layout, data, this.complex);
  }

  asComplex(): BlockMatrix {
    if (this.complex) return this;
    const data = zeros(2 * this.data.length);
    data.set(this.data);
    return new BlockMatrix(this.layout, data, true);
  }

  get rows(): Space {
    return this.layout.rows;
  }

  get columns(): Space {
    return this.layout.columns;
  }

  /** Its real part, or with `part` 1 its imaginary one. */
  block(row: number, part = 0): Float64Array {
    const { offsets, widths, length } = this.layout;
    const start = part * length + offsets[row];
    return this.data.subarray(start, start + this.rows.dims[row] * widths[row]);
  }

  /** A block as an array of its own kind, real or complex. */
  wholeBlock(row: number): Float64Array {
    const real = this.block(row);
    if (!this.complex) return real;
    const both = zeros(2 * real.length);
    both.set(real);
    both.set(this.block(row, 1), real.length);
    return both;
  }
}

/** A matrix as one factor of a product. `inner` and `outer` are its spaces, labelled as the product needs them. */
export interface Factor {
  readonly matrix: BlockMatrix;
  readonly outer: Space;
  readonly inner: Space;
  /** Whether the rows are summed over. */
  readonly overRows: boolean;
  /** Whether it stands for its complex conjugate. */
  readonly starred: boolean;
}

export function overColumns(matrix: BlockMatrix): Factor {
  return { matrix, outer: matrix.rows, inner: matrix.columns, overRows: false, starred: false };
}

export function overRows(matrix: BlockMatrix): Factor {
  return { matrix, outer: matrix.columns, inner: matrix.rows, overRows: true, starred: false };
}

/** The same numbers, labelled from the other side of the chain. */
export function conjugated(factor: Factor): Factor {
  return { ...factor, outer: factor.outer.conjugate(), inner: factor.inner.conjugate() };
}

export function starred(factor: Factor): Factor {
  return { ...factor, starred: true };
}

/** result[i, j] += scale Σ_k a[i, k] b[j, k], where i and j are the factors' outer indices. All are real, or all complex. */
export function addProduct(result: BlockMatrix, a: Factor, b: Factor, scale = 1): BlockMatrix {
  if (a.matrix.complex !== result.complex || b.matrix.complex !== result.complex)
    throw new TypeError("a product mixes real and complex matrices");
  runOnce([result.data, a.matrix.data, b.matrix.data], () => planProduct(result.layout, a, b, scale), result.complex);
  return result;
}

function planProduct({ rows, columnOf, widths, offsets }: MatrixLayout, a: Factor, b: Factor, scale: number): void {
  const [conjugationA, conjugationB] = [a.starred ? CONJUGATE : 0, b.starred ? CONJUGATE : 0];
  for (let row = 0; row < rows.size; row++) {
    const innerA = a.inner.indexOf(rows.sectors[row]);
    if (widths[row] === 0 || innerA < 0) continue;
    const [m, n, k] = [rows.dims[row], widths[row], a.inner.dims[innerA]];
    const offsetA = a.matrix.layout.offsets[a.overRows ? innerA : row];
    const offsetB = b.matrix.layout.offsets[b.overRows ? b.inner.indexOf(rows.sectors[row]) : columnOf[row]];
    const height = sliceHeight(m);
    for (let from = 0; from < m; from += height) {
      builder.beginGroup();
      output.set(0, offsets[row] + from * n, n, 1, 0);
      if (a.overRows) left.set(1, offsetA + from, 1, m, 0, conjugationA);
      else left.set(1, offsetA + from * k, k, 1, 0, conjugationA);
      if (b.overRows) right.set(2, offsetB, n, 1, 0, conjugationB);
      else right.set(2, offsetB, 1, k, 0, conjugationB);
      builder.multiply(output, left, right, Math.min(height, m - from), n, k, 1, scale, true);
    }
  }
}

export function product(a: Factor, b: Factor): BlockMatrix {
  return addProduct(BlockMatrix.zeros(a.outer, b.outer, a.matrix.complex), a, b);
}

export function identityOn(space: Space): BlockMatrix {
  const matrix = BlockMatrix.zeros(space, space);
  space.dims.forEach((dim, row) => {
    for (let i = 0; i < dim; i++) matrix.data[matrix.layout.offsets[row] + i * (dim + 1)] = 1;
  });
  return matrix;
}
