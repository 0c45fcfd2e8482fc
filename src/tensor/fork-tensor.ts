/** A scalar on three blocks and a site, as a matrix from two of the blocks to the third with the site. */
import { BlockMatrix, MatrixLayout } from "./block-matrix.js";
import { FusedSpace } from "./fused-space.js";
import { PairSpace } from "./pair-space.js";
import { NO_SITE, type Site, type Space } from "./space.js";
import { fuse, rearranged, TensorShape } from "./tensor.js";

/** The legs 0, 1 and 2 in some order. Leg 0 is a left block, so its half is the first factor of the scalar. */
export type Legs = readonly [outer: number, inner: number, open: number];

/** With the two others ascending. */
export function legsOpenAt(open: number): Legs {
  return [open === 0 ? 1 : 0, open === 2 ? 1 : 2, open];
}

export interface Grouping {
  readonly legs: Legs;
  readonly pair: PairSpace;
  /** The open leg with the site. */
  readonly far: FusedSpace;
}

export interface Grouped extends Grouping {
  readonly matrices: readonly BlockMatrix[];
}

/** By leg, each in its own block's labels. */
export function spacesOf({ legs, pair, far }: Grouping): Space[] {
  return [0, 1, 2].map((leg) => [pair.outer, pair.inner, far.block][legs.indexOf(leg)]);
}

export function groupingOf(spaces: readonly Space[], site: Site, legs: Legs): Grouping & { layout: MatrixLayout } {
  const far = new FusedSpace(spaces[legs[2]], site);
  const pair = PairSpace.within(spaces[legs[0]], spaces[legs[1]], far.space.conjugate());
  return { legs, pair, far, layout: new MatrixLayout(pair.space, far.space.conjugate()) };
}

/** As a tensor with four legs, numbered as in a chain's window: two blocks, the site, and the third block. */
export function shapeOf({ legs, pair, far }: Grouping): TensorShape {
  const [outer, inner, open] = legs.map((leg) => [0, 1, 3][leg]);
  return new TensorShape(fuse(pair, outer, inner), fuse(far, open, 2), open !== 0);
}

/** The same states, with the legs in other places. */
export function regrouped(source: Grouped, legs: Legs): Grouped {
  const target = groupingOf(spacesOf(source), source.far.site, legs);
  return { ...target, matrices: rearranged(source.matrices, shapeOf(source), shapeOf(target)) };
}

/** A tensor on three blocks and no site: a matrix from two of them to the third, in the labels of the two. */
export interface ForkTensor {
  readonly pair: PairSpace;
  readonly matrix: BlockMatrix;
}

/** Its columns list their sectors in ascending order. Blocks go by rows, so the numbers of a `ForkTensor` fit it. */
export function bareGrouping({ pair, matrix }: ForkTensor, legs: Legs): Grouping & { layout: MatrixLayout } {
  const far = new FusedSpace(matrix.columns.conjugate(), NO_SITE);
  return { legs, pair, far, layout: new MatrixLayout(pair.space, far.space.conjugate()) };
}

export function turnedFork(tensor: ForkTensor, from: Legs, to: Legs): ForkTensor {
  const { layout, ...source } = bareGrouping(tensor, from);
  const { pair, far, matrices } = regrouped({ ...source, matrices: [new BlockMatrix(layout, tensor.matrix.data)] }, to);
  return { pair, matrix: new BlockMatrix(new MatrixLayout(pair.space, far.block.conjugate()), matrices[0].data) };
}
