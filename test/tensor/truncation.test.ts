import { expect, test } from "vitest";
import { makeSector } from "../../src/symmetry/sector.js";
import { u1 } from "../../src/symmetry/u1.js";
import { BlockMatrix, overRows, product } from "../../src/tensor/block-matrix.js";
import { Space } from "../../src/tensor/space.js";
import { leadingBasis } from "../../src/tensor/truncation.js";

/** Each block has the given eigenvalues, in a basis turned by the reflection 1 − 2 u uᵀ with u ∝ (1, …, 1). */
function densityWith(spectra: number[][]): BlockMatrix {
  const space = new Space(
    u1,
    spectra.map((_, n) => makeSector(n, 0, 0)),
    spectra.map(({ length }) => length),
  );
  const density = BlockMatrix.zeros(space, space);
  spectra.forEach((values, sector) => {
    const size = values.length;
    const turn = (i: number, k: number) => Number(i === k) - 2 / size;
    const element = (i: number, j: number) =>
      values.reduce((sum, value, k) => sum + turn(i, k) * value * turn(j, k), 0);
    density
      .block(sector)
      .forEach((_, index, block) => (block[index] = element(Math.floor(index / size), index % size)));
  });
  return density;
}

const dimsKept = (spectra: number[][], bondDim: number, discardedWeight = 0, capacity = 99) => [
  ...leadingBasis(densityWith(spectra), { bondDim, discardedWeight }, () => capacity).columns.dims,
];
const SPECTRA = [[0.5, 0.1, 1e-3], [0.3, 0.09, 8e-3], [1e-4]];

test("keeps the heaviest states of all sectors, as far as the limits allow", () => {
  expect(dimsKept(SPECTRA, 3)).toEqual([2, 1]);
  expect(dimsKept(SPECTRA, 99)).toEqual([3, 3, 1]);
  expect(dimsKept(SPECTRA, 99, 2e-3)).toEqual([2, 3]);
  expect(dimsKept(SPECTRA, 4, 2e-3)).toEqual([2, 2]);
  expect(dimsKept(SPECTRA, 99, 0, 1)).toEqual([1, 1, 1]);
});

test("extra states come on top of the limit, in every sector that has more", () => {
  const basis = leadingBasis(densityWith(SPECTRA), { bondDim: 4, discardedWeight: 0, extra: 1 }, () => 99);
  expect([...basis.columns.dims]).toEqual([3, 3, 1]);
});

test("spare room opens every empty sector", () => {
  expect(dimsKept([[1], [0, 0, 0], [0, 0, 0]], 3)).toEqual([1, 1, 1]);
});

test.each([
  ["rank-deficient", [1, 0, 0, 0, 0, 0]],
  ["clustered", [1, 1 + 1e-15, 1 - 1e-15, 1, 1e-9, 1e-9]],
  ["tiny", [1e-150, 3e-151, 1e-152, 1e-160, 0, 0]],
])("a %s block gives an isometry", (_name, values) => {
  const basis = leadingBasis(densityWith([values]), { bondDim: 4, discardedWeight: 0 }, () => 99);
  const overlaps = product(overRows(basis), overRows(basis)).data;
  expect([...overlaps]).toEqual(Array.from({ length: 16 }, (_, i) => expect.closeTo(Number(i % 5 === 0), 13)));
});
