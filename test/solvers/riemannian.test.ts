import { expect, test } from "vitest";
import { minimizeByConjugateGradients, minimizeByTrustRegions } from "../../src/solvers/riemannian.js";

const LEVELS = Float64Array.from({ length: 30 }, (_, i) => 1 + i ** 2 / 10);
const dot = (a: Float64Array, b: Float64Array) => a.reduce((sum, each, i) => sum + each * b[i], 0);

/** x·A x on the unit sphere, for a diagonal A. Its minimum is the lowest level, and each other level is a saddle. */
class OnSphere {
  readonly x: Float64Array;
  readonly value: number;
  readonly gradient: Float64Array;

  constructor(vector: Float64Array) {
    this.x = vector.map((each) => each / Math.sqrt(dot(vector, vector)));
    this.value = dot(
      this.x,
      this.x.map((each, i) => LEVELS[i] * each),
    );
    this.gradient = this.x.map((each, i) => 2 * (LEVELS[i] - this.value) * each);
  }

  precondition = (tangent: Float64Array) => tangent;
  retract = (tangent: Float64Array) => new OnSphere(this.x.map((each, i) => each + tangent[i]));

  hessian(tangent: Float64Array): Float64Array {
    const image = tangent.map((each, i) => 2 * (LEVELS[i] - this.value) * each);
    return image.map((each, i) => each - dot(this.x, image) * this.x[i]);
  }

  along(direction: Float64Array) {
    const speed = Math.sqrt(dot(direction, direction));
    return (step: number) => {
      const [cosine, sine] = [Math.cos(speed * step), Math.sin(speed * step)];
      const point = new OnSphere(this.x.map((each, i) => cosine * each + (sine * direction[i]) / speed));
      return { point, velocity: this.x.map((each, i) => cosine * direction[i] - speed * sine * each) };
    };
  }
}

test.each([
  ["anywhere", LEVELS.map((_, i) => Math.cos(i))],
  ["next to a saddle", LEVELS.map((_, i) => (i === 7 ? 1 : 1e-3))],
])("both methods find the lowest level from %s, in far fewer steps than steepest descent", (_, start) => {
  const [first, tolerance] = [new OnSphere(start), 0];
  // The condition number is 840, so steepest descent would need some thousands.
  expect(minimizeByConjugateGradients(first, { iterations: 400, tolerance }).value).toBeCloseTo(1, 10);
  expect(minimizeByTrustRegions(first, { iterations: 40, tolerance, products: 60 }).value).toBeCloseTo(1, 12);
});
