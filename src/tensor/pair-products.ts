/**
 * Products of the operators of two blocks, applied to a tensor with three legs at O(M⁴) each. No operator of the two
 * blocks together is ever formed (Nakatani and Chan, J. Chem. Phys. 138, 134113).
 */
import { SCRATCH, View } from "../kernel/index.js";
import { irrepOf, type Sector, VACUUM } from "../symmetry/sector.js";
import type { MatrixLayout } from "./block-matrix.js";
import { OperatorLayouts, type Stack } from "./operator-stack.js";
import { PairFactors, type PairSpace, type Segment } from "./pair-space.js";
import { builder, grain, left, output, right, Slot } from "./planning.js";

export interface PairProduct {
  readonly outer: Stack;
  readonly inner: Stack;
  /** Whether the inner operator is the unit. */
  readonly bare: boolean;
  /** Set: channel t is Σ_v [outer_(v,t) ⊗ inner_v]. Otherwise channel (v, u) is [outer_u ⊗ inner_v]. */
  readonly summed: boolean;
  readonly charge: Sector;
  /** An operator on the open leg for each channel: its partner, or the place for its result. */
  readonly open: Stack;
}

/** An intermediate has three indices, so it gets more room than on a chain. */
const room = (): number => 4 * grain.elements;

const halfway = new View();

/** Plans on the tensor in `Slot.ket`, whose rows are a pair of blocks. */
export class PairPlanner {
  private readonly layouts: OperatorLayouts;
  private readonly factors: PairFactors;
  /** The work in hand. */
  private product!: PairProduct;
  private factorOf!: (bra: number, ket: number) => number;
  private row = 0;
  private column = 0;
  /** Set while operators are applied: the factor of coupling the channels with their partners. */
  private closing: number | undefined;

  constructor(
    private readonly pair: PairSpace,
    private readonly layout: MatrixLayout,
    private readonly rowsFirst: boolean,
  ) {
    this.layouts = new OperatorLayouts(pair.space, pair.space);
    this.factors = PairFactors.of(pair.space.symmetry);
  }

  /** About how many tasks a product makes. */
  tasksOf({ outer, inner, bare }: PairProduct): number {
    const segments = this.pair.segments.reduce((sum, list) => sum + list.length, 0);
    const branching = ({ layout }: Stack): number => layout.ketOf.length / layout.bra.size;
    return segments * branching(outer) * branching(inner) * (bare ? 2 : 3);
  }

  /**
   * Adds Σ [channel ⊗ partner]_0 ψ to `Slot.result`. With `triangular`, the sectors of the open leg are joined in one
   * direction only and with twice the weight, which leaves ⟨ψ|H|ψ⟩ as it is.
   */
  planAction(products: readonly PairProduct[], triangular: boolean): void {
    this.pair.segments.forEach((segments, row) => {
      if (this.layout.widths[row] === 0) return;
      const share = Math.ceil(
        segments.length / Math.ceil((this.layout.rows.dims[row] * this.layout.widths[row]) / 4096),
      );
      for (let first = 0; first < segments.length; first += share) {
        builder.beginGroup();
        const some = segments.slice(first, first + share);
        for (const product of products) this.planRow(product, row, some, triangular ? "triangle" : "action");
      }
    });
  }

  /** Adds Uᵀ channel U to each product's open stack, with the same U in `Slot.ket`. Products with one stack are adjacent. */
  planRotation(products: readonly PairProduct[]): void {
    this.pair.segments.forEach((segments, row) => {
      if (this.layout.widths[row] === 0) return;
      products.forEach((product, i) => {
        if (products[i - 1]?.open !== product.open) builder.beginGroup();
        this.planRow(product, row, segments, "rotation");
      });
    });
  }

  /** Adds the diagonal of `planAction` to `Slot.result`, for products with the unit on the leg at place `unit`. */
  planDiagonal(products: readonly (readonly [PairProduct, unit: number])[]): void {
    const { pair, layout } = this;
    const keeps = ({ layout: { charge } }: Stack): boolean =>
      irrepOf(charge) === 0 && pair.space.symmetry.conjugate(charge) === charge;
    const diagonal = products.filter(([{ outer, inner, open }]) => [outer, inner, open].every(keeps));
    pair.segments.forEach((segments, row) => {
      const width = layout.widths[row];
      builder.beginGroup();
      for (const [product, unit] of width > 0 ? diagonal : []) {
        this.take(product);
        const stacks = [product.outer, product.inner, product.open];
        const places = [0, 1, 2].filter((place) => place !== unit);
        const { count } = stacks[places[0]];
        const closing = this.closingFactor(row, row);
        for (const { outer, inner, start, vertex } of segments) {
          const sectors = [outer, inner, layout.columnOf[row]];
          const offsets = stacks.map((stack, place) => stack.layout.offsetOf(sectors[place], sectors[place]));
          if (offsets.includes(-1)) continue;
          const dims = [pair.outer.dims[outer], pair.inner.dims[inner], width];
          const [m, n] = places.map((place) => dims[place]);
          places.forEach((place, i) => {
            const [dim, { buffer, base }] = [dims[place], stacks[place]];
            output.set(SCRATCH, m * n + i * count * m, dim, 1, 0);
            builder.add(
              output,
              left.set(buffer, base + offsets[place] * count, dim * dim, dim + 1, 0),
              count,
              dim,
              1,
              1,
              false,
            );
          });
          left.set(SCRATCH, m * n, 1, m, 0);
          right.set(SCRATCH, m * n + count * m, n, 1, 0);
          builder.multiply(output.set(SCRATCH, 0, n, 1, 0), left, right, m, n, count, 1, 1, false);
          const stride = (place: number): number => (place === unit ? 0 : place === places[0] ? n : 1);
          output.set(Slot.result, layout.offsets[row] + start * width, width, 1, dims[1] * width);
          left.set(SCRATCH, 0, stride(1), stride(2), stride(0));
          builder.add(output, left, dims[1], width, dims[0], closing * this.factorOf(vertex, vertex), true);
        }
      }
    });
  }

  private take(product: PairProduct): void {
    this.product = product;
    this.factorOf = this.factors.table(product.outer.layout.charge, product.inner.layout.charge, product.charge);
  }

  private closingFactor(row: number, column: number): number {
    const { symmetry, sectors } = this.pair.space;
    const scalar = (sector: Sector): [Sector, Sector, Sector] =>
      this.rowsFirst ? [sector, symmetry.conjugate(sector), VACUUM] : [symmetry.conjugate(sector), sector, VACUUM];
    const vertexOf = (index: number): number => this.factors.vertex(...scalar(sectors[index]));
    return this.factors.table(...scalar(this.product.charge))(vertexOf(row), vertexOf(column));
  }

  private planRow(
    product: PairProduct,
    row: number,
    segments: readonly Segment[],
    work: "action" | "triangle" | "rotation",
  ): void {
    const blocks = this.layouts.of(product.charge);
    for (let block = blocks.firstBlock[row]; block < blocks.firstBlock[row + 1]; block++) {
      const column = blocks.ketOf[block];
      if (this.layout.widths[column] === 0) continue;
      const copies = work === "triangle" ? 1 + Math.sign(this.layout.columnOf[row] - this.layout.columnOf[column]) : 1;
      if (copies === 0) continue;
      if (this.product !== product) this.take(product);
      [this.row, this.column] = [row, column];
      this.closing = work === "rotation" ? undefined : copies * this.closingFactor(row, column);
      for (let i = 0; i < segments.length; i++) this.planSegment(segments[i]);
    }
  }

  /** Takes as many channels at a time as fit the cache. */
  private planSegment(to: Segment): void {
    const { summed, outer, inner } = this.product;
    const slab = this.pair.outer.dims[to.outer] * this.pair.inner.dims[to.inner] * this.layout.widths[this.column];
    const fitting = Math.max(1, Math.floor(room() / slab));
    const outers = summed ? outer.count / inner.count : outer.count;
    const innerBatch = summed ? inner.count : Math.max(1, Math.floor(fitting / outers));
    for (let v = 0; v < inner.count; v += innerBatch) {
      const inners = Math.min(innerBatch, inner.count - v);
      for (let t = 0; t < outers; t += fitting) {
        const count = Math.min(fitting, outers - t);
        if (!this.planChannels(to, v, inners, t, count)) return;
        this.planEnd(to, summed ? t : v * outers + t, summed ? count : inners * count);
      }
    }
  }

  /** Writes T[channel][outer][inner][open] to the start of the scratch, and says whether there is any. */
  private planChannels(to: Segment, firstInner: number, inners: number, first: number, count: number): boolean {
    const { pair, layout, column } = this;
    const { outer, inner, summed, bare } = this.product;
    const width = layout.widths[column];
    const rows = pair.outer.dims[to.outer];
    const height = pair.inner.dims[to.inner];
    const span = height * width;
    const slab = count * rows * span;
    const end = summed ? slab : inners * slab;
    let written = false;
    for (let a = outer.layout.firstBlock[to.outer]; a < outer.layout.firstBlock[to.outer + 1]; a++) {
      for (let b = inner.layout.firstBlock[to.inner]; b < inner.layout.firstBlock[to.inner + 1]; b++) {
        const from = pair.find(column, outer.layout.ketOf[a], inner.layout.ketOf[b]);
        if (from === undefined) continue;
        const factor = this.factorOf(to.vertex, from.vertex);
        if (factor === 0) continue;
        const depth = pair.outer.dims[from.outer];
        const length = pair.inner.dims[from.inner];
        const source = layout.offsets[column] + from.start * width;
        const batch = summed ? Math.max(1, Math.floor(room() / (depth * span))) : inners;
        const pitch = summed ? (outer.count / inner.count) * rows * depth : 0;
        for (let v = firstInner; v < firstInner + inners; v += batch) {
          const some = Math.min(batch, firstInner + inners - v);
          if (bare) halfway.set(Slot.ket, source, span, 1, 0);
          else {
            output.set(SCRATCH, end, width, 1, some * span);
            left.set(
              inner.buffer,
              inner.base + inner.layout.offsets[b] * inner.count + v * height * length,
              length,
              1,
              0,
            );
            right.set(Slot.ket, source, width, 1, length * width);
            builder.multiply(output, left, right, some * height, width, length, depth, 1, false);
            halfway.set(SCRATCH, end, some * span, 1, span);
          }
          const start = outer.base + outer.layout.offsets[a] * outer.count + v * pitch + first * rows * depth;
          output.set(SCRATCH, 0, span, 1, summed ? 0 : slab);
          builder.multiply(
            output,
            left.set(outer.buffer, start, depth, 1, pitch),
            halfway,
            count * rows,
            span,
            depth,
            some,
            factor,
            written,
          );
          written = true;
        }
      }
    }
    return written;
  }

  private planEnd(to: Segment, first: number, count: number): void {
    const { layout, row, column, closing } = this;
    const { open } = this.product;
    const height = this.pair.outer.dims[to.outer] * this.pair.inner.dims[to.inner];
    const rows = layout.widths[row];
    const columns = layout.widths[column];
    const offset = open.layout.offsetOf(layout.columnOf[row], layout.columnOf[column]);
    const operators = open.base + offset * open.count + first * rows * columns;
    const segment = layout.offsets[row] + to.start * rows;
    halfway.set(SCRATCH, 0, columns, 1, height * columns);
    if (closing === undefined) {
      output.set(open.buffer, operators, columns, 1, rows * columns);
      builder.multiply(output, left.set(Slot.ket, segment, 1, rows, 0), halfway, rows, columns, height, count, 1, true);
    } else {
      output.set(Slot.result, segment, rows, 1, 0);
      right.set(open.buffer, operators, 1, columns, rows * columns);
      builder.multiply(output, halfway, right, height, rows, columns, count, closing, true);
    }
  }
}
