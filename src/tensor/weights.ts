import { allocateAs, type HostArray, type Precision } from "../kernel/index.js";

/** A strided window on a matrix of coefficients. */
export interface CoefficientMatrix {
  readonly data: Float64Array;
  readonly offset: number;
  readonly rows: number;
  readonly columns: number;
  readonly rowStride: number;
  readonly columnStride: number;
}

export function rowMajor(data: Float64Array, rows: number, columns: number): CoefficientMatrix {
  return { data, offset: 0, rows, columns, rowStride: columns, columnStride: 1 };
}

export function transposedWeights({
  data,
  offset,
  rows,
  columns,
  rowStride,
  columnStride,
}: CoefficientMatrix): CoefficientMatrix {
  return { data, offset, rows: columns, columns: rows, rowStride: columnStride, columnStride: rowStride };
}

export function rowsOf(
  { data, offset, columns, rowStride, columnStride }: CoefficientMatrix,
  first: number,
  rows: number,
): CoefficientMatrix {
  return { data, offset: offset + first * rowStride, rows, columns, rowStride, columnStride };
}

/** A copy of some rows and columns. */
export function picked(
  matrix: CoefficientMatrix,
  rows: readonly number[],
  columns: readonly number[],
): CoefficientMatrix {
  const { data, offset, rowStride, columnStride } = matrix;
  const copy = new Float64Array(rows.length * columns.length);
  let index = 0;
  for (const row of rows)
    for (const column of columns) copy[index++] = data[offset + row * rowStride + column * columnStride];
  return rowMajor(copy, rows.length, columns.length);
}

/** Gathers the matrices that one plan needs into one buffer. */
export class WeightTable {
  private readonly starts = new Map<Float64Array, number>();
  length = 0;

  /** Where the window's first element will lie. */
  place({ data, offset }: CoefficientMatrix): number {
    let start = this.starts.get(data);
    if (start === undefined) {
      start = this.length;
      this.starts.set(data, start);
      this.length += data.length;
    }
    return start + offset;
  }

  /** The caller releases the buffer. */
  fill(precision: Precision): HostArray {
    const buffer = allocateAs(precision, this.length);
    for (const [data, start] of this.starts) buffer.set(data, start);
    return buffer;
  }
}
