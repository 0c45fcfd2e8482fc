/** The truncation by products alone: purification gives each sector's projector, and its polar factor a basis. */
import { allocate, copy, release } from "../../kernel/index.js";
import type { BlockMatrix } from "../block-matrix.js";
import { buffersOf, builder, left, output, right, runOnce, sliceHeight, Slot } from "../planning.js";
import type { Block } from "./batch.js";
import { blocksOf, isometryWith, orthonormalise, perturb } from "./newton-schulz.js";
import { Occupations } from "./occupations.js";
import { isPure, purify, statesNeeded } from "./purification.js";

/** The norm of the random part of a trial basis. It gives a projection full rank, and hardly changes one that has it. */
const RANDOM_PART = 0.01;

/**
 * An isometry onto the span of the leading eigenvectors of a density matrix: `bondDim` of them, or above 0 as few as leave out
 * `discardedWeight` at most. By sector, no more are kept than `capacities` says.
 */
export function purifiedBasis(
  density: BlockMatrix,
  bondDim: number,
  discardedWeight: number,
  capacities: readonly number[],
): BlockMatrix {
  const limits = capacities.map((capacity, sector) => Math.min(capacity, density.rows.dims[sector]));
  const blocks = blocksOf(density.layout).filter(({ sector }) => limits[sector] > 0);
  const available = limits.reduce((sum, limit) => sum + limit, 0);
  const occupations = new Occupations(density, blocks);
  try {
    const most = Math.min(bondDim, available);
    const wanted = discardedWeight > 0 ? statesNeeded(occupations, blocks, discardedWeight, most) : most;
    const counts = [...limits];
    let full = blocks;
    if (wanted < available) {
      purify(occupations, [{ blocks, wanted }], limits);
      for (const block of blocks)
        counts[block.sector] = Math.min(limits[block.sector], Math.round(occupations.count(block)));
      full = blocks.filter(
        (block) => !isPure(occupations, block) || occupations.count(block) > limits[block.sector] + 0.5,
      );
    }
    // A sector that has reached its capacity has a threshold of its own.
    const alone = full.filter(({ sector, rows }) => counts[sector] < rows);
    const pools = alone.map((block) => ({ blocks: [block], wanted: counts[block.sector] }));
    purify(occupations, pools, density.rows.dims);
    return isometryWith(density.rows, counts, density.complex, (array, tall) =>
      writeRanges(array, tall, density.withData(occupations.matrix)),
    );
  } finally {
    occupations.release();
  }
}

/**
 * Writes an orthonormal basis of each projector's range: the polar factor of P C (Ganahl et al., appendix C). There C is
 * random, which would leave the diagonal of the effective Hamiltonian useless to Davidson's method. Here it is the
 * unit vectors that P keeps most of, so that the new states stay as near to product states as the range allows.
 */
function writeRanges(array: Float64Array, blocks: readonly Block[], projector: BlockMatrix): void {
  const { layout, data, complex } = projector;
  for (const { sector, rows, columns, offset } of blocks) {
    const diagonal = Float64Array.from({ length: rows }, (_, i) => data[layout.offsets[sector] + i * (rows + 1)]);
    const chosen = [...diagonal.keys()].sort((a, b) => diagonal[b] - diagonal[a]).slice(0, columns);
    chosen.forEach((row, column) => (array[offset + row * columns + column] = 1 - RANDOM_PART));
  }
  perturb(array, blocks, RANDOM_PART);

  const write = (): void => blocks.forEach((block) => planProjection(block, layout.offsets[block.sector]));
  const trial = allocate(array.length);
  try {
    // A small singular value of P C magnifies what P lets through of the other states, and the second round removes that.
    for (let round = 0; round < 2; round++) {
      copy(trial, array);
      runOnce(buffersOf({ result: array, ket: trial, bra: data }), write, complex);
      orthonormalise(array, blocks, complex);
    }
  } finally {
    release(trial);
  }
}

function planProjection({ rows, columns, offset }: Block, projectorOffset: number): void {
  const height = sliceHeight(rows);
  for (let from = 0; from < rows; from += height) {
    builder.beginGroup();
    output.set(Slot.result, offset + from * columns, columns, 1, 0);
    left.set(Slot.bra, projectorOffset + from * rows, rows, 1, 0);
    right.set(Slot.ket, offset, columns, 1, 0);
    builder.multiply(output, left, right, Math.min(height, rows - from), columns, rows, 1, 1, false);
  }
}
