/**
 * Orthogonalisation by products. The Newton–Schulz iteration X ← X (3 − X†X) / 2 keeps the singular vectors of X and takes
 * its singular values from (0, 1] to 1 (Ganahl et al., PRX Quantum 4, 010317, appendix A).
 */
import { allocate, CONJUGATE, copy, dot, release, SCRATCH } from "../../kernel/index.js";
import { seededRandom } from "../../solvers/random.js";
import { BlockMatrix, type MatrixLayout } from "../block-matrix.js";
import { buffersOf, builder, left, output, right, runOnce, sliceHeight, Slot } from "../planning.js";
import { Space } from "../space.js";
import { Batch, type Block, planTrace } from "./batch.js";

/** A step squares the error, so one more step after Σ (1 − σ²) is below this leaves only rounding. */
const NEARLY_ORTHONORMAL = 1e-8;
/** A small singular value grows by half in a step, so these raise one of 1e-20 to 1. */
const MOST_STEPS = 120;
/** Beside a block's norm: a few times the rounding of its elements, so that adding it makes a deficient rank full. */
const PERTURBATION = 4e-15;
/** Rounding may by chance undo a perturbation, which is then drawn again. */
const MOST_DRAWS = 8;

/**
 * An isometry with so many states in each sector of `rows`. A sector that is kept whole keeps its own states, and
 * `solve` writes the other blocks into a pooled array of the same layout.
 */
export function isometryWith(
  rows: Space,
  counts: ArrayLike<number>,
  complex: boolean,
  solve: (array: Float64Array, blocks: readonly Block[]) => void,
): BlockMatrix {
  const kept = Array.from(rows.sectors.keys()).filter((sector) => counts[sector] > 0);
  const [sectors, dims] = [rows.sectors, counts].map((list) => kept.map((sector) => list[sector]));
  const basis = BlockMatrix.zeros(rows, new Space(rows.symmetry, sectors, dims), complex);
  const blocks = blocksOf(basis.layout);
  for (const { rows, columns, offset } of blocks)
    for (let i = 0; rows === columns && i < rows; i++) basis.data[offset + i * (rows + 1)] = 1;
  const tall = blocks.filter(({ rows, columns }) => rows > columns);
  if (tall.length === 0) return basis;
  const array = allocate(basis.data.length);
  try {
    copy(array, basis.data);
    solve(array, tall);
    copy(basis.data, array);
  } finally {
    release(array);
  }
  return basis;
}

export function blocksOf({ rows, widths, offsets }: MatrixLayout): Block[] {
  const all = Array.from(rows.dims, (dim, sector) => {
    return { sector, rows: dim, columns: widths[sector], offset: offsets[sector] };
  });
  return all.filter(({ columns }) => columns > 0);
}

/** An isometry whose columns span those of the matrix, whatever its rank: its polar factor, where a block is tall. */
export function polarFactor({ layout, data, complex }: BlockMatrix): BlockMatrix {
  const counts = layout.widths.map((width, sector) => Math.min(width, layout.rows.dims[sector]));
  return isometryWith(layout.rows, counts, complex, (array, blocks) => {
    // With norm 1, a block has no singular value above 1.
    const scales = blocks.map(({ sector, rows, columns }) => {
      const starts = (complex ? [0, layout.length] : [0]).map((part) => part + layout.offsets[sector]);
      const parts = starts.map((start) => data.subarray(start, start + rows * columns));
      return inverseOf(Math.sqrt(parts.reduce((sum, part) => sum + dot(part, part), 0)));
    });
    const write = (): void =>
      blocks.forEach(({ sector, rows, columns, offset }, i) => {
        builder.beginGroup();
        left.set(Slot.ket, layout.offsets[sector], columns, 1, 0);
        builder.add(output.set(Slot.result, offset, columns, 1, 0), left, rows, columns, 1, scales[i], false);
      });
    runOnce(buffersOf({ result: array, ket: data }), write, complex);
    orthonormalise(array, blocks, complex, PERTURBATION);
  });
}

/** What scales a norm or a trace to 1, or 0 where it is too small to have any digits. */
export function inverseOf(size: number): number {
  if (!Number.isFinite(size)) throw new RangeError("a matrix to be factorised is not finite");
  return size > 1e-140 ? 1 / size : 0;
}

/**
 * Turns tall blocks with singular values of at most 1 into their polar factors. A value that is exactly zero would stay
 * so, and blocks that may have one are first perturbed by random numbers of about this norm.
 */
export function orthonormalise(
  array: Float64Array,
  blocks: readonly Block[],
  complex: boolean,
  perturbation = 0,
): void {
  let open = blocks;
  for (let draw = 0; open.length > 0; draw++) {
    if (draw === MOST_DRAWS) throw new Error("The Newton–Schulz iteration has not converged.");
    if (draw > 0 || perturbation > 0) perturb(array, open, Math.max(perturbation, PERTURBATION), draw);
    open = iterate(array, open, complex);
  }
}

/** Adds random real blocks whose norms are below `norm`. The same shapes get the same numbers, so a resumed run repeats. */
export function perturb(array: Float64Array, blocks: readonly Block[], norm: number, draw = 0): void {
  for (const { rows, columns, offset } of blocks) {
    const [random, size] = [seededRandom(rows, columns, draw), norm / Math.sqrt(rows * columns)];
    for (let i = 0; i < rows * columns; i++) array[offset + i] += size * random();
  }
}

/** Gives the blocks that have not converged. */
function iterate(array: Float64Array, blocks: readonly Block[], complex: boolean): readonly Block[] {
  const parts = complex ? 2 : 1;
  // A block's X†X is smaller than the block, and lies at the same offset of a second array.
  const grams = allocate(array.length);
  const traces = new Float64Array(parts * (blocks[blocks.length - 1].sector + 1));
  const stages = { gram: planGram, trace: planGramTrace, step: planStep };
  const batch = new Batch(blocks, stages, buffersOf({ result: array, mixed: grams, parts: traces }), complex);
  let open = blocks;
  try {
    for (let step = 0; step < MOST_STEPS && open.length > 0; step++) {
      batch.narrowTo(open);
      batch.run("gram", "trace", "step");
      open = open.filter(({ sector, columns }) => !(Math.abs(columns - traces[sector]) < NEARLY_ORTHONORMAL));
    }
  } finally {
    batch.release();
    release(grams);
  }
  return open;
}

function planGram({ rows, columns, offset }: Block): void {
  const height = sliceHeight(columns);
  for (let from = 0; from < columns; from += height) {
    builder.beginGroup();
    output.set(Slot.mixed, offset + from * columns, columns, 1, 0);
    left.set(Slot.result, offset + from, 1, columns, 0, CONJUGATE);
    right.set(Slot.result, offset, columns, 1, 0);
    builder.multiply(output, left, right, Math.min(height, columns - from), columns, rows, 1, 1, false);
  }
}

function planGramTrace({ sector, columns, offset }: Block): void {
  planTrace(sector, Slot.mixed, offset, columns);
}

/** A slice of rows needs only itself and X†X, so it is replaced where it lies. */
function planStep({ rows, columns, offset }: Block): void {
  const most = sliceHeight(rows);
  for (let from = 0; from < rows; from += most) {
    const [height, start] = [Math.min(most, rows - from), offset + from * columns];
    builder.beginGroup();
    output.set(SCRATCH, 0, columns, 1, 0);
    left.set(Slot.result, start, columns, 1, 0);
    builder.add(output, left, height, columns, 1, 1.5, false);
    builder.multiply(
      output,
      left,
      right.set(Slot.mixed, offset, columns, 1, 0),
      height,
      columns,
      columns,
      1,
      -0.5,
      true,
    );
    builder.add(left, output, height, columns, 1, 1, false);
  }
}
