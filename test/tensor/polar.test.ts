import { describe, expect, onTestFinished, test } from "vitest";
import { memoryUsage } from "../../src/kernel/index.js";
import { seededRandom } from "../../src/solvers/random.js";
import { BlockMatrix, identityOn } from "../../src/tensor/block-matrix.js";
import { grain } from "../../src/tensor/planning.js";
import { leadingBasis, spanningBasis } from "../../src/tensor/truncation.js";
import { upTo } from "../oracle/complex.js";
import { overlap } from "../oracle/lattice.js";
import {
  addOuter,
  columnsOf,
  faultsOf,
  isometryError,
  missed,
  purified,
  randomBasis,
  spaceWith,
  sum,
} from "./polar-support.js";

const POLAR = { discardedWeight: 0, factorisation: "polar" } as const;

describe.each([false, true])("with complex = %s", (complex) => {
  const spectra = [[0.5, 0.1, 1e-3], [0.3, 0.09, 8e-3], [1e-4]];

  test.each([
    { bondDim: 1, dims: [1, 0, 0], lost: 0.4991 },
    { bondDim: 3, dims: [2, 1, 0], lost: 0.0991 },
    { bondDim: 99, dims: [3, 3, 1], lost: 0 },
    { bondDim: 99, discardedWeight: 2e-3, dims: [2, 3, 0], lost: 1.1e-3 },
    { bondDim: 4, discardedWeight: 2e-3, dims: [2, 2, 0], lost: 9.1e-3 },
    { bondDim: 99, discardedWeight: 0.9999, dims: [1, 0, 0], lost: 0.4991 },
    { bondDim: 99, capacities: [1, 1, 1], dims: [1, 1, 1], lost: 0.199 },
    { bondDim: 4, capacities: [1, 9, 9], dims: [1, 3, 0], lost: 0.1011 },
    { bondDim: 2, capacities: [0, 1, 9], dims: [0, 1, 1], lost: 0.699 },
  ])("one threshold serves all sectors: %j", ({ dims, lost, ...limits }) => {
    const found = purified({ spectra, complex, ...limits });
    expect(found).toEqual({ dims, lost: expect.closeTo(lost, 14), error: expect.closeTo(0, 14) });
  });

  test.each([2, 3, 4, 5, 6])("%i states cut through equal weights, in a block and across blocks", (bondDim) => {
    const { dims, lost, error } = purified({
      spectra: [[0.3, 0.1, 0.1, 0.1, 0.05], [0.1, 0.1, 0.05], [0.1]],
      bondDim,
      complex,
    });
    expect([sum(dims), lost, error]).toEqual([bondDim, expect.closeTo(0.8 - 0.1 * bondDim, 13), expect.closeTo(0, 14)]);
  });

  test("spare room goes to states of no weight, also in empty sectors", () => {
    const { dims, lost, error } = purified({
      spectra: [
        [1, 1e-9, 0],
        [0, 0, 0],
        [0, 0, 0],
      ],
      bondDim: 7,
      complex,
    });
    expect([sum(dims), lost, error]).toEqual([7, expect.closeTo(0, 18), expect.closeTo(0, 14)]);
    expect(Math.min(...dims)).toBeGreaterThan(0);
  });

  test.each([1e-13, 1e-10, 1e-7])(
    "a cut among eigenvalues of ±%d, as from single precision, keeps the true ones",
    (size) => {
      const values = [0.9, 0.1, 1e-5, ...[1, 0.5, -0.2, -0.4, -0.7, -1].map((factor) => factor * size)];
      const { dims, lost, error } = purified({ spectra: [values], bondDim: 7, complex });
      expect([dims, error]).toEqual([[7], expect.closeTo(0, 14)]);
      expect(Math.abs(lost + 1.7 * size)).toBeLessThan(1e-14);
    },
  );

  test.each([
    ["full rank", [3, 1, 0.2, 1e-3]],
    ["a wide range", [1, 1e-5, 1e-10, 1e-15]],
    ["rank 1", [2, 0, 0, 0]],
    ["rank 0", [0, 0, 0, 0]],
    ["a tiny norm", [1e-100, 1e-101, 1e-105, 0]],
  ])("the polar factor of %s is an isometry that spans it", (_name, values) => {
    const random = seededRandom(3);
    const matrix = BlockMatrix.zeros(spaceWith([2, 9]), spaceWith([3, 4]), complex);
    const [us, vs] = [9, 4].map((size) => randomBasis(size, complex, random));
    addOuter(matrix, 1, values, us, vs);
    const basis = spanningBasis(matrix, "polar");
    expect([[...basis.layout.widths], isometryError(basis)]).toEqual([[2, 4], expect.closeTo(0, 14)]);
    const columns = columnsOf(basis, 1);
    values.forEach((value, k) =>
      expect(value * Math.sqrt(missed(columns, us[k]))).toBeLessThanOrEqual(1e-14 * values[0]),
    );
    // The polar factor takes each right singular vector to its left one: U†u = v.
    const image = columns.map((column) => overlap(column, us[0]));
    if (values[0] > 0) expect(image).toEqual(upTo(4).map((j) => vs[0].map((part) => expect.closeTo(part[j], 13))));
  });
});

test("exactly equal numbers are parted too", () => {
  const density = identityOn(spaceWith([1, 1, 1, 5, 1]));
  for (const bondDim of upTo(9).slice(1)) {
    const basis = leadingBasis(density, { bondDim, ...POLAR }, () => 9);
    expect([basis.columns.dimension, isometryError(basis)]).toEqual([bondDim, expect.closeTo(0, 14)]);
  }
  const ones = BlockMatrix.zeros(spaceWith([3, 4, 8]), spaceWith([2, 2, 7]));
  ones.data.fill(1);
  expect(isometryError(spanningBasis(ones, "polar"))).toBeLessThan(1e-14);
});

test("a matrix that is not finite is an error, and leaves no array behind", () => {
  const [density, { live }] = [identityOn(spaceWith([3])), memoryUsage()];
  density.data[0] = NaN;
  expect(() => leadingBasis(density, { bondDim: 2, ...POLAR }, () => 9)).toThrow(/not finite/);
  expect(memoryUsage().live).toBeLessThanOrEqual(live);
});

test("random spectra lose the least weight that their limits allow, also in slices", () => {
  const { rows } = grain;
  onTestFinished(() => void (grain.rows = rows));
  grain.rows = 6;
  expect(upTo(40).flatMap((seed) => faultsOf(seed, 10))).toEqual([]);
});
