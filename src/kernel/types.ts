export type Precision = "single" | "double";
/** An array that TypeScript can index. */
export type HostArray = Float64Array | Float32Array;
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

/** Runs plans on arrays of its own kind of `Memory`. `Handle` is its record of a plan. */
export interface PlanRunner<Memory = unknown, Handle = unknown> {
  createPlan(): Handle;
  /** Has a new plan run once by the time that `finishPlan` returns. */
  runWhileWriting(plan: Handle, buffers: readonly Memory[]): void;
  /** Copies `count` tasks, laid out as task-format.ts says. */
  appendTasks(plan: Handle, words: Uint32Array, count: number): void;
  finishPlan(plan: Handle): void;
  runPlan(plan: Handle, buffers: readonly Memory[]): void;
  releasePlan(plan: Handle): void;
}

/** What a device sees of a `KernelBuffer`. `memory` is its region on the host. */
export interface HostBuffer {
  readonly precision: Precision;
  readonly length: number;
  readonly memory: unknown;
}

export interface DevicePlan {
  append(words: Uint32Array, count: number): void;
  /** With `onHost`, the device has no part in it. */
  run(operands: readonly (HostArray | HostBuffer)[], onHost: boolean): void;
  release(): void;
}

/** The vector operations, as vectors.ts describes them. */
export interface VectorOperations {
  dots(result: Float64Array, basis: readonly Float64Array[], x: Float64Array): void;
  combine(target: Float64Array, basis: readonly Float64Array[], weights: Float64Array, keep: number): void;
  divideByShifted(target: Float64Array, x: Float64Array, diagonal: Float64Array, shift: number, floor: number): void;
}

/** A device that runs plans. It has copies of the buffers, and of the vectors that it is told to keep. Other arrays are lent for one call. */
export interface Device extends VectorOperations {
  /** How many groups it runs at once. */
  readonly width: number;
  createPlan(): DevicePlan;
  keep(held: HostArray | HostBuffer, hasContents: boolean): void;
  holds(held: HostArray | HostBuffer): boolean;
  /** Makes the host's numbers the present ones. With `willChange`, they are about to be overwritten. */
  fetch(held: HostArray | HostBuffer, willChange: boolean): void;
  /** Says that these will be used soon. */
  prefetch(buffers: readonly HostBuffer[]): void;
  forget(held: HostArray | HostBuffer): void;
  /** `onHost` does the same on the processor. */
  copy<Held extends HostArray | HostBuffer>(target: Held, source: Held, onHost: () => void): void;
  /** Brings all numbers back to the host. */
  close(): void;
}

/** The processor's arithmetic, which the addon and its portable twin both provide. */
export interface Backend<Handle = unknown, Region = unknown>
  extends PlanRunner<HostArray | Region, Handle>, VectorOperations {
  allocate(elementBytes: 4 | 8, length: number): HostArray;
  release(array: HostArray): void;
  /** Memory for plans, which may be longer than any array. */
  allocateRegion(elementBytes: 4 | 8, length: number): Region;
  /** Absent where regions cannot be files. */
  mapFile?(descriptor: number, elementBytes: 4 | 8, length: number, reserve: boolean): Region;
  /** A part of a region as an array, with no copy. It must be closed before the region is released. */
  openBlock(region: Region, start: number, length: number): HostArray;
  closeBlock(block: HostArray): void;
  releaseRegion(region: Region): void;
  memoryUsage(): MemoryUsage;
  trimMemory(): void;
  setMemoryLimit(bytes: number): void;
  interleaveMemory(nodes: readonly number[]): boolean;

  copy(target: HostArray, source: HostArray): void;

  symmetricEigen(jobs: readonly (Matrix & Eigensystem)[]): void;
  orthogonalFactors(jobs: readonly (Matrix & OrthogonalFactors)[]): void;
  singularValues(jobs: readonly (Matrix & SingularSystem)[]): void;
  hermitianEigen(jobs: readonly (Matrix & Eigensystem)[]): void;
  unitaryFactor(jobs: readonly (Matrix & Pick<OrthogonalFactors, "q">)[]): void;

  setThreads(count: number): void;
  threadCount(): number;
  lapack(): string | undefined;
}
