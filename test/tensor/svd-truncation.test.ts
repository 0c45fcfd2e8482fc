// The wavefunctions are built from their singular value decomposition, so what a truncation must lose is known.
import { describe, expect, test } from "vitest";
import { makeSector } from "../../src/symmetry/sector.js";
import { symmetries } from "../../src/symmetry/symmetries.js";
import { addProduct, BlockMatrix, overColumns, starred } from "../../src/tensor/block-matrix.js";
import { Space } from "../../src/tensor/space.js";
import { singularBasis } from "../../src/tensor/svd-truncation.js";
import { leadingBasis } from "../../src/tensor/truncation.js";
import { range } from "../oracle/determinant-space.js";

type Complex = readonly [number, number];
type Rows = Complex[][];

const times = ([a, b]: Complex, [c, d]: Complex): Complex => [a * c - b * d, a * d + b * c];
const sum = (terms: Complex[]): Complex => terms.reduce(([a, b], [c, d]) => [a + c, b + d], [0, 0]);
const adjoint = (a: Rows): Rows => a[0].map((_, j) => a.map((row): Complex => [row[j][0], -row[j][1]]));
const product = (a: Rows, b: Rows): Rows =>
  a.map((row) => b[0].map((_, j) => sum(row.map((element, k) => times(element, b[k][j])))));
const distance = (a: Rows, b: Rows): number =>
  Math.hypot(...a.flatMap((row, i) => row.flatMap(([x, y], j) => [x - b[i][j][0], y - b[i][j][1]])));
const diagonal = (rows: number, columns: number, values: number[]): Rows =>
  range(rows).map((i) => range(columns).map((j): Complex => [i === j ? (values[i] ?? 0) : 0, 0]));

/** The discrete sine transform, with a phase on each row and column if it is to be complex. */
const unitary = (size: number, complex: boolean): Rows =>
  range(size).map((i) =>
    range(size).map((j): Complex => {
      const element = Math.sqrt(2 / (size + 1)) * Math.sin((Math.PI * (i + 1) * (j + 1)) / (size + 1));
      const phase = complex ? i * i + 2 * j : 0;
      return [element * Math.cos(phase), element * Math.sin(phase)];
    }),
  );

// A tall block, a wide one that is large enough for LAPACK, and a sector with no block. Some values are equal.
const BLOCKS = [
  { height: 9, width: 6, values: [0.6, 1e-3, 1e-3, 1e-10, 1e-10, 1e-13] },
  { height: 33, width: 36, values: [0.8, 1e-6, 1e-9, 1e-11, 1e-12] },
];
const SECTORS = [0, 2, 4].map((particles) => makeSector(particles, 0, 0));
const ROWS = new Space(symmetries.u1, SECTORS, [9, 33, 2]);
const DESCENDING = BLOCKS.flatMap(({ values }) => values).sort((a, b) => b - a);
const ANY = () => Infinity;

describe.each([
  [false, 1],
  [false, 3],
  [true, 1],
  [true, 3],
])("with complex: %s and %d roots", (complex, count) => {
  const exact = BLOCKS.map(({ height, width, values }) =>
    product(product(unitary(height, complex), diagonal(height, width, values)), adjoint(unitary(width, complex))),
  );
  const columns = new Space(
    symmetries.u1,
    SECTORS.slice(0, 2),
    BLOCKS.map(({ width }) => width / count),
  );
  const roots = range(count).map((root) => {
    const matrix = BlockMatrix.zeros(ROWS, columns, complex);
    exact.forEach((block, row) => {
      const own = block.flatMap((line) => line.slice(root * columns.dims[row], (root + 1) * columns.dims[row]));
      for (const part of complex ? [0, 1] : [0])
        matrix.block(row, part).set(own.map((z) => Math.sqrt(count) * z[part]));
    });
    return matrix;
  });
  const denseOf = (basis: BlockMatrix, row: number): Rows => {
    const width = basis.layout.widths[row];
    const at = (i: number, part: number) => (part && !complex ? 0 : basis.block(row, part)[i]);
    return range(ROWS.dims[row]).map((i) => range(width).map((j) => [at(i * width + j, 0), at(i * width + j, 1)]));
  };
  /** ‖ψ − U U† ψ‖ */
  const lossOf = (basis: BlockMatrix): number =>
    Math.hypot(
      ...exact.map((block, row) => {
        const isometry = denseOf(basis, row);
        return distance(block, product(isometry, product(adjoint(isometry), block)));
      }),
    );

  test.each([2, 3, 5, 6, 7, 8, 9, 10, 11])("%d states lose just the smallest singular values", (bondDim) => {
    const basis = singularBasis(roots, { bondDim, discardedWeight: 0 }, ANY);
    expect(basis.columns.dimension).toBe(bondDim);
    expect(Math.abs(lossOf(basis) - Math.hypot(...DESCENDING.slice(bondDim)))).toBeLessThan(1e-14);
  });

  test("a density matrix cannot resolve those values", () => {
    const density = BlockMatrix.zeros(ROWS, ROWS, complex);
    for (const root of roots) addProduct(density, overColumns(root), starred(overColumns(root)), 1 / count);
    expect(lossOf(leadingBasis(density, { bondDim: 11, discardedWeight: 0 }, ANY))).toBeGreaterThan(1e-11);
  });

  test("a discarded weight of 2e-24 drops the values 1e-12 and 1e-13", () => {
    expect([...singularBasis(roots, { bondDim: 99, discardedWeight: 2e-24 }, ANY).columns.dims]).toEqual([5, 4]);
  });

  test("orthonormal states of no weight fill the room that is left", () => {
    const basis = singularBasis(roots, { bondDim: 99, discardedWeight: 0 }, () => 8);
    expect([...basis.columns.dims]).toEqual([8, 8, 2]);
    basis.columns.dims.forEach((dim, row) => {
      const isometry = denseOf(basis, row);
      const unit = diagonal(dim, dim, new Array<number>(dim).fill(1));
      expect(distance(product(adjoint(isometry), isometry), unit)).toBeLessThan(1e-13);
    });
  });
});
