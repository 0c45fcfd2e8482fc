import { beforeAll, describe, expect, it } from "vitest";
import { selectKernel } from "../../src/kernel/backend.js";
import { orthogonalFactors, setThreads, singularValues, symmetricEigen, type Matrix } from "../../src/kernel/index.js";
import { identity, transposed } from "../../src/kernel/portable/rows.js";
import { allPaths, largestDifference, nativePaths, randomArray } from "./support.js";

const TOLERANCE = 2e-13;

function product(a: Matrix, b: Matrix, weight: (p: number) => number = () => 1): Matrix {
  const data = new Float64Array(a.rows * b.columns);
  for (let i = 0; i < a.rows; i++) {
    for (let p = 0; p < a.columns; p++) {
      const factor = a.data[i * a.columns + p] * weight(p);
      for (let j = 0; j < b.columns; j++) data[i * b.columns + j] += factor * b.data[p * b.columns + j];
    }
  }
  return { rows: a.rows, columns: b.columns, data };
}

function orthonormalColumns(rows: number, columns: number): Matrix {
  const [{ q }] = orthogonalFactors([{ rows, columns, data: randomArray(rows * columns, rows) }]);
  return { rows, columns, data: q };
}

const spectra: Record<string, (i: number) => number> = {
  "both signs": (i) => Math.sin(i + 1),
  decaying: (i) => 0.5 ** i,
  "rank 2": (i) => (i < 2 ? 1 : 0),
  clustered: (i) => (i % 2 ? 1 : 0.5) + 1e-15 * i,
  zero: () => 0,
  "scaled by 1e-150": (i) => 1e-150 * 0.7 ** i,
  "scaled by 1e200": (i) => 1e200 * 0.7 ** i,
};

/** Square ones are symmetric. */
function hardMatrices(rows: number, columns: number): Matrix[] {
  const inner = Math.min(rows, columns);
  const [left, right] = [orthonormalColumns(rows, inner), transposed(orthonormalColumns(columns, inner))];
  const byElement = (element: (i: number, j: number) => number): Matrix => {
    const data = new Float64Array(rows * columns).map((_, at) => element(Math.floor(at / columns), at % columns));
    return { rows, columns, data };
  };
  return [
    ...Object.values(spectra).map((spectrum) => product(left, right, spectrum)),
    byElement(() => 1),
    byElement((i, j) => (i === j ? i % 3 : 0)),
    byElement((i, j) => (Math.abs(i - j) === 1 ? 1 : 0)),
    byElement((i, j) => Math.cos(i * j) * 1e-4 ** (i + j)),
    byElement((i, j) => Math.cos(i * j) * 1e-4 ** (rows + columns - 2 - i - j)),
  ];
}

const copies = (matrices: Matrix[]) => matrices.map((each) => ({ ...each, size: each.rows, data: each.data.slice() }));

function expectSame(actual: Matrix, expected: Matrix): void {
  const largest = expected.data.reduce((most, element) => Math.max(most, Math.abs(element)), 0);
  expect(largestDifference(actual.data, expected.data)).toBeLessThanOrEqual(10 * TOLERANCE * largest);
}

function expectOrthonormalRows(matrix: Matrix): void {
  const overlaps = product(matrix, transposed(matrix));
  expect(largestDifference(overlaps.data, identity(matrix.rows, matrix.rows).data)).toBeLessThan(TOLERANCE);
}

function expectDescending(values: Float64Array): void {
  expect(values.every((value, i) => i === 0 || value <= values[i - 1])).toBe(true);
}

// prettier-ignore
const shapes = [[0, 3], [3, 0], [1, 1], [1, 5], [5, 1], [7, 7], [9, 34], [34, 9], [150, 70], [70, 110]];
const configurations = [
  ...allPaths.map((path) => [path, "none"]),
  ...nativePaths.slice(0, 1).map((path) => [path, ""]),
];

describe.each(configurations)("decompositions on %s with WEFT_LAPACK=%s", (path, lapack) => {
  beforeAll(() => void selectKernel(path, lapack));

  // Only large eigenproblems go to LAPACK.
  const sizes = lapack === "none" ? [0, 1, 2, 3, 8, 17, 40, 101] : [320];

  it.each(sizes)("diagonalises symmetric matrices of size %i", (size) => {
    const matrices = hardMatrices(size, size);
    symmetricEigen(copies(matrices)).forEach(({ values, vectors }, index) => {
      const basis = { rows: size, columns: size, data: vectors };
      expectDescending(values);
      expectOrthonormalRows(basis);
      expectSame(
        product(transposed(basis), basis, (i) => values[i]),
        matrices[index],
      );
    });
  });

  it.each(shapes)("finds the QR factors of %i×%i matrices", (rows, columns) => {
    const inner = Math.min(rows, columns);
    const matrices = hardMatrices(rows, columns);
    orthogonalFactors(copies(matrices)).forEach(({ q, r }, index) => {
      const left = { rows, columns: inner, data: q };
      expectOrthonormalRows(transposed(left));
      expect(r.every((element, at) => element === 0 || at % columns >= Math.floor(at / columns))).toBe(true);
      expectSame(product(left, { rows: inner, columns, data: r }), matrices[index]);
    });
  });

  it.each(shapes)("finds the singular values of %i×%i matrices", (rows, columns) => {
    const inner = Math.min(rows, columns);
    const matrices = hardMatrices(rows, columns);
    singularValues(copies(matrices)).forEach(({ u, values, vt }, index) => {
      const left = { rows, columns: inner, data: u };
      const right = { rows: inner, columns, data: vt };
      expectDescending(values);
      expect(values.every((value) => value >= 0)).toBe(true);
      expectOrthonormalRows(transposed(left));
      expectOrthonormalRows(right);
      expectSame(
        product(left, right, (i) => values[i]),
        matrices[index],
      );
    });
  });

  it.each([NaN, Infinity])("refuses a matrix that holds %d", (bad) => {
    const matrices = [identity(60, 60), identity(60, 60)];
    matrices[1].data[61] = bad;
    for (const decompose of [symmetricEigen, orthogonalFactors, singularValues]) {
      expect(() => decompose(copies(matrices))).toThrow(/not finite/);
    }
  });

  it("refuses data that is too short", () => {
    expect(() => symmetricEigen([{ size: 3, data: new Float64Array(8) }])).toThrow(/3×3/);
  });
});

it.runIf(nativePaths.length > 0)("threads that share large eigenproblems get the same digits as one", () => {
  selectKernel(nativePaths[0]);
  // One has full rank, one the falling spectrum of a density matrix, and one is too small to be shared.
  const matrices = [601, 520, 90].map((size, index) => {
    const random = randomArray(size * size, size).map((x, at) => x * Math.exp((-20 * index * (at % size)) / size));
    return { size, data: random.map((x, at) => x + random[(at % size) * size + Math.floor(at / size)]) };
  });
  const [alone, ...shared] = [1, 3, 8].map((threads) => (setThreads(threads), symmetricEigen(matrices)));
  for (const systems of shared)
    systems.forEach(({ vectors }, i) => expect(largestDifference(vectors, alone[i].vectors)).toBe(0));
  alone.forEach(({ values, vectors }, index) => {
    const { size, data } = matrices[index];
    const [basis, probe] = [
      { rows: size, columns: size, data: vectors },
      { rows: 2, columns: size, data: randomArray(2 * size, 1) },
    ];
    const components = product(probe, transposed(basis));
    expectDescending(values);
    expect(largestDifference(product(components, basis).data, probe.data)).toBeLessThan(1e-12);
    const image = product(probe, { rows: size, columns: size, data });
    expect(largestDifference(product(components, basis, (i) => values[i]).data, image.data)).toBeLessThan(1e-10);
  });
});
