/**
 * The matrix X that purification works on. It has the eigenvectors of a density matrix ρ, and its eigenvalues, the
 * occupations, lie in [0, 1]. A step replaces each block by a X + b X², at the cost of half a product.
 */
import { allocateZeros, CONJUGATE, dots, release, SCRATCH, type View } from "../../kernel/index.js";
import type { BlockMatrix } from "../block-matrix.js";
import { buffersOf, builder, grain, left, output, right, runOnce, sliceHeight, Slot } from "../planning.js";
import { Batch, type Block, planTrace } from "./batch.js";
import { inverseOf } from "./newton-schulz.js";

export type Polynomial = readonly [linear: number, quadratic: number];

/**
 * No polynomial parts equal weights, so ρ becomes (1 + SPREAD r) ρ (1 + SPREAD r) + FLOOR (1 + r), with a diagonal r whose
 * elements in [0, 1) all differ. The first term turns a state by 1e-10, which costs 1e-20 of its weight. The second
 * ranks the states of no weight, and lifts them above the rounding error of ρ.
 */
const [SPREAD, FLOOR] = [1e-10, 1e-15];
/** Its multiples, modulo 1, stay as far apart as those of any number. */
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;
/** The trace that X starts with. An occupation above 1, however slightly, would run away when it is squared. */
const FIRST_TRACE = 0.9;

/** It must be released. */
export class Occupations {
  /** X, in the layout of ρ. Blocks that were never started are zero. */
  readonly matrix: Float64Array;
  /** X², of which a step makes only the lower triangle. */
  private readonly square: Float64Array;
  /** By sector: tr ρ. */
  private readonly weights: Float64Array;
  /** Two numbers for each sector: tr X and tr X², and the coefficients of the next step. */
  private readonly traces: Float64Array;
  private readonly coefficients: Float64Array;
  private batch: Batch<"update" | "square" | "mirror" | "traces"> | undefined;

  constructor(
    private readonly density: BlockMatrix,
    blocks: readonly Block[],
  ) {
    const { rows, data, complex } = density;
    this.weights = new Float64Array((complex ? 2 : 1) * rows.size);
    const write = () => blocks.forEach(({ sector, offset, rows }) => planTrace(sector, Slot.ket, offset, rows));
    runOnce(buffersOf({ ket: data, parts: this.weights }), write, complex);
    this.traces = new Float64Array(2 * this.weights.length);
    this.coefficients = new Float64Array(2 * rows.size);
    [this.matrix, this.square] = [allocateZeros(data.length), allocateZeros(data.length)];
  }

  /** tr X */
  count({ sector }: Block): number {
    return this.traces[2 * sector];
  }

  /** tr X (1 − X), which is zero for a projector. */
  impurity({ sector }: Block): number {
    return this.traces[2 * sector] - this.traces[2 * sector + 1];
  }

  /** tr ρ (1 − X)² of these blocks, if no others have been started. */
  lostWeight(blocks: readonly Block[]): number {
    this.batch?.run("mirror");
    const [linear, quadratic] = dots([this.matrix, this.square], this.density.data);
    return this.weightOf(blocks) - 2 * linear + quadratic;
  }

  /** Sets X to a multiple of ρ, plus a shift. The blocks of a pool share both, so that their occupations can be compared. */
  start(pools: readonly { readonly blocks: readonly Block[]; readonly shift: number }[]): void {
    const { data, complex, rows } = this.density;
    const { matrix, square, traces, coefficients } = this;
    const diagonals = new Float64Array(2 * rows.dimension);
    let state = 0;
    const starts = pools.flatMap(({ blocks, shift }) => {
      const scale = FIRST_TRACE * inverseOf(this.weightOf(blocks));
      return blocks.map((block) => {
        const first = state;
        for (; state < first + block.rows; state++) {
          const r = (state * GOLDEN_RATIO) % 1;
          diagonals[2 * state] = scale * (1 + 2 * SPREAD * r);
          diagonals[2 * state + 1] = shift + FLOOR * (1 + r);
        }
        return { block, first };
      });
    });
    const write = () => starts.forEach(({ block, first }) => planStart(block, first));
    runOnce(buffersOf({ result: matrix, mixed: square, ket: data, weights: diagonals }), write, complex);

    this.batch?.release();
    const buffers = buffersOf({ result: matrix, mixed: square, weights: coefficients, parts: traces });
    const stages = { update: planUpdate, square: planSquare, mirror: planMirror, traces: planTraces };
    this.batch = new Batch(
      starts.map(({ block }) => block),
      stages,
      buffers,
      complex,
    );
    this.batch.run("square", "traces");
  }

  /** Applies each polynomial to its blocks. A block that is left out stays as it is, and must be left out from then on. */
  step(moves: readonly (readonly [readonly Block[], Polynomial])[]): void {
    const { coefficients, batch } = this;
    for (let i = 0; i < coefficients.length; i++) coefficients[i] = 1 - (i & 1);
    for (const [blocks, polynomial] of moves) for (const { sector } of blocks) coefficients.set(polynomial, 2 * sector);
    batch?.narrowTo(moves.flatMap(([blocks]) => blocks));
    batch?.run("update", "square", "traces");
  }

  release(): void {
    this.batch?.release();
    release(this.matrix);
    release(this.square);
  }

  private weightOf(blocks: readonly Block[]): number {
    return blocks.reduce((sum, { sector }) => sum + this.weights[sector], 0);
  }
}

/** X is the Hermitian part of d ρ + e, where `Slot.weights` holds the diagonals d and e in turn, from state `first` on. */
function planStart({ rows: size, offset }: Block, first: number): void {
  builder.beginGroup();
  output.set(Slot.mixed, offset, size, 1, size);
  left.set(Slot.weights, 2 * first, 1, 1, 2);
  builder.multiply(output, left, right.set(Slot.ket, offset, size, 1, size), 1, size, 1, size, 1, false);
  output.set(Slot.mixed, offset, size + 1, 1, 0);
  builder.add(output, left.set(Slot.weights, 2 * first + 1, 2, 1, 0), size, 1, 1, 1, true);
  planHermitianPart(output.set(Slot.result, offset, size, 1, 0), Slot.mixed, offset, size, size);
}

/** Any other part would be amplified with the gap at the cut, and give X complex eigenvalues. */
function planHermitianPart(target: View, slot: number, offset: number, pitch: number, size: number): void {
  builder.add(target, left.set(slot, offset, pitch, 1, 0), size, size, 1, 0.5, false);
  builder.add(target, left.set(slot, offset, 1, pitch, 0, CONJUGATE), size, size, 1, 0.5, true);
}

/** A group for each slice of rows, up to the diagonal. Thinner slices than usual waste less above it. */
function planLowerTriangle({ rows }: Block, plan: (from: number, height: number, width: number) => void): void {
  const most = sliceHeight(rows, grain.rows / 2);
  for (let from = 0; from < rows; from += most) {
    const height = Math.min(most, rows - from);
    builder.beginGroup();
    plan(from, height, from + height);
  }
}

function planSquare(block: Block): void {
  const { rows: size, offset } = block;
  planLowerTriangle(block, (from, height, width) => {
    output.set(Slot.mixed, offset + from * size, size, 1, 0);
    left.set(Slot.result, offset + from * size, size, 1, 0);
    builder.multiply(output, left, right.set(Slot.result, offset, size, 1, 0), height, width, size, 1, 1, false);
  });
}

function planMirror(block: Block): void {
  const { rows: size, offset } = block;
  planLowerTriangle(block, (from, height) => {
    left.set(Slot.mixed, offset + from * size, 1, size, 0, CONJUGATE);
    builder.add(output.set(Slot.mixed, offset + from, size, 1, 0), left, from, height, 1, 1, false);
  });
}

function planTraces({ sector, rows, offset }: Block): void {
  planTrace(2 * sector, Slot.result, offset, rows);
  planTrace(2 * sector + 1, Slot.mixed, offset, rows);
}

/** The coefficients are an operand, so that one plan serves every step. */
function planUpdate(block: Block): void {
  const { sector, rows: size, offset } = block;
  planLowerTriangle(block, (from, height, width) => {
    const start = offset + from * size;
    // Whole rows are one long row.
    const [length, count] = width === size ? [height * size, 1] : [width, height];
    output.set(SCRATCH, 0, length, 1, length);
    [Slot.result, Slot.mixed].forEach((slot, term) => {
      left.set(Slot.weights, 2 * sector + term, 1, 1, 0);
      builder.multiply(output, left, right.set(slot, start, length, 1, size), 1, length, 1, count, 1, term > 0);
    });
    planHermitianPart(output.set(Slot.result, start + from, size, 1, 0), SCRATCH, from, width, height);
    output.set(Slot.result, start, size, 1, 0);
    builder.add(output, left.set(SCRATCH, 0, width, 1, 0), height, from, 1, 1, false);
    output.set(Slot.result, offset + from, size, 1, 0);
    builder.add(output, left.set(SCRATCH, 0, 1, width, 0, CONJUGATE), from, height, 1, 1, false);
  });
}
