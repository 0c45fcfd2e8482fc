export type Precision = "single" | "double";
export type Dense = Float64Array | Float32Array;
export type Complex = readonly [real: number, imaginary: number];

/** Bytes in arrays now, the most there have been, and bytes that the pool holds in physical pages. */
export interface MemoryUsage {
  live: number;
  peak: number;
  resident: number;
}

/** A row-major matrix. A complex array has all its imaginary parts after the real ones. */
export interface Matrix {
  rows: number;
  columns: number;
  data: Float64Array;
}

/** A symmetric matrix with both triangles filled. */
export interface SymmetricMatrix {
  size: number;
  data: Float64Array;
}

/** Descending eigenvalues; row i of `vectors` belongs to `values[i]`. */
export interface Eigensystem {
  values: Float64Array;
  vectors: Float64Array;
}

/** A = q·r, where q has min(rows, columns) orthonormal columns and r is upper triangular. */
export interface OrthogonalFactors {
  q: Float64Array;
  r: Float64Array;
}

/** A = u·diag(values)·vt, with min(rows, columns) descending values. */
export interface SingularSystem {
  u: Float64Array;
  values: Float64Array;
  vt: Float64Array;
}

/** What the addon and its portable twin both provide. `Handle` is the implementation's own record of a plan. */
export interface Backend<Handle = unknown> {
  allocate(elementBytes: 4 | 8, length: number): Dense;
  /** Absent where arrays cannot be files. */
  mapFile?(descriptor: number, elementBytes: 4 | 8, length: number, reserve: boolean): Dense;
  release(array: Dense): void;
  memoryUsage(): MemoryUsage;
  trimMemory(): void;
  setMemoryLimit(bytes: number): void;

  createPlan(): Handle;
  /** Has a new plan run once by the time that `finishPlan` returns. */
  runWhileWriting(plan: Handle, buffers: readonly Dense[]): void;
  /** Copies `count` tasks, laid out as task-format.ts says. */
  appendTasks(plan: Handle, words: Uint32Array, count: number): void;
  finishPlan(plan: Handle): void;
  runPlan(plan: Handle, buffers: readonly Dense[]): void;
  releasePlan(plan: Handle): void;

  dots(result: Float64Array, basis: readonly Float64Array[], x: Float64Array): void;
  combine(target: Float64Array, basis: readonly Float64Array[], weights: Float64Array, keep: number): void;
  divideByShifted(target: Float64Array, x: Float64Array, diagonal: Float64Array, shift: number, floor: number): void;
  copy(target: Dense, source: Dense): void;

  symmetricEigen(jobs: readonly (Matrix & Eigensystem)[]): void;
  orthogonalFactors(jobs: readonly (Matrix & OrthogonalFactors)[]): void;
  singularValues(jobs: readonly (Matrix & SingularSystem)[]): void;
  hermitianEigen(jobs: readonly (Matrix & Eigensystem)[]): void;
  unitaryFactor(jobs: readonly (Matrix & Pick<OrthogonalFactors, "q">)[]): void;

  setThreads(count: number): void;
  threadCount(): number;
  lapack(): string | undefined;
}
