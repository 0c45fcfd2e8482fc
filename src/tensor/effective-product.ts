/** The product of a window's effective operator with a wavefunction, where most of a sweep's time goes. */
import {
  allocateAs,
  type HostArray,
  keepOnDevice,
  precisionOf,
  release,
  SCRATCH,
  TIMES_I,
  View,
} from "../kernel/index.js";
import {
  buffersOf,
  builder,
  grain,
  LazyPlan,
  left,
  output,
  paddedWidth,
  right,
  Slot,
  type SlotContents,
} from "./planning.js";
import { BlockPairs, type Slice, slicesOf } from "./product-slices.js";
import { SubBlockLog, type SubBlocks } from "./sub-blocks.js";
import { type PairTerm, RoutedOperator, type RoutedTerm, type Superblock } from "./superblock.js";

export interface ProductSettings {
  readonly complex: boolean;
  /** Whether each pair of blocks takes the cheaper order of its two products. */
  readonly transposes?: boolean;
  /** If set, a symmetric H is replaced by the block-triangular U with U + Uᵀ = 2H, which gives ⟨ψ|H|ψ⟩ at half the cost. */
  readonly triangular?: boolean;
}

/** The block of ψ in hand, and the rows of σ that it is added to. */
const [source, target] = [new View(), new View()];
/** The slices of a block follow one another and need the same sub-blocks, so only the first looks for them. */
const log = new SubBlockLog();

/**
 * σ = Σ_w L_w ψ R_wᵀ. A block of ψ with k × c elements enters one of σ with m × n at a cost of mc(k + n) as (L ψ) Rᵀ, and
 * of kn(m + c) as L (ψ Rᵀ). An operator that moves particles connects tall blocks with wide ones, so the two differ
 * severalfold. The second order is computed as σᵀ = Σ_w (R_w ψᵀ) L_wᵀ, by the same code with the two sides exchanged.
 * It must be released.
 */
export class EffectiveProduct {
  /** They are made at the first run. `spread` is the length of `Slot.parts`. */
  private planned: { readonly plans: readonly LazyPlan[]; readonly spread: number } | undefined = undefined;

  constructor(
    private readonly pairTerms: readonly PairTerm[],
    private readonly bra: Superblock,
    private readonly ket: Superblock,
    private readonly settings: ProductSettings,
  ) {}

  run(operands: SlotContents & { ket: HostArray; result: HostArray }): void {
    const { plans, spread } = (this.planned ??= this.plan());
    const [{ complex, transposes }, { ket, result }] = [this.settings, operands];
    const lengths = [transposes ? ket.length : 0, transposes ? result.length : 0, (complex ? 2 : 1) * spread];
    const [transposedKet, transposedResult, parts] = lengths.map((length) =>
      keepOnDevice(allocateAs(precisionOf(ket), length), false),
    );
    const buffers = buffersOf({ ...operands, transposedKet, transposedResult, parts });
    try {
      for (const plan of plans) plan.run(buffers);
    } finally {
      [transposedKet, transposedResult, parts].forEach(release);
    }
  }

  release(): void {
    for (const plan of this.planned?.plans ?? []) plan.release();
  }

  private plan(): { plans: LazyPlan[]; spread: number } {
    const [{ bra, ket }, { complex, transposes = false, triangular = false }] = [this, this.settings];
    const pairs = new BlockPairs(new RoutedOperator(this.pairTerms, bra, ket), transposes, triangular);
    const { slices, spread } = slicesOf(pairs);
    const writers = [
      transposes && (() => planTransposes(ket, Slot.ket, Slot.transposedKet, false)),
      () => slices.forEach((slice) => planSlice(pairs, slice)),
      spread > 0 && (() => slices.forEach((slice) => planSumOfParts(bra, slice))),
      transposes && (() => planTransposes(bra, Slot.result, Slot.transposedResult, true)),
    ];
    return { plans: writers.flatMap((write) => (write ? new LazyPlan(write, complex) : [])), spread };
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

/** Points the view at a slice's place in σ or σᵀ. */
function placeOf(view: View, { layout }: Superblock, { to, columnsFirst, rowFrom, width }: Slice): View {
  return view.set(
    columnsFirst ? Slot.transposedResult : Slot.result,
    layout.offsets[to] + rowFrom * width,
    width,
    1,
    0,
  );
}

function planSumOfParts(bra: Superblock, slice: Slice): void {
  const { rowFrom, rowTo, width, parts, spreadAt } = slice;
  if (spreadAt === undefined) return;
  builder.beginGroup();
  left.set(Slot.parts, spreadAt, width, 1, (rowTo - rowFrom) * width);
  builder.add(placeOf(output, bra, slice), left, rowTo - rowFrom, width, parts - 1, 1, true);
}

/** Ends the part before this one, and points `target` at the place of this one. After the last, there is none to begin. */
function beginPart({ bra, ket }: RoutedOperator, slice: Slice, part: number): void {
  const { rowFrom, rowTo, width, parts, spreadAt } = slice;
  const rows = rowTo - rowFrom;
  if (part > 1 && spreadAt === undefined) builder.add(placeOf(output, bra, slice), target, rows, width, 1, 1, true);
  if (part === parts) return;
  if (part === 0 || spreadAt !== undefined) builder.beginGroup();
  if (part === 0) placeOf(target, bra, slice);
  else if (spreadAt !== undefined) target.set(Slot.parts, spreadAt + (part - 1) * rows * width, width, 1, 0);
  else {
    // It lies behind the largest intermediate.
    const widest = Math.max(...(slice.columnsFirst ? ket.layout.rows.dims : ket.layout.widths));
    target.set(SCRATCH, Math.max(grain.elements, rows * paddedWidth(widest)), width, 1, 0);
  }
  builder.zero(target, rows, width, 1);
}

function planSlice(pairs: BlockPairs, slice: Slice): void {
  const { operator, triangular } = pairs;
  const { to, columnsFirst, rowFrom, rowTo, blockFlops, parts } = slice;
  const { ket, terms, rowSubBlocks, columnSubBlocks } = operator;
  const first = columnsFirst ? columnSubBlocks : rowSubBlocks;
  const second = columnsFirst ? rowSubBlocks : columnSubBlocks;
  const ketSlot = columnsFirst ? Slot.transposedKet : Slot.ket;
  const ketWidths = columnsFirst ? ket.layout.rows.dims : ket.layout.widths;
  let part = 0;
  let flops = 0;
  log.rewind();
  beginPart(operator, slice, part++);
  for (let p = 0; p < terms.length; p++) {
    const term = terms[p];
    const { blocks } = term;
    for (let block = blocks.firstBlock[to]; block < blocks.firstBlock[to + 1]; block++) {
      const from = blocks.ketOf[block];
      if (!pairs.has(term, to, from) || pairs.columnsFirst(to, from) !== columnsFirst) continue;
      if (part < parts) {
        const own = pairs.flopsOf(term, to, from);
        if ((flops + own / 2) * parts > part * blockFlops) beginPart(operator, slice, part++);
        flops += own;
      }
      if (!collect(operator, slice, term, from)) continue;
      const copies = triangular && (from < to || term.isPaired) ? 2 : 1;
      const factor = copies * operator.factor(term, to, from);
      source.set(ketSlot, ket.layout.offsets[from] + second.firstColumn, ketWidths[from], 1, 0);
      planBlock(first, second, term.count, factor, rowFrom, rowTo);
    }
  }
  while (part <= parts) beginPart(operator, slice, part++);
}

/** Fills both lists of sub-blocks, and says whether the term leads from this block of ψ to the slice's block. */
function collect(operator: RoutedOperator, { to, rowFrom, isWhole }: Slice, term: RoutedTerm, from: number): boolean {
  const { rowSubBlocks, columnSubBlocks } = operator;
  if (rowFrom > 0) return log.read(rowSubBlocks) && log.read(columnSubBlocks);
  const isFound = operator.collect(term, to, from);
  if (!isWhole) {
    log.write(rowSubBlocks);
    if (rowSubBlocks.count > 0) log.write(columnSubBlocks);
  }
  return isFound;
}

/** T_w = L_w ψ for as many w as fit the cache, then σ += Σ_w T_w R_wᵀ. Rows and columns are those of `source`. */
function planBlock(
  rowSubBlocks: SubBlocks,
  columnSubBlocks: SubBlocks,
  operators: number,
  factor: number,
  rowFrom: number,
  rowTo: number,
): void {
  const used = columnSubBlocks.endColumn - columnSubBlocks.firstColumn;
  const pitch = paddedWidth(used);
  const slab = (rowTo - rowFrom) * pitch;
  const batch = Math.max(1, Math.floor(grain.elements / slab));
  for (let first = 0; first < operators; first += batch) {
    const count = Math.min(batch, operators - first);
    rowSubBlocks.multiply(source, used, pitch, rowFrom, rowTo, first, count);
    if (rowSubBlocks.runCount === 0) return;
    for (let run = 0; run < rowSubBlocks.runCount; run++) {
      const from = rowSubBlocks.runs[2 * run];
      const rows = rowSubBlocks.runs[2 * run + 1] - from;
      for (let p = 0; p < columnSubBlocks.count; p++) {
        const subBlock = columnSubBlocks.items[p];
        const size = subBlock.rows * subBlock.columns;
        output.set(target.buffer, target.offset + (from - rowFrom) * target.row + subBlock.row, target.row, 1, 0);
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
