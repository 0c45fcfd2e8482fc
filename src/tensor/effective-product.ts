/** The product of a window's effective operator with a wavefunction, where most of a sweep's time goes. */
import { allocateAs, type HostArray, precisionOf, release, SCRATCH, TIMES_I, View } from "../kernel/index.js";
import {
  buffersOf,
  builder,
  LazyPlan,
  left,
  output,
  paddedWidth,
  right,
  SCRATCH_ELEMENTS,
  sliceHeight,
  Slot,
  type SlotContents,
} from "./planning.js";
import type { SubBlocks } from "./sub-blocks.js";
import { type PairTerm, RoutedOperator, type Superblock } from "./superblock.js";

export interface ProductSettings {
  readonly complex: boolean;
  /** Whether each pair of blocks takes the cheaper order of its two products. */
  readonly transposes?: boolean;
  /** If set, a symmetric H is replaced by the block-triangular U with U + Uᵀ = 2H, which gives ⟨ψ|H|ψ⟩ at half the cost. */
  readonly triangular?: boolean;
}

const source = new View();

/**
 * σ = Σ_w L_w ψ R_wᵀ. A block of ψ with k × c elements enters one of σ with m × n at a cost of mc(k + n) as (L ψ) Rᵀ, and
 * of kn(m + c) as L (ψ Rᵀ). An operator that moves particles connects tall blocks with wide ones, so the two differ
 * severalfold. The second order is computed as σᵀ = Σ_w (R_w ψᵀ) L_wᵀ, by the same code with the two sides exchanged.
 * It must be released.
 */
export class EffectiveProduct {
  private readonly plans: readonly LazyPlan[];
  private readonly transposes: boolean;

  constructor(pairTerms: readonly PairTerm[], bra: Superblock, ket: Superblock, settings: ProductSettings) {
    const product = (): void => planProduct(new RoutedOperator(pairTerms, bra, ket), settings);
    const before = (): void => planTransposes(ket, Slot.ket, Slot.transposedKet, false);
    const after = (): void => planTransposes(bra, Slot.result, Slot.transposedResult, true);
    this.transposes = settings.transposes ?? false;
    this.plans = (this.transposes ? [before, product, after] : [product]).map(
      (write) => new LazyPlan(write, settings.complex),
    );
  }

  run(operands: SlotContents & { ket: HostArray; result: HostArray }): void {
    const [transposedKet, transposedResult] = [operands.ket, operands.result].map((array) =>
      allocateAs(precisionOf(array), this.transposes ? array.length : 0),
    );
    const buffers = buffersOf({ ...operands, transposedKet, transposedResult });
    try {
      for (const plan of this.plans) plan.run(buffers);
    } finally {
      [transposedKet, transposedResult].forEach(release);
    }
  }

  release(): void {
    for (const plan of this.plans) plan.release();
  }
}

/** Writes the transpose of each block into another slot, or with `back` adds the transposes to the blocks. */
function planTransposes({ layout }: Superblock, plain: number, transposed: number, back: boolean): void {
  const [from, to] = back ? [transposed, plain] : [plain, transposed];
  layout.rows.dims.forEach((height, row) => {
    const [offset, width] = [layout.offsets[row], layout.widths[row]];
    const [m, n] = back ? [height, width] : [width, height];
    builder.beginGroup();
    builder.add(output.set(to, offset, n, 1, 0), left.set(from, offset, 1, m, 0), m, n, 1, 1, back);
  });
}

/**
 * By row sector: how tall its block is, as 1/width − 1/height. The columns' operator goes first where σ's block is the
 * taller. The site's multiplets divide a side's length, since most operators are diagonal in them.
 */
function tallnessOf({ rows, columns, layout }: Superblock, transposes: boolean): Float64Array {
  const [down, across] = [rows, columns].map(({ site }) => (transposes ? site.sectors.length : 0));
  return Float64Array.from(layout.widths, (width, row) => across / width - down / layout.rows.dims[row]);
}

interface PlannedProduct {
  readonly operator: RoutedOperator;
  readonly triangular: boolean;
  readonly braTallness: Float64Array;
  readonly ketTallness: Float64Array;
}

function planProduct(operator: RoutedOperator, { transposes = false, triangular = false }: ProductSettings): void {
  const { bra, ket } = operator;
  const [braTallness, ketTallness] = [tallnessOf(bra, transposes), tallnessOf(ket, transposes)];
  const product = { operator, triangular, braTallness, ketTallness };
  const planSlices = (to: number, rows: number, columnsFirst: boolean): void => {
    for (let from = 0, height = sliceHeight(rows); from < rows; from += height)
      planSlice(product, to, from, Math.min(rows, from + height), columnsFirst);
  };
  bra.layout.widths.forEach((width, to) => {
    if (width === 0) return;
    planSlices(to, bra.layout.rows.dims[to], false);
    if (transposes) planSlices(to, width, true);
  });
}

/** The rows [rowFrom, rowTo) of block `to` as one group: of σ, or with `columnsFirst` of σᵀ. */
function planSlice(product: PlannedProduct, to: number, rowFrom: number, rowTo: number, columnsFirst: boolean): void {
  const { operator, triangular, braTallness, ketTallness } = product;
  const { bra, ket, terms, rowSubBlocks, columnSubBlocks } = operator;
  const first = columnsFirst ? columnSubBlocks : rowSubBlocks;
  const second = columnsFirst ? rowSubBlocks : columnSubBlocks;
  const ketSlot = columnsFirst ? Slot.transposedKet : Slot.ket;
  const resultSlot = columnsFirst ? Slot.transposedResult : Slot.result;
  const ketWidths = columnsFirst ? ket.layout.rows.dims : ket.layout.widths;
  const width = columnsFirst ? bra.layout.rows.dims[to] : bra.layout.widths[to];
  const target = bra.layout.offsets[to];
  builder.beginGroup();
  builder.zero(output.set(resultSlot, target + rowFrom * width, width, 1, 0), rowTo - rowFrom, width, 1);
  for (let p = 0; p < terms.length; p++) {
    const term = terms[p];
    const { blocks } = term;
    for (let block = blocks.firstBlock[to]; block < blocks.firstBlock[to + 1]; block++) {
      const from = blocks.ketOf[block];
      if (ket.layout.columnOf[from] < 0 || braTallness[to] > ketTallness[from] !== columnsFirst) continue;
      if (triangular && (from > to || (from === to && term.transposed))) continue;
      if (!operator.collect(term, to, from)) continue;
      const copies = triangular && (from < to || term.isPaired) ? 2 : 1;
      const factor = copies * operator.factor(term, to, from);
      source.set(ketSlot, ket.layout.offsets[from] + second.firstColumn, ketWidths[from], 1, 0);
      planBlock(first, second, term.count, factor, rowFrom, rowTo, resultSlot, target, width);
    }
  }
}

/** T_w = L_w ψ for as many w as fit the cache, then σ += Σ_w T_w R_wᵀ. Rows and columns are those of `source`. */
function planBlock(
  rowSubBlocks: SubBlocks,
  columnSubBlocks: SubBlocks,
  operators: number,
  factor: number,
  rowFrom: number,
  rowTo: number,
  resultSlot: number,
  target: number,
  width: number,
): void {
  const used = columnSubBlocks.endColumn - columnSubBlocks.firstColumn;
  const pitch = paddedWidth(used);
  const slab = (rowTo - rowFrom) * pitch;
  const batch = Math.max(1, Math.floor(SCRATCH_ELEMENTS / slab));
  for (let first = 0; first < operators; first += batch) {
    const count = Math.min(batch, operators - first);
    rowSubBlocks.multiply(source, used, pitch, rowFrom, rowTo, first, count);
    for (let run = 0; run < rowSubBlocks.runCount; run++) {
      const from = rowSubBlocks.runs[2 * run];
      const rows = rowSubBlocks.runs[2 * run + 1] - from;
      for (let p = 0; p < columnSubBlocks.count; p++) {
        const subBlock = columnSubBlocks.items[p];
        const size = subBlock.rows * subBlock.columns;
        output.set(resultSlot, target + from * width + subBlock.row, width, 1, 0);
        left.set(SCRATCH, (from - rowFrom) * pitch + subBlock.column - columnSubBlocks.firstColumn, pitch, 1, slab);
        if (subBlock.isUnit) {
          left.conjugation = subBlock.conjugation & TIMES_I;
          builder.add(output, left, rows, subBlock.rows, 1, factor * subBlock.factor, true);
          continue;
        }
        right.set(
          subBlock.buffer,
          subBlock.offset + first * size,
          subBlock.columnStride,
          subBlock.rowStride,
          size,
          subBlock.conjugation,
        );
        builder.multiply(
          output,
          left,
          right,
          rows,
          subBlock.rows,
          subBlock.columns,
          count,
          factor * subBlock.factor,
          true,
        );
      }
    }
  }
}
