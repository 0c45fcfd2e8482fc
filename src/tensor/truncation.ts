import { type Eigensystem, orthogonalFactors, symmetricEigen, timed, unitaryFactors } from "../kernel/index.js";
import type { Sector } from "../symmetry/sector.js";
import { BlockMatrix } from "./block-matrix.js";
import { polarFactor } from "./polar/newton-schulz.js";
import { purifiedBasis } from "./polar/truncation.js";
import { Space } from "./space.js";

/** With "polar", a factorisation is made of products alone. Undefined: by the kernel's eigensolver and QR. */
export type Factorisation = "polar" | undefined;

export interface Truncation {
  readonly bondDim: number;
  /** Above 0, only as many states are kept as leave out this weight at most. */
  readonly discardedWeight: number;
  /** So many further states of each sector are kept, on top of `bondDim`. */
  readonly extra?: number;
  /** A "polar" basis spans the same states, but they are not the eigenvectors, and it takes no `extra`. */
  readonly factorisation?: Factorisation;
}

/** The most states of a sector that can carry weight; 0 for a sector that cannot lead to the target. */
export type Capacity = (sector: Sector) => number;

/**
 * The isometry onto the leading eigenvectors of a density matrix, whose numbers are destroyed. While there is room,
 * states of no weight are kept too: they cost nothing in accuracy, and let the next steps leave the present subspace.
 */
export function leadingBasis(density: BlockMatrix, truncation: Truncation, capacity: Capacity): BlockMatrix {
  const { rows: space, complex } = density;
  if (truncation.factorisation === "polar") {
    const capacities = Array.from(space.sectors, (sector) => capacity(sector));
    return timed("decompose", () => purifiedBasis(density, truncation.bondDim, truncation.discardedWeight, capacities));
  }
  const blockOf = (row: number) => ({ size: space.dims[row], data: density.wholeBlock(row) });
  return basisFromSpectra(space, complex, truncation, capacity, (rows) => symmetricEigen(rows.map(blockOf), complex));
}

/** The one truncation. `spectraOf` gives the descending weights and their states in each of these sectors of the space. */
export function basisFromSpectra(
  space: Space,
  complex: boolean,
  truncation: Truncation,
  capacity: Capacity,
  spectraOf: (rows: number[]) => Eigensystem[],
): BlockMatrix {
  const open: number[] = [];
  space.sectors.forEach((sector, index) => capacity(sector) > 0 && open.push(index));
  const spectra = timed("decompose", () => spectraOf(open));
  const weights = spectra.map(({ values }, i) => values.subarray(0, capacity(space.sectors[open[i]])));
  const { extra = 0 } = truncation;
  const counts = countKept(weights, truncation).map((count, i) => Math.min(count + extra, weights[i].length));

  const kept = open.map((_, i) => i).filter((i) => counts[i] > 0);
  const sectors = kept.map((i) => space.sectors[open[i]]);
  const dims = kept.map((i) => counts[i]);
  const basis = BlockMatrix.zeros(space, new Space(space.symmetry, sectors, dims), complex);
  for (const i of kept) {
    const [size, { vectors }] = [space.dims[open[i]], spectra[i]];
    for (const part of complex ? [0, 1] : [0]) {
      writeColumns(basis.block(open[i], part), vectors.subarray((part * vectors.length) / 2), size, counts[i]);
    }
  }
  return basis;
}

/** Writes the first `count` vectors, each of length `size`, as the columns of a block. */
function writeColumns(block: Float64Array, vectors: Float64Array, size: number, count: number): void {
  for (let state = 0; state < count; state++) {
    for (let row = 0; row < size; row++) block[row * count + state] = vectors[state * size + row];
  }
}

/** An isometry whose columns span those of the matrix. */
export function spanningBasis(matrix: BlockMatrix, factorisation?: Factorisation): BlockMatrix {
  if (factorisation === "polar") return timed("decompose", () => polarFactor(matrix));
  const { rows, widths } = matrix.layout;
  const present = Array.from(rows.sectors.keys()).filter((row) => widths[row] > 0);
  const blocks = present.map((row) => ({ rows: rows.dims[row], columns: widths[row], data: matrix.wholeBlock(row) }));
  const factors = timed("decompose", () => (matrix.complex ? unitaryFactors : orthogonalFactors)(blocks));
  const sectors = present.map((row) => rows.sectors[row]);
  const dims = present.map((row) => Math.min(rows.dims[row], widths[row]));
  const basis = BlockMatrix.zeros(rows, new Space(rows.symmetry, sectors, dims), matrix.complex);
  present.forEach((row, i) => {
    const [{ q }, size] = [factors[i], rows.dims[row] * dims[i]];
    basis.block(row).set(q.subarray(0, size));
    if (matrix.complex) basis.block(row, 1).set(q.subarray(size));
  });
  return basis;
}

/** How many of each sector's descending weights to keep. */
function countKept(weights: readonly Float64Array[], { bondDim, discardedWeight }: Truncation): number[] {
  const ascending = new Float64Array(weights.reduce((sum, list) => sum + list.length, 0));
  weights.reduce((offset, list) => (ascending.set(list, offset), offset + list.length), 0);
  ascending.sort();

  let dropped = Math.max(0, ascending.length - bondDim);
  if (discardedWeight > 0) {
    let lost = ascending.subarray(0, dropped).reduce((sum, weight) => sum + weight, 0);
    while (dropped < ascending.length - 1 && lost + ascending[dropped] <= discardedWeight) lost += ascending[dropped++];
  }
  const smallest = ascending[dropped];
  const counts = weights.map((list) => list.reduce((count, weight) => count + (weight > smallest ? 1 : 0), 0));
  // Equal weights at the cut are dealt round the sectors, so that exact zeros open as many sectors as they can.
  let room = ascending.length - dropped - counts.reduce((sum, count) => sum + count, 0);
  while (room > 0) {
    for (let i = 0; i < weights.length && room > 0; i++) {
      if (weights[i][counts[i]] !== smallest) continue;
      counts[i]++;
      room--;
    }
  }
  return counts;
}
