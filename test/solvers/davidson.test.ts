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

test.each([1e-3, 1e-6, 1e-9])("reaches a residual of %d though it takes products in single precision", (residual) => {
  const exact = tridiagonal(40, 1);
  let rough = 0;
  const applyRoughly = (x: Float64Array, y: Float64Array) => {
    rough++;
    exact.apply(x.map(Math.fround), y);
    y.set(y.map(Math.fround));
  };
  const [vector, image] = [fillRandom(new Float64Array(40), seededRandom(2)), new Float64Array(40)];
  const [value] = davidson({ ...exact, applyRoughly }, [vector], { ...settings(), residual }).values;
  exact.apply(vector, image);
  expect(rough).toBeGreaterThan(0);
  expect(Math.hypot(...image.map((each, i) => each - value * vector[i]))).toBeLessThan(1.2 * residual);
  expect(Math.abs(value - (2 - 2 * Math.cos(Math.PI / 41)))).toBeLessThan(1e-14 + 100 * residual ** 2);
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

/** `tridiagonal` with the diagonal 0, 1, 2, …, which counts its images and expectation values. */
function ladder(size: number, hop: number) {
  const [diagonal, calls] = [Float64Array.from({ length: size }, (_, i) => i), { images: 0, expectations: 0 }];
  const times = (x: Float64Array) => x.map((value, i) => i * value - hop * ((x[i - 1] ?? 0) + (x[i + 1] ?? 0)));
  const quadratic = (x: Float64Array) => times(x).reduce((sum, value, i) => sum + value * x[i], 0);
  const operator = {
    size,
    diagonal: () => diagonal,
    apply: (x: Float64Array, y: Float64Array) => (calls.images++, y.set(times(x))),
    expectation: { isCheap: true, of: (x: Float64Array) => (calls.expectations++, quadratic(x)) },
  };
  return { operator, calls, quadratic };
}

test.each([
  ["is expected to converge", { residual: 0.3, mostProducts: 100 }, true],
  ["is the last allowed", { residual: 1e-8, mostProducts: 2 }, false],
])("a trusted step that %s needs no image, and gives the same root as a full one", (_, limits, converged) => {
  const [full, trusted] = [false, true].map((trustsLastStep) => {
    const [{ operator, calls, quadratic }, vector] = [ladder(30, 0.5), new Float64Array(30).with(0, 1)];
    const found = davidson(operator, [vector], { ...settings(), ...limits, trustsLastStep });
    expect(found.values[0]).toBeCloseTo(quadratic(vector), 14);
    return { ...found, calls };
  });
  expect([full.calls, trusted.calls]).toEqual([
    { images: 2, expectations: 0 },
    { images: 1, expectations: 1 },
  ]);
  // The lower eigenvalue of [[0, −1/2], [−1/2, 1]].
  expect(trusted).toMatchObject({ values: [expect.closeTo((1 - Math.SQRT2) / 2, 14)], products: 2, converged });
});

test.each([
  ["is followed if it could fall below the wanted one", -0.1, 0.5 - Math.hypot(0.4, 1)],
  ["is left alone if it could not", -9, -9],
])("a spare root %s", (_, first, lowest) => {
  // The first state is coupled to nothing. The other two lie above it, and one mixture of them at 0.5 − √1.16.
  const diagonal = Float64Array.of(first, 0.1, 0.9);
  const apply = (x: Float64Array, y: Float64Array) => y.set([first * x[0], 0.1 * x[1] + x[2], x[1] + 0.9 * x[2]]);
  const guesses = [Float64Array.of(1, 0, 0), Float64Array.of(0, 1, 0)];
  const found = davidson({ size: 3, diagonal: () => diagonal, apply }, guesses, { ...settings(), spareRoots: 1 });
  expect([found.values[0], found.products]).toEqual([expect.closeTo(lowest, 12), first === lowest ? 2 : 3]);
});
