import { expect, test } from "vitest";
import { dominantEigenpair, type LinearMap } from "../../src/solvers/arnoldi.js";
import { gmres } from "../../src/solvers/gmres.js";
import { fillRandom, seededRandom } from "../../src/solvers/random.js";
import { closeTo } from "../job/support.js";

const SIZE = 200;

/** Block triangular, so its eigenvalues are r exp(±iθ) of the blocks on its diagonal. They crowd towards the first, so a solver must restart. */
function rotations(angle: number): LinearMap {
  const above = fillRandom(new Float64Array(SIZE), seededRandom(1));
  return (vector, image) => {
    for (let i = 0; i < SIZE; i += 2) {
      const [radius, turn] = [0.99 - 0.001 * i, angle * Math.cos(i)];
      const [cosine, sine] = [radius * Math.cos(turn), radius * Math.sin(turn)];
      image[i] = cosine * vector[i] - sine * vector[i + 1] + 0.002 * above[i] * (vector[i + 2] ?? 0);
      image[i + 1] = sine * vector[i] + cosine * vector[i + 1];
    }
  };
}

test.each([0, 0.3])("Arnoldi's method finds the largest eigenvalue, at the angle %d", (angle) => {
  const start = fillRandom(new Float64Array(SIZE), seededRandom(2));
  const { value, vector } = dominantEigenpair(rotations(angle), start, () => 1e-11);
  expect([value[0], Math.abs(value[1])]).toEqual(closeTo([0.99 * Math.cos(angle), 0.99 * Math.sin(angle)], 9));
  expect(Math.hypot(vector[0], vector[1])).toBeCloseTo(1, 9);
});

test("GMRES sums a geometric series", () => {
  const [map, solution] = [rotations(0.3), fillRandom(new Float64Array(SIZE), seededRandom(3))];
  const oneLess: LinearMap = (vector, image) => {
    map(vector, image);
    image.set(vector.map((element, i) => element - image[i]));
  };
  const b = new Float64Array(SIZE);
  oneLess(solution, b);
  expect([...gmres(oneLess, b, 1e-12)]).toEqual(closeTo([...solution], 9));
});
