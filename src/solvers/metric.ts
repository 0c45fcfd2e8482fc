/** The generalised eigenproblem A x = θ N x, where N may be singular. */
import { combine, symmetricEigen } from "../kernel/index.js";
import type { PreconditionedOperator } from "./operator.js";

export interface RitzPair {
  readonly value: number;
  /** In the subspace's basis. */
  readonly weights: Float64Array;
}

/** A direction with less of N, whose largest eigenvalue is 1, is rounding error. */
const NULL_WEIGHT = 1e-10;
/** A basis vector with less has no quotient that could be trusted, and counts as lying this high. */
const [LEAST_DIAGONAL, HOPELESS] = [1e-4, 1e6];

/**
 * The quotient x·(A + ε) x / x·N x. Where N nearly vanishes, A does too, and x could grow there at no cost until its
 * useful part drowned. The penalty ε lifts those directions out of reach. The diagonal is that of the quotient.
 */
export function withMetric(
  operator: PreconditionedOperator,
  metric: PreconditionedOperator,
  penalty: number,
): PreconditionedOperator {
  let quotients: Float64Array | undefined;
  return {
    size: operator.size,
    takesDeviceVectors: operator.takesDeviceVectors && metric.takesDeviceVectors,
    metric: { apply: (vector, image) => metric.apply(vector, image), diagonal: () => metric.diagonal(), penalty },
    apply(vector, image) {
      operator.apply(vector, image);
      combine(image, [vector], [penalty], 1);
    },
    diagonal() {
      const weights = metric.diagonal();
      return (quotients ??= operator
        .diagonal()
        .map((value, i) => (weights[i] < LEAST_DIAGONAL ? HOPELESS : (value + penalty) / weights[i])));
    },
  };
}

/** Ascending, with x·N x = 1, and only as many as N has directions. Both matrices are destroyed. */
export function generalizedPairs(size: number, operator: Float64Array, metric: Float64Array): RitzPair[] {
  const [{ values, vectors }] = symmetricEigen([{ size, data: metric }]);
  const basis = [...values.filter((value) => value > NULL_WEIGHT)].map((value, k) =>
    vectors.slice(k * size, (k + 1) * size).map((element) => element / Math.sqrt(value)),
  );
  if (basis.length === 0) return [];
  const [reduced] = symmetricEigen([{ size: basis.length, data: between(basis, operator) }]);
  return Array.from(reduced.values, (value, i) => {
    const weights = new Float64Array(size);
    combine(weights, basis, reduced.vectors.subarray(i * basis.length, (i + 1) * basis.length), 0);
    return { value, weights };
  }).reverse();
}

/** A small symmetric matrix in another basis. */
export function between(basis: readonly Float64Array[], matrix: Float64Array): Float64Array {
  const images = basis.map((vector) =>
    vector.map((_, i) => vector.reduce((sum, value, j) => sum + value * matrix[i * vector.length + j], 0)),
  );
  return Float64Array.from(
    basis.flatMap((bra) => images.map((image) => image.reduce((sum, value, i) => sum + value * bra[i], 0))),
  );
}
