import { beforeAll, describe, expect, test } from "vitest";
import { selectKernel } from "../../src/kernel/backend.js";
import {
  CONJUGATE,
  PlanBuilder,
  SCRATCH,
  symmetricEigen,
  TIMES_I,
  unitaryFactors,
  View,
} from "../../src/kernel/index.js";
import { allPaths, largestDifference, randomArray } from "./support.js";

type Element = (row: number, column: number) => number[];

const reading =
  (data: Float64Array, columns: number): Element =>
  (i, j) => [data[i * columns + j], data[data.length / 2 + i * columns + j]];
const adjoint =
  (of: Element): Element =>
  (i, j) => [of(j, i)[0], -of(j, i)[1]];
const diagonal =
  (value: (i: number) => number): Element =>
  (i, j) => [i === j ? value(i) : 0, 0];
const stored = (of: Element, rows: number, columns: number) =>
  Float64Array.from(
    { length: 2 * rows * columns },
    (_, at) => of(Math.floor(at / columns) % rows, at % columns)[Math.floor(at / (rows * columns))],
  );

function product(a: Element, b: Element, rows: number, inner: number, columns: number): Element {
  const element: Element = (i, j) => {
    const sum = [0, 0];
    for (let k = 0; k < inner; k++) {
      const [[p, q], [x, y]] = [a(i, k), b(k, j)];
      sum[0] += p * x - q * y;
      sum[1] += p * y + q * x;
    }
    return sum;
  };
  return reading(stored(element, rows, columns), columns);
}

const random = (rows: number, columns: number, seed = 1) => reading(randomArray(2 * rows * columns, seed), columns);
const expectSame = (a: Element, b: Element, rows: number, columns: number, scale = 1) =>
  expect(largestDifference(stored(a, rows, columns), stored(b, rows, columns))).toBeLessThanOrEqual(1e-12 * scale);

describe.each(allPaths)("%s", (path) => {
  beforeAll(() => void selectKernel(path));

  test.each([
    { stacks: [1, 1, 0], transposed: [0, 0], twists: [CONJUGATE, 0], accumulate: false, sizes: [70, 90, 75] },
    { stacks: [1, 0, 1], transposed: [1, 0], twists: [0, TIMES_I], accumulate: true, sizes: [80, 95, 70] },
    {
      stacks: [0, 1, 1],
      transposed: [0, 1],
      twists: [TIMES_I | CONJUGATE, CONJUGATE],
      accumulate: true,
      sizes: [99, 70, 80],
    },
    { stacks: [0, 1, 1], transposed: [1, 1], twists: [0, 0], accumulate: false, sizes: [75, 99, 80] },
  ])("large complex matrices take three real products: %j", ({ stacks, transposed, twists, accumulate, sizes }) => {
    const [[m, n, k], count] = [sizes, 3];
    const lengths = [m * n, m * k, k * n];
    const arrays = lengths.map((length, slot) => randomArray(2 * count * length, slot + 1));
    const views = [n, k, n].map((width, slot) => {
      const [row, column] = transposed[slot - 1] ? [1, lengths[slot] / width] : [width, 1];
      return new View().set(slot, 0, row, column, stacks[slot] * lengths[slot], twists[slot - 1]);
    });
    const of =
      (slot: number, w: number): Element =>
      (i, j) => {
        const { row, column, stack, conjugation } = views[slot];
        const at = w * stack + i * row + j * column;
        const [x, y] = [
          arrays[slot][at],
          (conjugation & CONJUGATE ? -1 : 1) * arrays[slot][count * lengths[slot] + at],
        ];
        return conjugation & TIMES_I ? [-y, x] : [x, y];
      };
    const terms = stacks[0] ? [count - 1] : [0, 1, 2];
    const expected = stored(of(0, count - 1), m, n).map((value) => (accumulate ? value : 0));
    for (const w of terms)
      stored(product(of(1, w), of(2, w), m, k, n), m, n).forEach((value, at) => (expected[at] += 0.7 * value));

    const builder = new PlanBuilder();
    const write = () => builder.multiply(views[0], views[1], views[2], m, n, k, count, 0.7, accumulate);
    const plan = builder.writeAndRun(
      arrays,
      write,
      arrays.map(({ length }) => length / 2),
    );
    expect(plan.flops / (2 * m * n * k * count)).toBeLessThan(3.2);
    plan.release();
    expectSame(of(0, count - 1), reading(expected, n), m, n);
  });

  test.each([0, CONJUGATE, TIMES_I, CONJUGATE | TIMES_I])(
    "a complex plan with the twist %d multiplies through scratch, also by a real matrix",
    (conjugation) => {
      const [m, k, n] = [13, 9, 21];
      const [a, b, real, c] = [random(m, k), random(k, n, 2), randomArray(n * n, 3), new Float64Array(2 * m * n)];
      const [builder, view] = [
        new PlanBuilder(),
        (slot: number, row: number, turn = 0) => new View().set(slot, 0, row, 1, 0, turn),
      ];
      const write = () => {
        builder.multiply(view(SCRATCH, n), view(1, k, conjugation), view(2, n), m, n, k, 1, 1, false);
        builder.multiply(view(0, n), view(SCRATCH, n), view(3, n), m, n, n, 1, 1, false);
      };
      builder.writeAndRun([c, stored(a, m, k), stored(b, k, n), real], write, [m * n, m * k, k * n, 0]).release();
      const twisted: Element = (i, j) => {
        const [x, y] = [a(i, j)[0], (conjugation & CONJUGATE ? -1 : 1) * a(i, j)[1]];
        return conjugation & TIMES_I ? [-y, x] : [x, y];
      };
      expectSame(
        reading(c, n),
        product(product(twisted, b, m, k, n), (i, j) => [real[i * n + j], 0], m, n, n),
        m,
        n,
      );
    },
  );

  test.each([
    [1, 1],
    [2, 2],
    [7, 0],
    [9, 2],
    [40, 40],
    [70, 33],
  ])("a Hermitian matrix of size %d and rank %d has its eigenvectors", (size, rank) => {
    const matrix = product(random(size, rank), adjoint(random(size, rank)), size, rank, size);
    const [{ values, vectors }] = symmetricEigen([{ size, data: stored(matrix, size, size) }], true);
    const columns: Element = (i, j) => reading(vectors, size)(j, i);
    expect([...values]).toEqual([...values].sort((a, b) => b - a));
    expectSame(
      product(adjoint(columns), columns, size, size, size),
      diagonal(() => 1),
      size,
      size,
    );
    expectSame(
      product(matrix, columns, size, size, size),
      product(
        columns,
        diagonal((i) => values[i]),
        size,
        size,
        size,
      ),
      size,
      size,
      values[0],
    );
  });

  test.each([
    [1, 1, 1],
    [5, 9, 5],
    [12, 6, 0],
    [30, 11, 3],
    [90, 40, 40],
  ])("the unitary factor of %d × %d with rank %d spans the columns", (rows, columns, rank) => {
    const [matrix, inner] = [
      product(random(rows, rank), random(rank, columns, 2), rows, rank, columns),
      Math.min(rows, columns),
    ];
    const q = reading(unitaryFactors([{ rows, columns, data: stored(matrix, rows, columns) }])[0].q, inner);
    expectSame(
      product(adjoint(q), q, inner, rows, inner),
      diagonal(() => 1),
      inner,
      inner,
    );
    expectSame(
      product(q, product(adjoint(q), matrix, inner, rows, columns), rows, inner, columns),
      matrix,
      rows,
      columns,
      10,
    );
  });
});
