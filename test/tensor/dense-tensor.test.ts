import { afterAll, describe, expect, test } from "vitest";
import { fillRandom, seededRandom } from "../../src/solvers/random.js";
import { contract, permuted, releaseContractions } from "../../src/tensor/dense-contraction.js";
import { leadingColumns, polarFactor } from "../../src/tensor/dense-factors.js";
import { DenseTensor } from "../../src/tensor/dense-tensor.js";
import { TraceNorm } from "../../src/states/isometric/disentangler.js";

afterAll(releaseContractions);

const DIMENSIONS: Record<string, number> = { a: 2, b: 3, c: 4, d: 5, e: 1, f: 3 };
const random = seededRandom(1);
function drawn(shape: number[], complex: boolean): DenseTensor {
  const tensor = DenseTensor.empty(shape, complex);
  fillRandom(tensor.data, random);
  return tensor;
}
const distance = (a: DenseTensor, b: DenseTensor): number => Math.sqrt(a.plus(b, -1).squaredNorm);

/** By a loop over all letters. */
function summed(formula: string, tensors: DenseTensor[]): number[] {
  const [inputs, wanted] = formula.split("->");
  const placeOf = (letters: string, states: Record<string, number>) =>
    [...letters.replace("*", "")].reduce((at, letter) => at * DIMENSIONS[letter] + states[letter], 0);
  const size = [...wanted].reduce((product, letter) => product * DIMENSIONS[letter], 1);
  const result = new Array<number>(2 * size).fill(0);
  const all = [...new Set(inputs.match(/\w/g))].reduce<Record<string, number>[]>(
    (lists, letter) =>
      lists.flatMap((list) => Array.from({ length: DIMENSIONS[letter] }, (_, i) => ({ ...list, [letter]: i }))),
    [{}],
  );
  for (const states of all) {
    const [[a, b], [c, d] = [1, 0]] = inputs.split(",").map((letters, i) => {
      const [at, { data, size: length }] = [placeOf(letters, states), tensors[i]];
      return [data[at], (letters.includes("*") ? -1 : 1) * (data[length + at] ?? 0)];
    });
    result[placeOf(wanted, states)] += a * c - b * d;
    result[size + placeOf(wanted, states)] += a * d + b * c;
  }
  return result.slice(0, tensors[0].complex ? undefined : size);
}

describe.each([false, true])("with complex numbers: %s", (complex) => {
  test.each([
    ...["ab,bc->ac", "ba*,cb->ca", "ab,cbd*->cad", "abcd,dfb->fca", "ab,cd->cadb", "abe,eba*->", "ae,eb->ba"],
    ...["abcdf*->dbfac", "aeb->bea"],
  ])("%s is the sum that it says", (formula) => {
    const shapes = formula
      .split("->")[0]
      .split(",")
      .map((letters) => letters.match(/\w/g)!.map((letter) => DIMENSIONS[letter]));
    const [a, b] = shapes.map((shape) => drawn(shape, complex));
    const { data } = b ? contract(formula, a, b) : permuted(formula, a);
    expect([...data]).toEqual(summed(formula, [a, b]).map((value) => expect.closeTo(value, 12)));
  });

  test.each([5, 2])("the polar factor of a matrix of rank %i is an isometry that leaves a Hermitian rest", (rank) => {
    const matrix = contract("ab,bc->ac", drawn([8, rank], complex), drawn([rank, 5], complex));
    const isometry = polarFactor(matrix);
    const rest = contract("ab*,ac->bc", isometry, matrix);
    expect(distance(contract("ab*,ac->bc", isometry, isometry), DenseTensor.identity(5, complex))).toBeLessThan(1e-13);
    expect(distance(rest, permuted("ab*->ba", rest))).toBeLessThan(1e-12);
    expect(distance(contract("ab,bc->ac", isometry, rest), matrix)).toBeLessThan(1e-12);
  });

  test.each([
    [10, 60],
    [60, 3],
    [60, 70],
  ])("six leading columns span a %i × %i matrix of rank 3", (rows, columns) => {
    const matrix = contract("ab,bc->ac", drawn([rows, 3], complex), drawn([3, columns], complex));
    const { basis } = leadingColumns(matrix, 6);
    expect(distance(contract("ab*,ac->bc", basis, basis), DenseTensor.identity(6, complex))).toBeLessThan(1e-13);
    expect(distance(contract("ab,bc->ac", basis, contract("ab*,ac->bc", basis, matrix)), matrix)).toBeLessThan(1e-11);
  });

  test("the disentangler's gradient and Hessian are those of finite differences", () => {
    const problem = { theta: drawn([2, 3, 3, 2], complex), scales: new Float64Array(36).fill(1) };
    const [unitary, any] = [polarFactor(drawn([6, 6], complex)), drawn([6, 6], complex)];
    const generator = any.plus(permuted("ab*->ba", any), -1);
    const [once, step] = [contract("ab,bc->ac", unitary, generator), 1e-4];
    const twice = contract("ab,bc->ac", once, generator);
    const [below, here, above] = [-step, 0, step].map(
      (t) => new TraceNorm(problem, unitary.plus(once, t).plus(twice, t ** 2 / 2)),
    );
    const along = (vector: Float64Array) => generator.overlap(generator.withData(vector))[0];
    expect(along(here.gradient) / ((above.value - below.value) / (2 * step))).toBeCloseTo(1, 4);
    expect(
      along(here.hessian(generator.data)) / ((above.value - 2 * here.value + below.value) / step ** 2),
    ).toBeCloseTo(1, 4);
  });
});
