/** Tensors with no symmetry blocks, real or complex, and the stack of memory that their intermediates live on. */
import { allocate, combine, type Complex, complexDot, dot, release, zeros } from "../kernel/index.js";

/** Its numbers lie by rows, with all imaginary parts after the real ones. They are not changed once it is made. */
export class DenseTensor {
  constructor(
    readonly shape: readonly number[],
    readonly data: Float64Array,
    readonly complex: boolean,
  ) {}

  /** With undefined numbers, for the caller to fill. */
  static empty(shape: readonly number[], complex: boolean): DenseTensor {
    return new DenseTensor(shape, take((complex ? 2 : 1) * sizeOf(shape)), complex);
  }

  static zeros(shape: readonly number[], complex: boolean): DenseTensor {
    const tensor = DenseTensor.empty(shape, complex);
    tensor.data.fill(0);
    return tensor;
  }

  static identity(size: number, complex: boolean): DenseTensor {
    const matrix = DenseTensor.zeros([size, size], complex);
    for (let i = 0; i < size; i++) matrix.data[i * (size + 1)] = 1;
    return matrix;
  }

  /** Fills a tensor by parts of `height` along its first leg. What `make` needs for one part is freed before the next. */
  static inParts(
    shape: readonly number[],
    complex: boolean,
    height: number,
    make: (from: number, to: number) => DenseTensor,
  ) {
    const whole = DenseTensor.empty(shape, complex);
    for (let from = 0; from < shape[0]; from += height) {
      withTemporaries(() => {
        const { data, size } = make(from, Math.min(shape[0], from + height));
        for (let part = 0; part * size < data.length; part++)
          whole.data.set(
            data.subarray(part * size, (part + 1) * size),
            part * whole.size + from * (whole.size / shape[0]),
          );
      });
    }
    return whole;
  }

  /** The number of elements. */
  get size(): number {
    return this.complex ? this.data.length / 2 : this.data.length;
  }

  get squaredNorm(): number {
    return dot(this.data, this.data);
  }

  /** The same numbers with legs fused or split. One dimension may be −1, which stands for the rest. */
  reshaped(...shape: number[]): DenseTensor {
    const rest = shape.indexOf(-1);
    if (rest >= 0) shape[rest] = this.size / -sizeOf(shape);
    if (sizeOf(shape) !== this.size) throw new RangeError(`${this.size} elements do not fit ${shape.join("×")}`);
    return new DenseTensor(shape, this.data, this.complex);
  }

  /** A copy of the range [from, to) of the first leg. */
  slice(from: number, to: number): DenseTensor {
    const [[length, ...rest], { data, size }] = [this.shape, this];
    const [result, width] = [DenseTensor.empty([to - from, ...rest], this.complex), size / length];
    for (let part = 0; part * size < data.length; part++)
      result.data.set(data.subarray(part * size + from * width, part * size + to * width), part * result.size);
    return result;
  }

  withData(data: Float64Array): DenseTensor {
    return new DenseTensor(this.shape, data, this.complex);
  }

  asComplex(): DenseTensor {
    if (this.complex) return this;
    const tensor = DenseTensor.zeros(this.shape, true);
    tensor.data.set(this.data);
    return tensor;
  }

  /** own × this + weight × other */
  plus(other: DenseTensor, weight = 1, own = 1): DenseTensor {
    const sum = DenseTensor.empty(this.shape, this.complex);
    combine(sum.data, [this.data, other.data], [own, weight], 0);
    return sum;
  }

  scaled(factor: number): DenseTensor {
    const result = DenseTensor.empty(this.shape, this.complex);
    combine(result.data, [this.data], [factor], 0);
    return result;
  }

  /** Each element times the real factor at its place. */
  timesEach(factors: Float64Array): DenseTensor {
    const [result, { data, size }] = [DenseTensor.empty(this.shape, this.complex), this];
    for (let part = 0; part < data.length; part += size)
      for (let at = 0; at < size; at++) result.data[part + at] = data[part + at] * factors[at];
    return result;
  }

  /** ⟨this|other⟩ */
  overlap(other: DenseTensor): Complex {
    return this.complex ? complexDot(this.data, other.data) : [dot(this.data, other.data), 0];
  }

  /** A copy that outlives `withTemporaries`. */
  kept(): DenseTensor {
    const data = zeros(this.data.length);
    data.set(this.data);
    return this.withData(data);
  }
}

export function sizeOf(shape: readonly number[]): number {
  let size = 1;
  for (const dimension of shape) size *= dimension;
  return size;
}

/** Small tensors are cut from chunks of 2 MiB. One that would fill more than a quarter gets an array of the pool to itself. */
const CHUNK_LENGTH = 2 ** 18;
const [chunks, large]: Float64Array[][] = [[], []];
let [depth, chunk, used] = [0, 0, 0];

function take(length: number): Float64Array {
  if (depth === 0) return zeros(length);
  if (4 * length > CHUNK_LENGTH) return large[large.push(allocate(length)) - 1];
  if (used + length > CHUNK_LENGTH) [chunk, used] = [chunk + 1, 0];
  if (chunk === chunks.length) chunks.push(allocate(CHUNK_LENGTH));
  const start = used;
  // The next tensor starts on a cache line.
  used += 8 * Math.ceil(length / 8);
  return chunks[chunk].subarray(start, start + length);
}

/**
 * The tensors that `work` makes lie on a stack, and are void once it returns, except for `kept` copies. Getting a fresh
 * array from V8 costs more than a small contraction, and its page faults more than a large one.
 */
export function withTemporaries<Result>(work: () => Result): Result {
  const [firstChunk, firstUsed, firstLarge] = [chunk, used, large.length];
  depth++;
  try {
    return work();
  } finally {
    [depth, chunk, used] = [depth - 1, firstChunk, firstUsed];
    if (large.length > firstLarge) large.splice(firstLarge).forEach(release);
  }
}

/** Gives the memory of that stack back. */
export function releaseTemporaries(): void {
  chunks.splice(0).forEach(release);
}
