/** What the solvers know of an operator: its products with vectors, and perhaps its diagonal. */

export interface SymmetricOperator {
  readonly size: number;
  apply(vector: Float64Array, image: Float64Array): void;
  /** Absent: the unit. */
  readonly metric?: Metric;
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
