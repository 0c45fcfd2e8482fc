/** Solves (A − shift) x = b, with the diagonal as preconditioner (Hestenes and Stiefel, J. Res. NBS 49, 409). */
import { allocate, combine, divideByShifted, dot, release } from "../kernel/index.js";
import type { PreconditionedOperator } from "./operator.js";

export interface LinearSettings {
  readonly shift: number;
  /** The norm of the residual at which it stops. */
  readonly residual: number;
  readonly mostProducts: number;
  /** The solution is kept orthogonal to this vector. */
  readonly excluded?: Float64Array | undefined;
}

export interface LinearSolution {
  /** x·(A − shift) x − 2 b·x, which is least at the solution. */
  readonly value: number;
  /** The lowest Rayleigh quotient of A − shift that was met, so no less than its lowest eigenvalue. */
  readonly lowest: number;
  readonly products: number;
}

/** Keeps the preconditioner bounded; in the operator's units. */
const SMALLEST_DENOMINATOR = 0.05;

/** Overwrites `x`, of which only the direction is taken as the guess. */
export function conjugateGradients(...problem: Parameters<typeof conjugateGradientSteps>): LinearSolution {
  for (const steps = conjugateGradientSteps(...problem); ;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** The same, with a pause after each product. */
export function* conjugateGradientSteps(
  operator: PreconditionedOperator,
  b: Float64Array,
  x: Float64Array,
  { shift, residual: tolerance, mostProducts, excluded }: LinearSettings,
): Generator<void, LinearSolution> {
  const work = [0, 1, 2, 3].map(() => allocate(b.length));
  const [residual, direction, image, smoothed] = work;
  const excludedSquare = excluded ? dot(excluded, excluded) : 0;
  const project = (vector: Float64Array): void => {
    if (excluded && excludedSquare > 0) combine(vector, [excluded], [-dot(excluded, vector) / excludedSquare], 1);
  };
  let [lowest, products] = [Infinity, 0];
  const searchAlongDirection = (): void => {
    const square = dot(direction, direction);
    if (square === 0) return;
    operator.apply(direction, image);
    products++;
    combine(image, [direction], [-shift], 1);
    project(image);
    const curvature = dot(direction, image);
    lowest = Math.min(lowest, curvature / square);
    if (curvature === 0) return;
    const step = dot(residual, direction) / curvature;
    combine(x, [direction], [step], 1);
    combine(residual, [image], [-step], 1);
  };
  try {
    residual.set(b);
    direction.set(x);
    x.fill(0);
    [residual, direction].forEach(project);
    searchAlongDirection();
    for (let previous = 0; products < mostProducts && dot(residual, residual) > tolerance ** 2;) {
      divideByShifted(smoothed, residual, operator.diagonal(), shift, SMALLEST_DENOMINATOR);
      project(smoothed);
      const present = dot(residual, smoothed);
      if (present === 0) break;
      combine(direction, [smoothed], [1], previous === 0 ? 0 : present / previous);
      previous = present;
      searchAlongDirection();
      yield;
    }
    return { value: -dot(b, x) - dot(residual, x), lowest, products };
  } finally {
    work.forEach(release);
  }
}
