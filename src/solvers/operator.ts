/** What the solvers know of an operator: its products with vectors, and perhaps its diagonal. */
import { scalarsOf } from "./scalars.js";

export interface SymmetricOperator {
  /** The real numbers in a vector. */
  readonly size: number;
  /** If set, the operator is Hermitian, and the second half of a vector holds its imaginary parts. */
  readonly complex?: boolean | undefined;
  apply(vector: Float64Array, image: Float64Array): void;
  /** Set if only the kernel touches the vectors that it is given, so that they may live on a device. */
  readonly takesDeviceVectors?: boolean | undefined;
  /** The same in single precision, where that saves time. */
  readonly applyRoughly?: ((vector: Float64Array, image: Float64Array) => void) | undefined;
  readonly expectation?: Expectation | undefined;
  /** Absent: the unit. */
  readonly metric?: Metric;
}

/** ⟨vector|A|vector⟩ without the image of the vector. */
export interface Expectation {
  of(vector: Float64Array): number;
  /** Whether it takes much less time than `apply`. */
  readonly isCheap: boolean;
}

export interface PreconditionedOperator extends SymmetricOperator {
  diagonal(): Float64Array;
}

export interface Metric {
  apply(vector: Float64Array, image: Float64Array): void;
  diagonal(): Float64Array;
  /** It is added to A. */
  readonly penalty: number;
}

/** H + Σ_i shift_i |φ_i⟩⟨φ_i|. Unlike a projector, it stays gentle where a φ_i is tiny. */
export function levelShifted(
  operator: PreconditionedOperator,
  directions: readonly Float64Array[],
  shifts: readonly number[],
): PreconditionedOperator {
  if (directions.length === 0) return operator;
  const { expectation, complex, applyRoughly } = operator;
  const { parts, dots, combine } = scalarsOf(operator);
  const shiftOf = (i: number): number => shifts[i % shifts.length];
  const shifted =
    (apply: SymmetricOperator["apply"]) =>
    (vector: Float64Array, image: Float64Array): void => {
      apply(vector, image);
      const weights = dots(directions, vector).map((overlap, i) => shiftOf(i) * overlap);
      combine(image, directions, weights, 1);
    };
  let diagonal: Float64Array | undefined;
  return {
    size: operator.size,
    complex,
    takesDeviceVectors: operator.takesDeviceVectors,
    expectation: expectation && {
      isCheap: expectation.isCheap,
      of: (vector) =>
        dots(directions, vector).reduce((sum, overlap, i) => sum + shiftOf(i) * overlap ** 2, expectation.of(vector)),
    },
    apply: shifted(operator.apply.bind(operator)),
    applyRoughly: applyRoughly && shifted(applyRoughly),
    diagonal() {
      if (diagonal !== undefined) return diagonal;
      const sum = operator.diagonal().slice();
      const length = sum.length / parts;
      directions.forEach((direction, i) => {
        for (let k = 0; k < sum.length; k++) sum[k < length ? k : k - length] += shifts[i] * direction[k] ** 2;
      });
      sum.copyWithin(length, 0);
      return (diagonal = sum);
    },
  };
}
