import { combine, divideByShifted, dot } from "../kernel/index.js";
import type { PreconditionedOperator } from "./operator.js";
import { Subspace } from "./subspace.js";
import type { RitzPair } from "./metric.js";

export interface RestrictedStep {
  readonly step: Float64Array;
  /** g·x + x·H x / 2 */
  readonly predicted: number;
}

const MOST_PRODUCTS = 40;
const SMALLEST_DENOMINATOR = 1e-4;
const BISECTIONS = 100;

/**
 * Solves (H + μ) x = −g in a growing subspace. The shift μ is that of the augmented Hessian, −g·x, or as much more as
 * keeps |x| within `longest`. It stops when the residual is below `share` of the gradient.
 */
export function restrictedStep(
  hessian: PreconditionedOperator,
  gradient: Float64Array,
  longest: number,
  share: number,
): RestrictedStep {
  const norm = Math.sqrt(dot(gradient, gradient));
  const [step, residual] = [new Float64Array(gradient.length), new Float64Array(gradient.length)];
  const subspace = new Subspace(hessian);
  try {
    if (!subspace.extend(gradient)) return { step, predicted: 0 };
    for (;;) {
      const { shift, weights, predicted } = solveInside(subspace.ritzPairs(), norm, longest);
      subspace.residual({ value: -shift, weights }, residual);
      combine(residual, [gradient], [1], 1);
      const done = Math.sqrt(dot(residual, residual)) <= share * norm || subspace.products >= MOST_PRODUCTS;
      divideByShifted(residual, residual, hessian.diagonal(), -shift, SMALLEST_DENOMINATOR);
      if (!done && subspace.extend(residual)) continue;
      subspace.vector({ value: 0, weights }, step);
      return { step, predicted };
    }
  } finally {
    subspace.release();
  }
}

/** The gradient lies along the subspace's first vector. */
function solveInside(pairs: readonly RitzPair[], norm: number, longest: number) {
  const sum = (term: (slope: number, curvature: number) => number): number =>
    pairs.reduce((total, { value, weights }) => total + term(norm * weights[0], value), 0);
  const isEnough = (shift: number): boolean =>
    shift >= sum((g, h) => g ** 2 / (h + shift)) && sum((g, h) => (g / (h + shift)) ** 2) <= longest ** 2;
  let low = Math.max(0, -pairs[0].value);
  let shift = low + norm * Math.max(1, 1 / longest);
  for (let i = 0; i < BISECTIONS && shift - low > 1e-10 * shift; i++) {
    const middle = (low + shift) / 2;
    if (isEnough(middle)) shift = middle;
    else low = middle;
  }
  const weights = new Float64Array(pairs.length);
  for (const pair of pairs) {
    pair.weights.forEach((weight, i) => (weights[i] -= (weight * norm * pair.weights[0]) / (pair.value + shift)));
  }
  return { shift, weights, predicted: sum((g, h) => (g / (h + shift)) ** 2 * (-h / 2 - shift)) };
}
