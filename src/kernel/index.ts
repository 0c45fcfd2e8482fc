export {
  concurrency,
  kernelInfo,
  selectDevice,
  selectedDevice,
  setThreads,
  threadCount,
  type KernelInfo,
} from "./backend.js";
export { type Budget, keepToBudget, setBudget, setMemoryLimit } from "./budget.js";
export { blocksBetween, canMapFiles, KernelBuffer, LONGEST_ARRAY, longestBuffer, precisionOf } from "./buffer.js";
export { orthogonalFactors, singularValues, symmetricEigen, unitaryFactors } from "./decompositions.js";
export {
  allocate,
  allocateAs,
  allocateLike,
  allocateZeros,
  bytesPerElement,
  interleaveMemory,
  keepOnDevice,
  memoryUsage,
  release,
  temporaryZeros,
  trimMemory,
  zeros,
} from "./memory.js";
export { Accelerator } from "./device/accelerator.js";
export { DeviceError, type DeviceInfo } from "./device/driver.js";
export { listDevices, openClDriver } from "./device/opencl.js";
export { deviceError, measureDevice, measureSpeeds } from "./device/trials.js";
export { measurePeak, measureScalarSpeed } from "./peak.js";
export { PlanBuilder } from "./plan-builder.js";
export type { Operand, Plan } from "./plan.js";
export { flopCount, profile, resetProfile, timed, type PhaseRecord } from "./profile.js";
export { SCRATCH } from "./task-format.js";
export type {
  Complex,
  Device,
  Eigensystem,
  HostArray,
  Matrix,
  MemoryUsage,
  OrthogonalFactors,
  Precision,
  SingularSystem,
  SymmetricMatrix,
} from "./types.js";
export { combine, complexDot, copy, divideByShifted, dot, dots, partsOf } from "./vectors.js";
export { CONJUGATE, TIMES_I, View } from "./view.js";
