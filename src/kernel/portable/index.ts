import type { Backend, HostArray } from "../types.js";
import { hermitianEigen, unitaryFactor } from "./complex.js";
import { symmetricEigen } from "./eigen.js";
import { PortablePlan } from "./plan.js";
import { orthogonalFactors } from "./qr.js";
import { innerProduct } from "./rows.js";
import { singularValues } from "./svd.js";

let live = 0;
let peak = 0;

function allocate(elementBytes: 4 | 8, length: number): HostArray {
  const array = elementBytes === 4 ? new Float32Array(length) : new Float64Array(length);
  live += array.byteLength;
  peak = Math.max(peak, live);
  return array;
}

function release(array: HostArray): void {
  live -= array.byteLength;
}

/** The addon's twin in plain TypeScript: one thread, and memory from the garbage collector. Its regions are plain arrays. */
export const portableBackend: Backend<PortablePlan, HostArray> = {
  allocate,
  release,
  allocateRegion: allocate,
  openBlock: (region, start, length) => region.subarray(start, start + length),
  closeBlock() {},
  releaseRegion: release,
  memoryUsage: () => ({ live, peak, resident: live }),
  // There is no pool, hence no free pages to give back.
  trimMemory() {},
  setMemoryLimit() {},
  interleaveMemory: () => false,

  createPlan: () => new PortablePlan(),
  appendTasks: (plan, words, count) => plan.append(words, count),
  runWhileWriting: (plan, buffers) => void (plan.firstBuffers = buffers),
  finishPlan(plan) {
    plan.measureExtents();
    if (plan.firstBuffers) plan.run(plan.firstBuffers);
    plan.firstBuffers = undefined;
  },
  runPlan: (plan, buffers) => plan.run(buffers),
  releasePlan: (plan) => plan.release(),

  dots(result, basis, x) {
    basis.forEach((vector, i) => (result[i] = innerProduct(vector, 0, x, 0, x.length)));
  },
  combine(target, basis, weights, keep) {
    if (keep === 0) target.fill(0);
    else if (keep !== 1) for (let i = 0; i < target.length; i++) target[i] *= keep;
    basis.forEach((vector, index) => {
      const weight = weights[index];
      for (let i = 0; i < target.length; i++) target[i] += weight * vector[i];
    });
  },
  divideByShifted(target, x, diagonal, shift, floor) {
    for (let i = 0; i < target.length; i++) {
      const difference = diagonal[i] - shift;
      target[i] = x[i] / (difference < 0 ? Math.min(difference, -floor) : Math.max(difference, floor));
    }
  },
  copy: (target, source) => target.set(source.subarray(0, target.length)),

  symmetricEigen: (jobs) => jobs.forEach((job) => symmetricEigen(job, job)),
  orthogonalFactors: (jobs) => jobs.forEach((job) => orthogonalFactors(job, job)),
  singularValues: (jobs) => jobs.forEach((job) => singularValues(job, job)),
  hermitianEigen: (jobs) => jobs.forEach((job) => hermitianEigen(job, job)),
  unitaryFactor: (jobs) => jobs.forEach((job) => unitaryFactor(job, job.q)),

  setThreads() {},
  threadCount: () => 1,
  lapack: () => undefined,
};
