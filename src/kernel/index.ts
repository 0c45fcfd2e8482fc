export { kernelInfo, setThreads, threadCount, type KernelInfo } from "./backend.js";
export { orthogonalFactors, singularValues, symmetricEigen } from "./decompositions.js";
export {
  allocate,
  allocateAs,
  allocateZeros,
  largestMapping,
  mapFile,
  memoryUsage,
  release,
  setMemoryLimit,
  trimMemory,
} from "./memory.js";
export { measurePeak } from "./peak.js";
export { PlanBuilder } from "./plan-builder.js";
export type { Plan } from "./plan.js";
export { flopCount, profile, resetProfile, timed, type PhaseRecord } from "./profile.js";
export { SCRATCH } from "./task-format.js";
export type {
  Dense,
  Eigensystem,
  Matrix,
  MemoryUsage,
  OrthogonalFactors,
  Precision,
  SingularSystem,
  SymmetricMatrix,
} from "./types.js";
export { combine, copy, divideByShifted, dot, dots } from "./vectors.js";
export { View } from "./view.js";
