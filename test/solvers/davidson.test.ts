import { expect, test } from "vitest";
import { davidson } from "../../src/solvers/davidson.js";
import { fillRandom, seededRandom } from "../../src/solvers/random.js";

/** 2 on the diagonal and −hop beside it, with eigenvalues 2 − 2 hop cos(kπ / (size + 1)). */
function tridiagonal(size: number, hop: number) {
  return {
    size,
    diagonal: () => new Float64Array(size).fill(2),
    apply: (x: Float64Array, y: Float64Array) =>
      x.forEach((value, i) => (y[i] = 2 * value - hop * ((x[i - 1] ?? 0) + (x[i + 1] ?? 0)))),
  };
}

const settings = () => ({ residual: 1e-8, mostProducts: 2000, random: seededRandom(1) });

test("finds several roots through restarts, from guesses that are zero or equal", () => {
  const guess = fillRandom(new Float64Array(40), seededRandom(2));
  const vectors = [guess, guess.slice(), new Float64Array(40)];
  const { values, converged } = davidson(tridiagonal(40, 1), vectors, settings());
  expect(converged).toBe(true);
  values.forEach((value, k) => {
    expect(value).toBeCloseTo(2 - 2 * Math.cos(((k + 1) * Math.PI) / 41), 12);
    expect(Math.abs(vectors[k][0])).toBeCloseTo(Math.sqrt(2 / 41) * Math.sin(((k + 1) * Math.PI) / 41), 6);
  });
});

test("leaves an exact excited state of a diagonal matrix", () => {
  const diagonal = Float64Array.of(3, -1, 2, 5);
  const apply = (x: Float64Array, y: Float64Array) => x.forEach((value, i) => (y[i] = diagonal[i] * value));
  expect(
    davidson({ size: 4, diagonal: () => diagonal, apply }, [Float64Array.of(1, 0, 0, 0)], settings()).values,
  ).toEqual([-1]);
});

test("gives as many roots as the space has", () => {
  const { values } = davidson(
    tridiagonal(2, 1),
    [0, 1, 2].map(() => new Float64Array(2)),
    settings(),
  );
  expect(values).toEqual([expect.closeTo(1, 12), expect.closeTo(3, 12)]);
});

test("says when it has run out of products", () => {
  const guess = fillRandom(new Float64Array(200), seededRandom(2));
  expect(davidson(tridiagonal(200, 1), [guess], { ...settings(), mostProducts: 5 })).toMatchObject({
    converged: false,
    products: 5,
  });
});
