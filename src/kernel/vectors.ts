import { backend, selectedDevice } from "./backend.js";
import type { Complex, Device, HostArray } from "./types.js";

function checkLengths(first: HostArray, others: readonly HostArray[]): void {
  for (const other of others) {
    if (other.length !== first.length) {
      throw new RangeError(`vectors differ in length: ${first.length} and ${other.length}`);
    }
  }
}

/** The device, if it keeps any of these vectors. */
function keeperOf(first: HostArray, others: readonly HostArray[]): Device | undefined {
  const device = selectedDevice();
  return device && (device.holds(first) || others.some((other) => device.holds(other))) ? device : undefined;
}

/** V8 keeps a short new array in its heap, and must move it out for the addon. That costs more than a small sum, so one array is reused. */
let numbers = new Float64Array(64);

export function dot(x: Float64Array, y: Float64Array): number {
  checkLengths(y, [x]);
  (keeperOf(y, [x]) ?? backend()).dots(numbers, [x], y);
  return numbers[0];
}

export function partsOf(complex: Float64Array): [real: Float64Array, imaginary: Float64Array] {
  return [complex.subarray(0, complex.length / 2), complex.subarray(complex.length / 2)];
}

/** x†·y of complex arrays. */
export function complexDot(x: Float64Array, y: Float64Array): Complex {
  const [a, b] = [partsOf(x), partsOf(y)];
  return [dot(x, y), dot(a[0], b[1]) - dot(a[1], b[0])];
}

/** The overlap of x with each vector of the basis, in one pass over x. */
export function dots(basis: readonly Float64Array[], x: Float64Array): Float64Array {
  checkLengths(x, basis);
  if (basis.length > numbers.length) numbers = new Float64Array(2 * basis.length);
  (keeperOf(x, basis) ?? backend()).dots(numbers, basis, x);
  return numbers.slice(0, basis.length);
}

/** target = keep·target + Σ weights[i]·basis[i]. With keep = 0 the old contents are not read. */
export function combine(
  target: Float64Array,
  basis: readonly Float64Array[],
  weights: ArrayLike<number>,
  keep: number,
): void {
  checkLengths(target, basis);
  if (weights.length < basis.length) throw new RangeError(`${basis.length} vectors have ${weights.length} weights`);
  if (weights.length > numbers.length) numbers = new Float64Array(2 * weights.length);
  numbers.set(weights);
  (keeperOf(target, basis) ?? backend()).combine(target, basis, numbers, keep);
}

/** target = x / d, where d = diagonal − shift with |d| raised to at least `floor`. The target may be x. */
export function divideByShifted(
  target: Float64Array,
  x: Float64Array,
  diagonal: Float64Array,
  shift: number,
  floor: number,
): void {
  checkLengths(target, [x, diagonal]);
  (keeperOf(target, [x, diagonal]) ?? backend()).divideByShifted(target, x, diagonal, shift, floor);
}

/** Copies between arrays of the same length and any precision. */
export function copy(target: HostArray, source: HostArray): void {
  checkLengths(target, [source]);
  const device = keeperOf(target, [source]);
  if (device) device.copy(target, source, () => backend().copy(target, source));
  else backend().copy(target, source);
}
