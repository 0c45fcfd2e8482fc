/**
 * The operators, which are most of a job's memory, lie in buffers that the kernel owns. Code outside the kernel cannot
 * index one: it runs plans on it, or transfers it by blocks. So a buffer may be longer than any array, and its memory may
 * be a file or that of a device.
 */
import { backend } from "./backend.js";
import { announce } from "./budget.js";
import { allocateAs, bytesPerElement, release } from "./memory.js";
import { LARGEST_EXTENT } from "./task-format.js";
import type { Backend, Device, HostArray, Precision } from "./types.js";

/** The elements of a typed array, under Node 20. */
export const LONGEST_ARRAY = 2 ** 32;

/** A block of a file that is in use counts against the memory cap, and each block costs one call of the system. */
const USUAL_BLOCK_LENGTH = 2 ** 20;

let blockLength = USUAL_BLOCK_LENGTH;
let device: Device | undefined;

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

/** Has this device hold all new buffers and run all new plans. With none, the processor does. */
export function selectDevice(next: Device | undefined): void {
  device = next;
}

export function selectedDevice(): Device | undefined {
  return device;
}

/** Whether a file can serve as a buffer. It cannot on a device or the portable kernel. */
export function canMapFiles(): boolean {
  return device === undefined && backend().mapFile !== undefined;
}

/** In elements. The portable kernel's buffers are arrays. */
export function longestBuffer(): number {
  return backend().mapFile ? LARGEST_EXTENT : LONGEST_ARRAY;
}

export function precisionOf(array: HostArray | KernelBuffer): Precision {
  return array instanceof KernelBuffer ? array.precision : array instanceof Float32Array ? "single" : "double";
}

/** Moves the numbers of arrays that follow each other, for example in a file. */
type Transfer = (blocks: readonly HostArray[]) => Promise<void>;

export class KernelBuffer {
  private constructor(
    readonly precision: Precision,
    readonly length: number,
    private readonly owner: Backend | Device,
    /** For the kernel alone. */
    readonly memory: unknown,
  ) {}

  /** Its contents are undefined. It must be released. */
  static allocate(precision: Precision, length: number): KernelBuffer {
    if (device) return new KernelBuffer(precision, length, device, device.allocate(precision, length));
    const [owner, elementBytes] = [backend(), bytesPerElement(precision)];
    announce(elementBytes * length, true);
    return new KernelBuffer(precision, length, owner, owner.allocateRegion(elementBytes, length));
  }

  /**
   * The start of an open file, which may be closed afterwards. Only as much of it is in memory as the limit leaves
   * room for. `reserve` extends the file.
   */
  static map(descriptor: number, precision: Precision, length: number, reserve: boolean): KernelBuffer {
    const owner = backend();
    if (owner.mapFile === undefined) throw new Error("the portable kernel cannot map files");
    const region = owner.mapFile(descriptor, bytesPerElement(precision), length, reserve);
    return new KernelBuffer(precision, length, owner, region);
  }

  /** A copy of an array. */
  static from(array: HostArray): KernelBuffer {
    const buffer = KernelBuffer.allocate(precisionOf(array), array.length);
    buffer.fillByBlocks((block, start) => block.set(array.subarray(start, start + block.length)));
    return buffer;
  }

  /** Takes the numbers of a buffer of the same length, in either precision. */
  copyFrom(source: KernelBuffer): this {
    this.fillByBlocks((block, start) => {
      const read = source.open(start, block.length, true);
      backend().copy(block, read);
      source.close(read);
    });
    return this;
  }

  clear(): this {
    if ("plans" in this.owner) this.owner.clear(this.memory);
    else this.fillByBlocks((block) => block.fill(0));
    return this;
  }

  /** Hands its numbers to a transfer. Those from `exact` on go in single precision, and the buffer is then spoilt. */
  async send(transfer: Transfer, exact = Infinity): Promise<void> {
    const [whole, rounded] = this.openAll(exact, true);
    try {
      for (const block of rounded) convert(packed(block), block);
      await transfer([...whole, ...rounded.map(packed)]);
    } finally {
      for (const block of [...whole, ...rounded]) this.close(block);
    }
  }

  /** Takes the numbers that `send` has given with the same `exact`. */
  async receive(transfer: Transfer, exact = Infinity): Promise<void> {
    const [whole, rounded] = this.openAll(exact, false);
    try {
      await transfer([...whole, ...rounded.map(packed)]);
      for (const block of rounded) convert(block, packed(block));
    } finally {
      let start = 0;
      for (const block of [...whole, ...rounded]) start += this.close(block, start);
    }
  }

  release(): void {
    if ("plans" in this.owner) this.owner.release(this.memory);
    else this.owner.releaseRegion(this.memory);
  }

  private fillByBlocks(fill: (block: HostArray, start: number) => void): void {
    for (const { start, length } of blocksBetween(0, this.length)) {
      const block = this.open(start, length, false);
      fill(block, start);
      this.close(block, start);
    }
  }

  private openAll(exact: number, reads: boolean): HostArray[][] {
    const cut = Math.min(exact, this.length);
    return [blocksBetween(0, cut), blocksBetween(cut, this.length)].map((blocks) =>
      blocks.map(({ start, length }) => this.open(start, length, reads)),
    );
  }

  /** The processor's block is the memory itself, and a device's is a copy. */
  private open(start: number, length: number, reads: boolean): HostArray {
    if (!("plans" in this.owner)) return this.owner.openBlock(this.memory, start, length);
    const block = allocateAs(this.precision, length);
    if (reads) this.owner.read(block, this.memory, start);
    return block;
  }

  /** `start` is given for a block that has been written. Returns its length. */
  private close(block: HostArray, start?: number): number {
    const { length } = block;
    if (!("plans" in this.owner)) this.owner.closeBlock(block);
    else if (start !== undefined) this.owner.write(this.memory, block, start);
    release(block);
    return length;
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
