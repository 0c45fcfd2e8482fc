/**
 * Divides the product Hψ among threads. A slice is some rows of one block of σ. One that is a large share of the work is a
 * sum of parts, each with some of the terms. The parts do not depend on the number of threads, so no digit does. Only where
 * they are made does: in turn by one thread, or side by side in a buffer of their own.
 */
import { concurrency } from "../kernel/index.js";
import type { MatrixLayout } from "./block-matrix.js";
import { grain, sliceHeight } from "./planning.js";
import type { RoutedOperator, RoutedTerm, Superblock } from "./superblock.js";

/** With eight parts for each of 64 cores, the last to finish keeps the others waiting for a few percent of the time. */
const MOST_PARTS = 512;
/** A slice is spread over threads if it has more than this share of one thread's work. */
const LARGEST_SHARE = 1 / 6;

export interface Slice {
  readonly to: number;
  /** Whether it is a slice of σᵀ, whose columns' operators are applied first. */
  readonly columnsFirst: boolean;
  readonly rowFrom: number;
  readonly rowTo: number;
  readonly width: number;
  /** Whether it is its block's only slice. */
  readonly isWhole: boolean;
  /** Those of the whole block, as `flopsOf` counts them. */
  readonly blockFlops: number;
  readonly parts: number;
  /** Where its parts after the first lie in `Slot.parts`, if they are made side by side. */
  readonly spreadAt: number | undefined;
}

/** Which pairs of blocks a product has, and in which order it takes their two factors. */
export class BlockPairs {
  private readonly braTallness: Float64Array;
  private readonly ketTallness: Float64Array;

  constructor(
    readonly operator: RoutedOperator,
    readonly transposes: boolean,
    readonly triangular: boolean,
  ) {
    this.braTallness = tallnessOf(operator.bra, transposes);
    this.ketTallness = tallnessOf(operator.ket, transposes);
  }

  has(term: RoutedTerm, to: number, from: number): boolean {
    if (this.operator.ket.layout.columnOf[from] < 0) return false;
    return !this.triangular || from < to || (from === to && !term.transposed);
  }

  columnsFirst(to: number, from: number): boolean {
    return this.braTallness[to] > this.ketTallness[from];
  }

  /** Roughly, since it does not look at the sub-blocks. */
  flopsOf({ count, filling }: RoutedTerm, to: number, from: number): number {
    const { layout: bra } = this.operator.bra;
    const { layout: ket } = this.operator.ket;
    const m = bra.rows.dims[to];
    const n = bra.widths[to];
    const k = ket.rows.dims[from];
    const c = ket.widths[from];
    return 2 * count * filling * (this.columnsFirst(to, from) ? k * n * (m + c) : m * c * (k + n));
  }
}

/**
 * By row sector: how tall its block is, as 1/width − 1/height. The columns' operator goes first where σ's block is the
 * taller. The site's multiplets divide a side's length, since most operators are diagonal in them.
 */
function tallnessOf({ rows, columns, layout }: Superblock, transposes: boolean): Float64Array {
  const [down, across] = [rows, columns].map(({ site }) => (transposes ? site.sectors.length : 0));
  return Float64Array.from(layout.widths, (width, row) => across / width - down / layout.rows.dims[row]);
}

/** The slices, and the elements that `Slot.parts` needs. The costliest come first, so that threads have work while the rest is planned. */
export function slicesOf(pairs: BlockPairs): { slices: Slice[]; spread: number } {
  const { rows, widths } = pairs.operator.bra.layout;
  const flops = flopsByBlock(pairs);
  const total = flops.reduce((sum, each) => sum + each, 0);
  const { partFlops, largestFlops } = cutsOf(total);
  const slices: Slice[] = [];
  let spread = 0;
  const order = [...flops.keys()].filter((at) => widths[at >> 1] > 0 && (pairs.transposes || at % 2 === 0));
  for (const at of total > 0 ? order.sort((a, b) => flops[b] - flops[a]) : order) {
    const [to, columnsFirst, blockFlops] = [at >> 1, at % 2 === 1, flops[at]];
    const [height, width] = columnsFirst ? [widths[to], rows.dims[to]] : [rows.dims[to], widths[to]];
    for (let rowFrom = 0, step = sliceHeight(height); rowFrom < height; rowFrom += step) {
      const rowTo = Math.min(height, rowFrom + step);
      const own = (blockFlops * (rowTo - rowFrom)) / height;
      const parts = Math.max(1, Math.round(own / partFlops));
      const spreadAt = parts > 1 && own > largestFlops ? spread : undefined;
      if (spreadAt !== undefined) spread += (parts - 1) * (rowTo - rowFrom) * width;
      slices.push({ to, columnsFirst, rowFrom, rowTo, width, isWhole: step === height, blockFlops, parts, spreadAt });
    }
  }
  return { slices, spread };
}

/** For estimates: about the `spread` of a product with so many flops, if a block's share of them follows its size. */
export function spreadLength({ rows, widths }: MatrixLayout, total: number): number {
  const sizes = Array.from(widths, (width, row) => rows.dims[row] * width * (rows.dims[row] + width));
  const [all, { partFlops, largestFlops }] = [sizes.reduce((sum, size) => sum + size, 0), cutsOf(total)];
  return sizes.reduce((sum, size, row) => {
    const own = (total * size * sliceHeight(rows.dims[row])) / rows.dims[row] / all;
    return sum + (own > largestFlops ? Math.max(0, own / partFlops - 1) * rows.dims[row] * widths[row] : 0);
  }, 0);
}

/** The flops of a part, and those of the largest slice that one thread makes. */
function cutsOf(total: number): { partFlops: number; largestFlops: number } {
  const largestFlops = concurrency() > 1 ? (LARGEST_SHARE * total) / concurrency() : Infinity;
  return { partFlops: Math.max(grain.flops, total / MOST_PARTS), largestFlops };
}

/** At 2 × block, and for σᵀ at the next place. All are 0 for a product that is too small to have parts. */
function flopsByBlock(pairs: BlockPairs): Float64Array {
  const { bra, terms } = pairs.operator;
  const { rows, widths } = bra.layout;
  const flops = new Float64Array(2 * rows.size);
  const operators = terms.reduce((sum, { count, filling }) => sum + count * filling, 0);
  const ofOne = widths.reduce((most, n, to) => Math.max(most, 2 * rows.dims[to] * n * (rows.dims[to] + n)), 0);
  if (operators * ofOne < grain.flops) return flops;
  for (const term of terms) {
    const { firstBlock, ketOf } = term.blocks;
    for (let to = 0; to < rows.size; to++) {
      for (let block = firstBlock[to]; widths[to] > 0 && block < firstBlock[to + 1]; block++) {
        const from = ketOf[block];
        if (pairs.has(term, to, from))
          flops[2 * to + Number(pairs.columnsFirst(to, from))] += pairs.flopsOf(term, to, from);
      }
    }
  }
  return flops;
}
