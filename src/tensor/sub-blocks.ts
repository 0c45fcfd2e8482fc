import { CONJUGATE, SCRATCH, TIMES_I, type View } from "../kernel/index.js";
import { Couplings, type FactorTable } from "./couplings.js";
import type { FusedSpace } from "./fused-space.js";
import { chargeOf, type EnlargedStack, type OperatorLayout, type StackView } from "./operator-stack.js";
import { builder, left, output, right } from "./planning.js";

/** A stack of stored blocks, times a factor, at its place in a block of the enlarged operators. */
export class SubBlock {
  row = 0;
  rows = 0;
  column = 0;
  columns = 0;
  buffer = 0;
  offset = 0;
  rowStride = 0;
  columnStride = 0;
  factor = 0.5;
  conjugation = 0;
  isUnit = false;
}

/** One term of an enlarged stack, for one nonzero element of its site operator. */
class Route {
  // The stack's fields are copied, since reaching them through it would miss the cache for every block.
  readonly layout: OperatorLayout;
  readonly buffer: number;
  readonly base: number;
  readonly count: number;
  readonly first: number;
  /** Whether the stored blocks are read transposed. */
  readonly flipped: boolean;
  readonly scale: number;
  readonly conjugation: number;
  readonly isUnit: boolean;

  constructor(
    block: StackView,
    readonly columnState: number,
    siteElement: number,
    isImaginary: boolean,
    readonly factors: FactorTable,
    readonly transposed: boolean,
  ) {
    this.layout = block.stack.layout;
    this.buffer = block.stack.buffer;
    this.base = block.stack.base;
    this.count = block.stack.count;
    this.first = block.first;
    this.flipped = block.adjoint !== transposed;
    this.scale = block.scale * (isImaginary && transposed ? -siteElement : siteElement);
    this.conjugation = (this.flipped ? CONJUGATE : 0) | (isImaginary ? TIMES_I : 0);
    this.isUnit = block.stack.isUnit === true;
  }
}

/** An enlarged stack made ready for planning: its routes, by the site multiplet of the row. */
export type Routes = readonly (readonly Route[])[];

/** The nonzero parts of one block of an enlarged stack, ordered by row. The list is reused from block to block. */
export class SubBlocks {
  readonly items: SubBlock[] = [];
  count = 0;
  /** The columns that any sub-block touches lie in [firstColumn, endColumn). */
  firstColumn = 0;
  endColumn = 0;
  /** Pairs [from, to) of the rows that the last `multiply` wrote. */
  readonly runs: number[] = [];
  runCount = 0;

  constructor(
    private readonly rowSpace: FusedSpace,
    private readonly columnSpace: FusedSpace,
  ) {}

  /** With `transposed`, the operators are read as their adjoints, which is valid when both spaces are the same. */
  routesOf({ charge, terms }: EnlargedStack, transposed: boolean): Routes {
    const states = this.rowSpace.site.sectors.length;
    const couplings = Couplings.of(this.rowSpace.block.symmetry);
    const routes: Route[][] = [];
    for (let state = 0; state < states; state++) routes.push([]);
    for (const { block, site } of terms) {
      const factors = couplings.table(chargeOf(block), site.charge, charge, block.adjoint);
      for (let part = 0; part < 2; part++) {
        const elements = part === 0 ? site.elements : site.imaginary;
        for (let index = 0; elements !== undefined && index < states * states; index++) {
          if (elements[index] === 0) continue;
          const bra = Math.floor(index / states);
          const ket = index % states;
          routes[transposed ? ket : bra].push(
            new Route(block, transposed ? bra : ket, elements[index], part === 1, factors, transposed),
          );
        }
      }
    }
    return routes;
  }

  /** Finds the sub-blocks of block (row, column), and says whether there are any. */
  collect(routes: Routes, row: number, column: number): boolean {
    const { rowSpace, columnSpace, items } = this;
    const { firstOfState } = columnSpace;
    const columnStates = column * routes.length;
    let count = 0;
    let firstColumn = 0x3fffffff;
    let endColumn = 0;

    for (let i = rowSpace.firstSegment[row], end = rowSpace.firstSegment[row + 1]; i < end; i++) {
      const rowBlock = rowSpace.blockIndex[i];
      const candidates = routes[rowSpace.siteIndex[i]];
      for (let r = 0; r < candidates.length; r++) {
        const route = candidates[r];
        const state = columnStates + route.columnState;
        for (let j = firstOfState[state]; j < firstOfState[state + 1]; j++) {
          const columnBlock = columnSpace.blockIndex[j];
          const { layout, flipped } = route;
          const offset = layout.offsetOf(flipped ? columnBlock : rowBlock, flipped ? rowBlock : columnBlock);
          if (offset < 0) continue;
          const bra = route.transposed ? columnSpace.vertex[j] : rowSpace.vertex[i];
          const factor = route.factors.between(bra, route.transposed ? rowSpace.vertex[i] : columnSpace.vertex[j]);
          if (factor === 0) continue;

          if (count === items.length) items.push(new SubBlock());
          const subBlock = items[count++];
          const rows = (subBlock.rows = rowSpace.block.dims[rowBlock]);
          const columns = (subBlock.columns = columnSpace.block.dims[columnBlock]);
          subBlock.row = rowSpace.start[i];
          subBlock.column = columnSpace.start[j];
          subBlock.buffer = route.buffer;
          subBlock.offset = route.base + offset * route.count + route.first * rows * columns;
          subBlock.rowStride = flipped ? 1 : columns;
          subBlock.columnStride = flipped ? rows : 1;
          subBlock.factor = factor * route.scale;
          subBlock.conjugation = route.conjugation;
          subBlock.isUnit = route.isUnit;
          if (subBlock.column < firstColumn) firstColumn = subBlock.column;
          if (subBlock.column + columns > endColumn) endColumn = subBlock.column + columns;
        }
      }
    }
    this.count = count;
    this.firstColumn = firstColumn;
    this.endColumn = endColumn;
    return count > 0;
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
      const subBlock = this.items[p];
      const from = Math.max(subBlock.row, rowFrom);
      const to = Math.min(subBlock.row + subBlock.rows, rowTo);
      if (from >= to) continue;
      const size = subBlock.rows * subBlock.columns;
      const offset = subBlock.offset + first * size + (from - subBlock.row) * subBlock.rowStride;
      output.set(SCRATCH, (from - rowFrom) * pitch, pitch, 1, (rowTo - rowFrom) * pitch);
      const start = source.offset + subBlock.column * source.row;
      if (subBlock.isUnit) {
        left.set(
          source.buffer,
          start + (from - subBlock.row) * source.row,
          source.row,
          1,
          0,
          subBlock.conjugation & TIMES_I,
        );
        builder.add(output, left, to - from, width, 1, subBlock.factor, subBlock.row === lastRow);
      } else {
        left.set(subBlock.buffer, offset, subBlock.rowStride, subBlock.columnStride, size, subBlock.conjugation);
        right.set(source.buffer, start, source.row, 1, 0);
        builder.multiply(
          output,
          left,
          right,
          to - from,
          width,
          subBlock.columns,
          count,
          subBlock.factor,
          subBlock.row === lastRow,
        );
      }
      if (subBlock.row === lastRow) continue;
      lastRow = subBlock.row;
      if (end > 0 && runs[end - 1] === from) runs[end - 1] = to;
      else {
        runs[end++] = from;
        runs[end++] = to;
      }
    }
    this.runCount = end / 2;
  }
}

/** The numbers that a list has in a log, and those of each of its sub-blocks. */
const [LIST_NUMBERS, ITEM_NUMBERS] = [3, 11];

/** Lists of sub-blocks that are written down once and read back in the same order, which is cheaper than finding them again. */
export class SubBlockLog {
  private numbers = new Float64Array(0);
  private at = 0;

  rewind(): void {
    this.at = 0;
  }

  write({ items, count, firstColumn, endColumn }: SubBlocks): void {
    let { numbers, at } = this;
    const end = at + LIST_NUMBERS + count * ITEM_NUMBERS;
    if (end > numbers.length) (numbers = new Float64Array(2 * end)).set(this.numbers);
    numbers[at++] = count;
    numbers[at++] = firstColumn;
    numbers[at++] = endColumn;
    for (let p = 0; p < count; p++) {
      const subBlock = items[p];
      numbers[at++] = subBlock.row;
      numbers[at++] = subBlock.rows;
      numbers[at++] = subBlock.column;
      numbers[at++] = subBlock.columns;
      numbers[at++] = subBlock.buffer;
      numbers[at++] = subBlock.offset;
      numbers[at++] = subBlock.rowStride;
      numbers[at++] = subBlock.columnStride;
      numbers[at++] = subBlock.factor;
      numbers[at++] = subBlock.conjugation;
      numbers[at++] = subBlock.isUnit ? 1 : 0;
    }
    this.numbers = numbers;
    this.at = at;
  }

  /** Fills the list that was written, and says whether it has any sub-blocks. `| 0` keeps the fields small integers. */
  read(list: SubBlocks): boolean {
    const { numbers } = this;
    let { at } = this;
    const count = (list.count = numbers[at++] | 0);
    list.firstColumn = numbers[at++] | 0;
    list.endColumn = numbers[at++] | 0;
    for (let p = 0; p < count; p++) {
      const subBlock = list.items[p];
      subBlock.row = numbers[at++] | 0;
      subBlock.rows = numbers[at++] | 0;
      subBlock.column = numbers[at++] | 0;
      subBlock.columns = numbers[at++] | 0;
      subBlock.buffer = numbers[at++] | 0;
      subBlock.offset = numbers[at++];
      subBlock.rowStride = numbers[at++] | 0;
      subBlock.columnStride = numbers[at++] | 0;
      subBlock.factor = numbers[at++];
      subBlock.conjugation = numbers[at++] | 0;
      subBlock.isUnit = numbers[at++] === 1;
    }
    this.at = at;
    return count > 0;
  }
}
