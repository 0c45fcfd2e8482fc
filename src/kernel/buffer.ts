/**
 * The operators, which are most of a job's memory, lie in buffers that the kernel owns. Code outside the kernel cannot
 * index one: it runs plans on it, or transfers it by blocks. So a buffer may be longer than any array, its memory may
 * be a file, and its present numbers may be on a device.
 */
import { backend, selectedDevice } from "./backend.js";
import { announce } from "./budget.js";
import { allocateAs, bytesPerElement, release } from "./memory.js";
import { LARGEST_EXTENT } from "./task-format.js";
import type { Backend, HostArray, HostBuffer, Precision } from "./types.js";

/** The elements of a typed array, under Node 20. */
export const LONGEST_ARRAY = 2 ** 32;

/** A block of a file that is in use counts against the memory cap, and each block costs one call of the system. */
const USUAL_BLOCK_LENGTH = 2 ** 20;

let blockLength = USUAL_BLOCK_LENGTH;

/** For tests, so that small buffers have many blocks. */
export function setBlockLength(length = USUAL_BLOCK_LENGTH): void {
  blockLength = length;
}

/** The blocks of the elements [from, to). */
export function blocksBetween(from: number, to: number): { start: number; length: number }[] {
  const count = Math.ceil((to - from) / blockLength);
  const starts = Array.from({ length: count }, (_, block) => from + block * blockLength);
  return starts.map((start) => ({ start, length: Math.min(blockLength, to - start) }));
}

/** Whether a file can serve as a buffer. It cannot on the portable kernel. */
export function canMapFiles(): boolean {
  return backend().mapFile !== undefined;
}

/** In elements. The portable kernel's buffers are arrays. */
export function longestBuffer(): number {
  return backend().mapFile ? LARGEST_EXTENT : LONGEST_ARRAY;
}

export function precisionOf(array: HostArray | HostBuffer): Precision {
  return ArrayBuffer.isView(array) ? (array instanceof Float32Array ? "single" : "double") : array.precision;
}

/** Moves the numbers of arrays that follow each other, for example in a file. */
type Transfer = (blocks: readonly HostArray[]) => Promise<void>;

export class KernelBuffer implements HostBuffer {
  private constructor(
    readonly precision: Precision,
    readonly length: number,
    private readonly owner: Backend,
    /** For the kernel alone. */
    readonly memory: unknown,
    private readonly isFile = false,
  ) {}

  /** Its contents are undefined. It must be released. */
  static allocate(precision: Precision, length: number): KernelBuffer {
    const [owner, elementBytes] = [backend(), bytesPerElement(precision)];
    announce(elementBytes * length, true);
    const buffer = new KernelBuffer(precision, length, owner, owner.allocateRegion(elementBytes, length));
    selectedDevice()?.keep(buffer, false);
    return buffer;
  }

  /**
   * The start of an open file, which may be closed afterwards. Only as much of it is in memory as the limit leaves
   * room for. `reserve` extends the file.
   */
  static map(descriptor: number, precision: Precision, length: number, reserve: boolean): KernelBuffer {
    const owner = backend();
    if (owner.mapFile === undefined) throw new Error("the portable kernel cannot map files");
    const region = owner.mapFile(descriptor, bytesPerElement(precision), length, reserve);
    const buffer = new KernelBuffer(precision, length, owner, region, true);
    selectedDevice()?.keep(buffer, !reserve);
    return buffer;
  }

  /** A copy of an array. */
  static from(array: HostArray): KernelBuffer {
    const buffer = KernelBuffer.allocate(precisionOf(array), array.length);
    buffer.fillByBlocks((block, start) => block.set(array.subarray(start, start + block.length)));
    return buffer;
  }

  /** Takes the numbers of a buffer of the same length, in either precision. */
  copyFrom(source: KernelBuffer): this {
    const onHost = (): void =>
      this.fillByBlocks((block, start) => {
        const read = source.owner.openBlock(source.memory, start, block.length);
        backend().copy(block, read);
        source.owner.closeBlock(read);
      });
    const device = selectedDevice();
    if (device) device.copy<KernelBuffer>(this, source, onHost);
    else onHost();
    return this;
  }

  clear(): this {
    this.fillByBlocks((block) => block.fill(0));
    return this;
  }

  /** Says that a plan will read it soon, so that a device can copy it ahead. */
  static prefetch(buffers: readonly KernelBuffer[]): void {
    selectedDevice()?.prefetch(buffers);
  }

  /** Hands its numbers to a transfer. Those from `exact` on go in single precision, and the buffer is then spoilt. */
  async send(transfer: Transfer, exact = Infinity): Promise<void> {
    selectedDevice()?.fetch(this, false);
    const [whole, rounded] = this.openAll(exact);
    try {
      for (const block of rounded) convert(packed(block), block);
      await transfer([...whole, ...rounded.map(packed)]);
    } finally {
      for (const block of [...whole, ...rounded]) this.owner.closeBlock(block);
    }
  }

  /** Takes the numbers that `send` has given with the same `exact`. */
  async receive(transfer: Transfer, exact = Infinity): Promise<void> {
    const [whole, rounded] = this.openAll(exact);
    try {
      await transfer([...whole, ...rounded.map(packed)]);
      for (const block of rounded) convert(block, packed(block));
    } finally {
      for (const block of [...whole, ...rounded]) this.owner.closeBlock(block);
    }
    this.noteOverwritten();
  }

  release(): void {
    const device = selectedDevice();
    try {
      // A file outlives its buffer.
      if (this.isFile) device?.fetch(this, false);
    } finally {
      device?.forget(this);
      this.owner.releaseRegion(this.memory);
    }
  }

  private fillByBlocks(fill: (block: HostArray, start: number) => void): void {
    for (const { start, length } of blocksBetween(0, this.length)) {
      const block = this.owner.openBlock(this.memory, start, length);
      fill(block, start);
      this.owner.closeBlock(block);
    }
    this.noteOverwritten();
  }

  private noteOverwritten(): void {
    const device = selectedDevice();
    device?.forget(this);
    device?.keep(this, true);
  }

  private openAll(exact: number): HostArray[][] {
    const cut = Math.min(exact, this.length);
    return [blocksBetween(0, cut), blocksBetween(cut, this.length)].map((blocks) =>
      blocks.map(({ start, length }) => this.owner.openBlock(this.memory, start, length)),
    );
  }
}

/** The start of a block's memory, as so many numbers of single precision as the block has. */
function packed(block: HostArray): Float32Array {
  return new Float32Array(block.buffer, block.byteOffset, block.length);
}

/** Copies through single precision, between arrays that may overlap. */
function convert(target: HostArray, source: HostArray): void {
  const between = allocateAs("single", source.length);
  backend().copy(between, source);
  backend().copy(target, between);
  release(between);
}
