import { SCRATCH, type View } from "../kernel/index.js";
import type { FusedSpace } from "./fused-space.js";
import type { EnlargedStack } from "./operator-stack.js";
import { builder, left, output, right } from "./planning.js";

/** A stack of stored blocks, times a factor, at its place in a block of the enlarged operators. */
export class Piece {
  row = 0;
  rows = 0;
  column = 0;
  columns = 0;
  buffer = 0;
  offset = 0;
  rowStride = 0;
  columnStride = 0;
  factor = 0.5;
}

/** The nonzero parts of one block of an enlarged stack, ordered by row. The list is reused from block to block. */
export class Pieces {
  readonly items: Piece[] = [];
  count = 0;
  /** The columns that any piece touches lie in [firstColumn, endColumn). */
  firstColumn = 0;
  endColumn = 0;
  /** Pairs [from, to) of the rows that the last `multiply` wrote. */
  readonly runs: number[] = [];
  runCount = 0;

  /** With `transposed`, the operators are read as their transposes, which is valid when both spaces are the same. */
  constructor(
    private readonly rowSpace: FusedSpace,
    private readonly columnSpace: FusedSpace,
  ) {}

  /** Finds the pieces of block (row, column), and says whether there are any. */
  collect(operators: EnlargedStack, row: number, column: number, transposed: boolean): boolean {
    const { rowSpace, columnSpace } = this;
    const { symmetry, sectors: rowSectors, dims: rowDims } = rowSpace.block;
    const { sectors: columnSectors, dims: columnDims } = columnSpace.block;
    const siteSectors = rowSpace.site.sectors;
    const bra = transposed ? columnSpace.space.sectors[column] : rowSpace.space.sectors[row];
    const ket = transposed ? rowSpace.space.sectors[row] : columnSpace.space.sectors[column];
    const { terms } = operators;
    this.count = 0;
    this.firstColumn = columnSpace.space.dims[column];
    this.endColumn = 0;

    for (let i = rowSpace.firstSegment[row]; i < rowSpace.firstSegment[row + 1]; i++) {
      const rowBlock = rowSpace.blockIndex[i];
      for (let j = columnSpace.firstSegment[column]; j < columnSpace.firstSegment[column + 1]; j++) {
        const columnBlock = columnSpace.blockIndex[j];
        const braState = transposed ? columnSpace.siteIndex[j] : rowSpace.siteIndex[i];
        const ketState = transposed ? rowSpace.siteIndex[i] : columnSpace.siteIndex[j];
        const siteElement = braState * siteSectors.length + ketState;
        for (let t = 0; t < terms.length; t++) {
          const term = terms[t];
          const element = term.site.elements[siteElement];
          if (element === 0) continue;
          const { stack, first, adjoint, scale } = term.block;
          const flipped = adjoint !== transposed;
          const offset = flipped
            ? stack.layout.offsetOf(columnBlock, rowBlock)
            : stack.layout.offsetOf(rowBlock, columnBlock);
          if (offset < 0) continue;
          const braBlock = transposed ? columnSectors[columnBlock] : rowSectors[rowBlock];
          const ketBlock = transposed ? rowSectors[rowBlock] : columnSectors[columnBlock];
          let factor = term.factor(braBlock, ketBlock, siteSectors[braState], siteSectors[ketState], bra, ket);
          if (factor === 0) continue;
          if (adjoint) factor *= symmetry.adjointFactor(braBlock, ketBlock, stack.layout.charge);

          if (this.count === this.items.length) this.items.push(new Piece());
          const piece = this.items[this.count++];
          piece.row = rowSpace.start[i];
          piece.rows = rowDims[rowBlock];
          piece.column = columnSpace.start[j];
          piece.columns = columnDims[columnBlock];
          piece.buffer = stack.buffer;
          piece.offset = stack.base + offset * stack.count + first * piece.rows * piece.columns;
          piece.rowStride = flipped ? 1 : piece.columns;
          piece.columnStride = flipped ? piece.rows : 1;
          piece.factor = factor * element * scale;
          if (piece.column < this.firstColumn) this.firstColumn = piece.column;
          if (piece.column + piece.columns > this.endColumn) this.endColumn = piece.column + piece.columns;
        }
      }
    }
    return this.count > 0;
  }

  /**
   * Plans T[w] = O[first + w] · source for w < count, for the rows [rowFrom, rowTo), into the start of the scratch
   * as [w][row − rowFrom][column] with rows of length `pitch`. Rows outside `runs` are left undefined.
   */
  multiply(
    source: View,
    width: number,
    pitch: number,
    rowFrom: number,
    rowTo: number,
    first: number,
    count: number,
  ): void {
    const { runs } = this;
    let end = 0;
    let lastRow = -1;
    for (let p = 0; p < this.count; p++) {
      const piece = this.items[p];
      const from = Math.max(piece.row, rowFrom);
      const to = Math.min(piece.row + piece.rows, rowTo);
      if (from >= to) continue;
      const size = piece.rows * piece.columns;
      const offset = piece.offset + first * size + (from - piece.row) * piece.rowStride;
      output.set(SCRATCH, (from - rowFrom) * pitch, pitch, 1, (rowTo - rowFrom) * pitch);
      left.set(piece.buffer, offset, piece.rowStride, piece.columnStride, size);
      right.set(source.buffer, source.offset + piece.column * source.row, source.row, 1, 0);
      builder.multiply(
        output,
        left,
        right,
        to - from,
        width,
        piece.columns,
        count,
        piece.factor,
        piece.row === lastRow,
      );
      if (piece.row === lastRow) continue;
      lastRow = piece.row;
      if (end > 0 && runs[end - 1] === from) runs[end - 1] = to;
      else {
        runs[end++] = from;
        runs[end++] = to;
      }
    }
    this.runCount = end / 2;
  }
}
