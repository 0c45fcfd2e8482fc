/**
 * A symmetric tensor with any number of legs. Its legs are fused two at a time into the rows and the columns of a block
 * matrix, and it is the scalar [rows ⊗ columns]_0. To contract or decompose over some legs, rearrange it so that they are
 * the rows or the columns, and use the matrix.
 */
import { exchangeSign, type Sector, VACUUM } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import { BlockMatrix, MatrixLayout } from "./block-matrix.js";
import { kindOf } from "./couplings.js";
import { FusedSpace } from "./fused-space.js";
import type { PairSpace } from "./pair-space.js";
import { builder, left, output, runOnce } from "./planning.js";
import type { Space } from "./space.js";

/** One leg, or two groups of legs that are fused. A tensor's legs are numbered from 0, and keep their numbers when they move. */
export type FusionTree = { readonly space: Space; readonly leg: number } | Fusion;

export interface Fusion {
  readonly space: Space;
  readonly product: FusedSpace | PairSpace;
  /** A number stands for a single leg, as a site always is. */
  readonly factors: readonly [FusionTree | number, FusionTree | number];
}

export function fuse(product: Fusion["product"], first: FusionTree | number, second: FusionTree | number): Fusion {
  return { space: product.space, product, factors: [first, second] };
}

export class TensorShape {
  readonly layout: MatrixLayout;

  /** Fermion signs and spin phases depend on whether the rows are the first factor of the scalar. */
  constructor(
    readonly rows: FusionTree,
    readonly columns: FusionTree,
    readonly rowsFirst: boolean,
  ) {
    this.layout = new MatrixLayout(rows.space, columns.space.conjugate());
  }

  /** The scalar as nested pairs of legs. */
  get coupling(): Coupling {
    const halves = [couplingOf(this.rows), couplingOf(this.columns)] as const;
    return this.rowsFirst ? halves : [halves[1], halves[0]];
  }
}

/** The same tensors, real or complex, with their legs fused in another order. */
export function rearranged(matrices: readonly BlockMatrix[], from: TensorShape, to: TensorShape): BlockMatrix[] {
  return matrices.map(({ data, complex }) => {
    const result = BlockMatrix.zeros(to.layout.rows, to.layout.columns, complex);
    runOnce([result.data, data], () => planRearrangement(from, to), complex);
    return result;
  });
}

/** Adds the tensor in slot 1 to that in slot 0. Each block is a sum of those that have the same sectors on all legs. */
export function planRearrangement(from: TensorShape, to: TensorShape): void {
  const radices = radicesOf(from);
  const sources = new Map<number, DenseBlock[]>();
  for (const block of blocksOf(from, radices).flat()) {
    const alike = sources.get(block.key);
    if (alike === undefined) sources.set(block.key, [block]);
    else alike.push(block);
  }
  const recoupling = recouplingOf(from, to);
  for (const blocks of blocksOf(to, radices)) {
    builder.beginGroup();
    for (const target of blocks) {
      for (const source of sources.get(target.key) ?? []) {
        const factor = recoupling(source, target);
        if (Math.abs(factor) > ACCIDENTAL_ZERO) planAddition(target, source, factor);
      }
    }
  }
}

/** Below this a coefficient is zero but for round-off. */
const ACCIDENTAL_ZERO = 1e-13;

/** A choice of a sector for each leg and each fusion of a tree. Its states form a strided array within the fused sector. */
interface FusionPath {
  readonly sector: Sector;
  readonly factors: readonly [FusionPath, FusionPath] | undefined;
  /** It numbers the sectors of the legs. */
  readonly key: number;
  /** It numbers all that recoupling depends on: the spins and fermion parities. */
  readonly kind: number;
  readonly start: number;
  /** The legs that have more than one state. */
  readonly axes: readonly { readonly leg: number; readonly dim: number; readonly stride: number }[];
}

interface DenseBlock {
  readonly key: number;
  readonly row: FusionPath;
  readonly column: FusionPath;
  readonly offset: number;
  readonly width: number;
}

type LegSpace = { readonly sectors: ArrayLike<Sector>; readonly dims?: ArrayLike<number> };

function factorSpaces({ product }: Fusion): [LegSpace, LegSpace] {
  return product instanceof FusedSpace ? [product.block, product.site] : [product.outer, product.inner];
}

/** By leg: its weight in a `key`. */
function radicesOf({ rows, columns }: TensorShape): number[] {
  const radices: number[] = [];
  let radix = 1;
  const visit = (tree: FusionTree | number, { sectors }: LegSpace): void => {
    if (isFusion(tree)) return factorSpaces(tree).forEach((space, i) => visit(tree.factors[i], space));
    radices[legOf(tree)] = radix;
    radix *= sectors.length;
  };
  for (const tree of [rows, columns]) visit(tree, tree.space);
  return radices;
}

const isFusion = (tree: FusionTree | number): tree is Fusion => typeof tree !== "number" && "product" in tree;
const legOf = (tree: Exclude<FusionTree, Fusion> | number): number => (typeof tree === "number" ? tree : tree.leg);

/** By row sector. */
function blocksOf({ rows, columns, layout }: TensorShape, radices: readonly number[]): DenseBlock[][] {
  const [rowPaths, columnPaths] = [rows, columns].map((tree) =>
    pathsOf(tree, tree.space, tree.space.symmetry, radices),
  );
  return rowPaths.map((paths, sector) => {
    const [width, blocks] = [layout.widths[sector], [] as DenseBlock[]];
    for (const row of width === 0 ? [] : paths) {
      const offset = layout.offsets[sector] + row.start * width;
      for (const column of columnPaths[layout.columnOf[sector]])
        blocks.push({ key: row.key + column.key, row, column, offset: offset + column.start, width });
    }
    return blocks;
  });
}

const kinds = new Map<number, number>();

/** By sector of the tree's space. */
function pathsOf(
  tree: FusionTree | number,
  { sectors, dims }: LegSpace,
  symmetry: Symmetry,
  radices: readonly number[],
): FusionPath[][] {
  if (!isFusion(tree)) {
    const leg = legOf(tree);
    return Array.from(sectors, (sector, index) => {
      const axes = dims && dims[index] > 1 ? [{ leg, dim: dims[index], stride: 1 }] : [];
      return [
        { sector, factors: undefined, key: index * radices[leg], kind: kindOf(symmetry, sector), start: 0, axes },
      ];
    });
  }
  const spaces = factorSpaces(tree);
  const [firsts, seconds] = spaces.map((space, i) => pathsOf(tree.factors[i], space, symmetry, radices));
  return Array.from(sectors, (sector, index) => {
    const paths: FusionPath[] = [];
    for (const { outer, inner, start } of segmentsOf(tree.product, index)) {
      const pitch = spaces[1].dims?.[inner] ?? 1;
      for (const a of firsts[outer]) {
        const slow =
          pitch === 1 ? a.axes : a.axes.map(({ leg, dim, stride }) => ({ leg, dim, stride: stride * pitch }));
        for (const b of seconds[inner]) {
          const name = (a.kind * MOST_KINDS + b.kind) * 1024 + kindOf(symmetry, sector);
          if (!kinds.has(name)) kinds.set(name, kinds.size);
          const [key, kind, axes] = [a.key + b.key, kinds.get(name) ?? 0, slow.concat(b.axes)];
          paths.push({ sector, factors: [a, b], key, kind, start: start + a.start * pitch + b.start, axes });
        }
      }
    }
    return paths;
  });
}

const MOST_KINDS = 2 ** 21;

function segmentsOf(product: Fusion["product"], sector: number) {
  if (!(product instanceof FusedSpace)) return product.segments[sector];
  const segments = [];
  for (let i = product.firstSegment[sector]; i < product.firstSegment[sector + 1]; i++)
    segments.push({ outer: product.blockIndex[i], inner: product.siteIndex[i], start: product.start[i] });
  return segments;
}

/** By leg, and by the target's axis. They are reused, so that planning allocates nothing for a task. */
const [sourceStrides, dims, toStrides, fromStrides]: number[][] = [[], [], [], []];

/** target += factor × source. A task has three indices, of which the last is contiguous in the target. */
function planAddition(target: DenseBlock, source: DenseBlock, factor: number): void {
  for (const { leg, stride } of source.row.axes) sourceStrides[leg] = stride * source.width;
  for (const { leg, stride } of source.column.axes) sourceStrides[leg] = stride;
  let count = 0;
  const add = (dim: number, to: number, from: number): void => {
    dims[count] = dim;
    toStrides[count] = to;
    fromStrides[count++] = from;
  };
  const { row, column, width } = target;
  while (count + row.axes.length + Math.max(1, column.axes.length) < 3) add(1, 0, 0);
  for (const { leg, dim, stride } of row.axes) add(dim, stride * width, sourceStrides[leg]);
  for (const { leg, dim, stride } of column.axes) add(dim, stride, sourceStrides[leg]);
  if (toStrides[count - 1] !== 1 || column.axes.length === 0) add(1, 1, 0);
  planAxes(0, count - 3, target.offset, source.offset, factor);
}

/** The axes before `first` are looped over. */
function planAxes(axis: number, first: number, to: number, from: number, factor: number): void {
  if (axis < first) {
    for (let i = 0; i < dims[axis]; i++)
      planAxes(axis + 1, first, to + i * toStrides[axis], from + i * fromStrides[axis], factor);
    return;
  }
  output.set(0, to, toStrides[axis + 1], 1, toStrides[axis]);
  left.set(1, from, fromStrides[axis + 1], fromStrides[axis + 2], fromStrides[axis]);
  builder.add(output, left, dims[axis + 1], dims[axis + 2], dims[axis], factor, true);
}

type Coupling = number | readonly [Coupling, Coupling];

function couplingOf(tree: FusionTree | number): Coupling {
  return isFusion(tree) ? [couplingOf(tree.factors[0]), couplingOf(tree.factors[1])] : legOf(tree);
}

/** By symmetry, pair of couplings, and the kinds of the source and the target. */
const recouplings = new Map<Symmetry, Map<string, Map<number, Map<number, number>>>>();

function entryOf<Key, Inner, Value>(map: Map<Key, Map<Inner, Value>>, key: Key): Map<Inner, Value> {
  let entry = map.get(key);
  if (entry === undefined) map.set(key, (entry = new Map<Inner, Value>()));
  return entry;
}

function recouplingOf(from: TensorShape, to: TensorShape): (source: DenseBlock, target: DenseBlock) => number {
  const { symmetry } = from.rows.space;
  const couplings = [from.coupling, to.coupling];
  const known = entryOf(entryOf(recouplings, symmetry), JSON.stringify([couplings, from.rowsFirst, to.rowsFirst]));
  const scalar = ({ row, column }: DenseBlock, { rowsFirst }: TensorShape): Coupled => ({
    sector: VACUUM,
    factors: rowsFirst ? [row, column] : [column, row],
  });
  return (source, target) => {
    const table = entryOf(known, source.row.kind * MOST_KINDS + source.column.kind);
    const key = target.row.kind * MOST_KINDS + target.column.kind;
    let value = table.get(key);
    if (value === undefined)
      table.set(key, (value = overlapOf(symmetry, couplings, [scalar(source, from), scalar(target, to)])));
    return value;
  };
}

type Coupled = Pick<FusionPath, "sector" | "factors">;

/**
 * The overlap of two ways to couple the same legs to a scalar: a 3n-j symbol, summed from its Clebsch–Gordan
 * coefficients, with the sign of reordering the fermions.
 */
function overlapOf(symmetry: Symmetry, couplings: readonly Coupling[], scalars: readonly Coupled[]): number {
  const [sectors, m]: number[][] = [[], []];
  const legsOf = (coupling: Coupling, { sector, factors }: Coupled): number[] => {
    if (typeof coupling !== "number") return factors?.flatMap((factor, i) => legsOf(coupling[i], factor)) ?? [];
    sectors[coupling] = sector;
    return [coupling];
  };
  const [before, after] = couplings.map((coupling, i) => legsOf(coupling, scalars[i]));
  const project = (coupling: Coupling, { sector, factors }: Coupled): [projection: number, amplitude: number] => {
    if (factors === undefined || typeof coupling === "number") return [m[coupling as number], 1];
    const [[ma, a], [mb, b]] = factors.map((factor, i) => project(coupling[i], factor));
    return [ma + mb, a * b * symmetry.clebschGordan(factors[0].sector, ma, factors[1].sector, mb, sector)];
  };
  let sum = 0;
  // Each member of leg 0's multiplet contributes as much, and the last leg's projection follows from the others.
  const visit = (leg: number, total: number): void => {
    if (leg === sectors.length - 1) {
      m[leg] = -total;
      sum += project(couplings[0], scalars[0])[1] * project(couplings[1], scalars[1])[1];
      return;
    }
    for (m[leg] of symmetry.projections(sectors[leg]).slice(0, leg === 0 ? 1 : undefined))
      visit(leg + 1, total + m[leg]);
  };
  visit(0, 0);
  before.forEach((leg, i) => {
    for (const earlier of before.slice(0, i)) {
      if (after.indexOf(earlier) > after.indexOf(leg)) sum *= exchangeSign(sectors[earlier], sectors[leg]);
    }
  });
  return symmetry.multipletSize(sectors[0]) * sum;
}
