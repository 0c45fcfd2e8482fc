import { allocateAs, type HostArray, partsOf, type Precision } from "../kernel/index.js";

/** A strided window on a matrix of coefficients. */
export interface CoefficientMatrix {
  readonly data: Float64Array;
  readonly offset: number;
  readonly rows: number;
  readonly columns: number;
  readonly rowStride: number;
  readonly columnStride: number;
  /** If set, the second half of `data` holds the imaginary parts. */
  readonly complex: boolean;
}

export function rowMajor(data: Float64Array, rows: number, columns: number, complex = false): CoefficientMatrix {
  return { data, offset: 0, rows, columns, rowStride: columns, columnStride: 1, complex };
}

export function transposedWeights({
  data,
  offset,
  rows,
  columns,
  rowStride,
  columnStride,
  complex,
}: CoefficientMatrix): CoefficientMatrix {
  return { data, offset, rows: columns, columns: rows, rowStride: columnStride, columnStride: rowStride, complex };
}

export function rowsOf(
  { data, offset, columns, rowStride, columnStride, complex }: CoefficientMatrix,
  first: number,
  rows: number,
): CoefficientMatrix {
  return { data, offset: offset + first * rowStride, rows, columns, rowStride, columnStride, complex };
}

/** A copy of some rows and columns. */
export function picked(
  matrix: CoefficientMatrix,
  rows: readonly number[],
  columns: readonly number[],
): CoefficientMatrix {
  const { data, rowStride, columnStride, complex } = matrix;
  const copy = new Float64Array((complex ? 2 : 1) * rows.length * columns.length);
  let index = 0;
  for (const offset of offsetsOfParts(matrix)) {
    for (const row of rows)
      for (const column of columns) copy[index++] = data[offset + row * rowStride + column * columnStride];
  }
  return rowMajor(copy, rows.length, columns.length, complex);
}

/** Where the window's first real part lies, and its first imaginary one if it has any. */
export function offsetsOfParts({ data, offset, complex }: CoefficientMatrix): number[] {
  return complex ? [offset, offset + data.length / 2] : [offset];
}

/** Gathers the matrices that one plan needs into one buffer. */
export class WeightTable {
  private readonly starts = new Map<Float64Array, number>();
  private readonly withImaginary = new Set<Float64Array>();
  length = 0;

  /** Whether any of the matrices is complex. The buffer then is too. */
  get complex(): boolean {
    return this.withImaginary.size > 0;
  }

  /** Where the window's first element will lie. */
  place({ data, offset, complex }: CoefficientMatrix): number {
    let start = this.starts.get(data);
    if (start === undefined) {
      start = this.length;
      this.starts.set(data, start);
      if (complex) this.withImaginary.add(data);
      this.length += complex ? data.length / 2 : data.length;
    }
    return start + offset;
  }

  /** The caller releases the buffer. */
  fill(precision: Precision): HostArray {
    const { length } = this;
    const buffer = this.complex ? allocateAs(precision, 2 * length).fill(0, length) : allocateAs(precision, length);
    for (const [data, start] of this.starts) {
      if (this.withImaginary.has(data)) partsOf(data).forEach((part, i) => buffer.set(part, start + i * length));
      else buffer.set(data, start);
    }
    return buffer;
  }
}
