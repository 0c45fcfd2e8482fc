/** A scalar on three blocks and a site, as a matrix from two of the blocks to the third with the site. */
import { exchangeSign, type Sector, VACUUM } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import { BlockMatrix, MatrixLayout } from "./block-matrix.js";
import { FusedSpace } from "./fused-space.js";
import { kindOf, PairSpace } from "./pair-space.js";
import { builder, left, output, runOnce } from "./planning.js";
import { NO_SITE, type Site } from "./site.js";
import type { Space } from "./space.js";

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

const SITE = 3;
/** Below this a coefficient is zero but for round-off. */
const ACCIDENTAL_ZERO = 1e-13;

/** By leg, each in its own block's labels. */
export function spacesOf({ legs, pair, far }: Grouping): Space[] {
  return [0, 1, 2].map((leg) => [pair.outer, pair.inner, far.block][legs.indexOf(leg)]);
}

export function groupingOf(spaces: readonly Space[], site: Site, legs: Legs): Grouping & { layout: MatrixLayout } {
  const far = new FusedSpace(spaces[legs[2]], site);
  const pair = PairSpace.within(spaces[legs[0]], spaces[legs[1]], far.space.conjugate());
  return { legs, pair, far, layout: new MatrixLayout(pair.space, far.space.conjugate()) };
}

/** The same states, with the legs in other places. */
export function regrouped(source: Grouped, legs: Legs): Grouped {
  const { layout, ...target } = groupingOf(spacesOf(source), source.far.site, legs);
  const matrices = source.matrices.map((matrix) => {
    const result = new BlockMatrix(layout);
    runOnce([result.data, matrix.data], () => planRegrouping(source, matrix.layout, target, layout));
    return result;
  });
  return { ...target, matrices };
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

/** Adds the array in slot 1 to that in slot 0. */
export function planRegrouping(from: Grouping, source: MatrixLayout, to: Grouping, target: MatrixLayout): void {
  const spaces = spacesOf(from);
  const { symmetry } = spaces[0];
  const [p, q, r] = from.legs;
  const [index, sectors, strides] = [
    [0, 0, 0],
    [0, 0, 0, 0],
    [0, 0, 0],
  ];
  to.pair.segments.forEach((segments, row) => {
    const [column, width] = [target.columnOf[row], target.widths[row]];
    if (width === 0) return;
    builder.beginGroup();
    for (const { outer, inner, start } of segments) {
      for (let part = to.far.firstSegment[column]; part < to.far.firstSegment[column + 1]; part++) {
        const state = to.far.siteIndex[part];
        [outer, inner, to.far.blockIndex[part]].forEach((each, place) => (index[to.legs[place]] = each));
        spaces.forEach((space, leg) => (sectors[leg] = space.sectors[index[leg]]));
        sectors[SITE] = to.far.site.sectors[state];
        const [count, rows, columns] = to.legs.map((leg) => spaces[leg].dims[index[leg]]);
        for (const fused of symmetry.fuse(sectors[p], sectors[q])) {
          const before = from.pair.space.indexOf(fused);
          if (before < 0 || source.widths[before] === 0) continue;
          const segment = from.pair.find(before, index[p], index[q]);
          const beside = from.far.findSegment(source.columnOf[before], index[r], state);
          if (segment === undefined || beside < 0) continue;
          const factor = recoupling(symmetry, sectors, [from.legs, fused], [to.legs, to.pair.space.sectors[row]]);
          if (Math.abs(factor) < ACCIDENTAL_ZERO) continue;
          const pitch = source.widths[before];
          [strides[p], strides[q], strides[r]] = [spaces[q].dims[index[q]] * pitch, pitch, 1];
          output.set(0, target.offsets[row] + start * width + to.far.start[part], width, 1, rows * width);
          const offset = source.offsets[before] + segment.start * pitch + from.far.start[beside];
          left.set(1, offset, strides[to.legs[1]], strides[to.legs[2]], strides[to.legs[0]]);
          builder.add(output, left, rows, columns, count, factor, true);
        }
      }
    }
  });
}

/** The order of the legs, and the sector that the pair is fused to. */
type Scheme = readonly [legs: Legs, fused: Sector];

const known = new Map<Symmetry, Map<number, Map<number, number>>>();

/** The overlap of two ways to couple the three legs and the site, whose sectors come in that order. */
export function recoupling(symmetry: Symmetry, sectors: readonly Sector[], a: Scheme, b: Scheme): number {
  const schemeKey = ([legs, fused]: Scheme): number => 9 * kindOf(symmetry, fused) + 3 * legs[0] + legs[1];
  const legKey = sectors.reduce((key, sector) => 1024 * key + kindOf(symmetry, sector), 0);
  const tables = known.get(symmetry) ?? new Map<number, Map<number, number>>();
  const table = tables.get(legKey) ?? new Map<number, number>();
  const key = 9 * 1024 * schemeKey(a) + schemeKey(b);
  let value = table.get(key);
  if (value === undefined) {
    value = overlapOf(symmetry, sectors, a, b);
    known.set(symmetry, tables.set(legKey, table.set(key, value)));
  }
  return value;
}

/** A 9j symbol with the sign of reordering the fermions, summed from its Clebsch–Gordan coefficients. */
function overlapOf(symmetry: Symmetry, sectors: readonly Sector[], a: Scheme, b: Scheme): number {
  const sequenceOf = ([[p, q, r]]: Scheme): number[] => (r === 0 ? [r, SITE, p, q] : [p, q, r, SITE]);
  const amplitude = (scheme: Scheme, m: readonly number[]): number => {
    const [w, x, y, z] = sequenceOf(scheme);
    const [[, , open], fused] = scheme;
    const first = open === 0 ? symmetry.conjugate(fused) : fused;
    const second = symmetry.conjugate(first);
    return (
      symmetry.clebschGordan(sectors[w], m[w], sectors[x], m[x], first) *
      symmetry.clebschGordan(sectors[y], m[y], sectors[z], m[z], second) *
      symmetry.clebschGordan(first, m[w] + m[x], second, m[y] + m[z], VACUUM)
    );
  };
  // Each member of leg 0's multiplet contributes as much.
  const [m0] = symmetry.projections(sectors[0]);
  let sum = 0;
  for (const m1 of symmetry.projections(sectors[1])) {
    for (const site of symmetry.projections(sectors[SITE])) {
      const m = [m0, m1, -m0 - m1 - site, site];
      sum += amplitude(a, m) * amplitude(b, m);
    }
  }
  const [before, after] = [sequenceOf(a), sequenceOf(b)];
  before.forEach((leg, i) => {
    for (const earlier of before.slice(0, i)) {
      if (after.indexOf(earlier) > after.indexOf(leg)) sum *= exchangeSign(sectors[earlier], sectors[leg]);
    }
  });
  return symmetry.multipletSize(sectors[0]) * sum;
}
