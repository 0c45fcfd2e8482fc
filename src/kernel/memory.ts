import { backend, selectedDevice } from "./backend.js";
import { announce } from "./budget.js";
import type { Backend, HostArray, MemoryUsage, Precision } from "./types.js";

/** Keyed by the array, not its buffer, so that releasing a subarray cannot take the memory from under its parent. */
const owners = new WeakMap<HostArray, Backend>();

export function bytesPerElement(precision: Precision): 4 | 8 {
  return precision === "single" ? 4 : 8;
}

/** A pooled array with undefined contents. Give it back with `release`. */
export function allocateAs(precision: Precision, length: number): HostArray {
  if (!Number.isSafeInteger(length) || length < 0) throw new RangeError(`cannot allocate ${length} elements`);
  if (length === 0) return precision === "single" ? new Float32Array(0) : new Float64Array(0);
  const [owner, elementBytes] = [backend(), bytesPerElement(precision)];
  announce(elementBytes * length, true);
  const array = owner.allocate(elementBytes, length);
  owners.set(array, owner);
  return array;
}

export function allocate(length: number): Float64Array {
  return allocateAs("double", length) as Float64Array;
}

/**
 * If there is a device, this array lives there until it is released, and only the kernel's operations may touch it. With
 * `hasContents` it starts with the numbers that it has now.
 */
export function keepOnDevice<Array extends HostArray>(array: Array, hasContents: boolean): Array {
  if (array.length > 0) selectedDevice()?.keep(array, hasContents);
  return array;
}

/** A pooled array that lives on the device if `like` does. */
export function allocateLike<Array extends HostArray = Float64Array>(
  like: HostArray,
  length = like.length,
  precision: Precision = "double",
): Array {
  const array = allocateAs(precision, length) as Array;
  return selectedDevice()?.holds(like) ? keepOnDevice(array, false) : array;
}

export function allocateZeros(length: number): Float64Array {
  const array = allocate(length);
  backend().combine(array, [], new Float64Array(0), 0);
  return array;
}

/** A plain array, which the garbage collector frees. Any that may be large is made here, so that the budget sees it coming. */
export function zeros(length: number): Float64Array<ArrayBuffer> {
  announce(8 * length, false);
  return new Float64Array(length);
}

const [SLAB_LENGTH, LONGEST_FROM_SLAB] = [2048, 256];
let slab = new Float64Array(0);
let slabUsed = 0;

/**
 * As `zeros`, for an array that is soon dropped. Short ones share a buffer, because getting one from V8 costs more than
 * decomposing a small matrix. One that is kept would keep all of that buffer.
 */
export function temporaryZeros(length: number): Float64Array<ArrayBuffer> {
  if (length > LONGEST_FROM_SLAB) return zeros(length);
  if (slabUsed + length > slab.length) [slab, slabUsed] = [zeros(SLAB_LENGTH), 0];
  return slab.subarray(slabUsed, (slabUsed += length));
}

/** Returns an array to the pool; on the native kernel it and its subarrays then have length 0. Any other only leaves the device. */
export function release(array: HostArray): void {
  selectedDevice()?.forget(array);
  owners.get(array)?.release(array);
  owners.delete(array);
}

export function memoryUsage(): MemoryUsage {
  return backend().memoryUsage();
}

/** Deals the pool's new pages round these NUMA nodes, unless the process has a policy of its own. Says whether it does. */
export function interleaveMemory(nodes: readonly number[]): boolean {
  return backend().interleaveMemory(nodes);
}

/** Gives the pool's free pages back to the operating system. */
export function trimMemory(): void {
  backend().trimMemory();
}
