/**
 * The operators, which are most of a job's memory, lie in buffers that the kernel owns. Code outside the kernel cannot
 * index one: it runs plans on it, or copies it whole. So the memory may be that of a device.
 */
import { constants } from "node:buffer";
import { backend } from "./backend.js";
import { allocateAs, release } from "./memory.js";
import type { Device, HostArray, Precision } from "./types.js";

/** The processor as a device, whose buffers are pooled arrays. */
const host: Omit<Device<HostArray>, "plans"> = {
  allocate: allocateAs,
  release,
  clear: (memory) => void memory.fill(0),
  write: (memory, source) => backend().copy(memory, source),
  read: (target, memory) => backend().copy(target, memory),
  copy: (target, source) => backend().copy(target, source),
};

let device: Device | undefined;

/** Has this device hold all new buffers and run all new plans. With none, the processor does. */
export function selectDevice(next: Device | undefined): void {
  device = next;
}

export function selectedDevice(): Device | undefined {
  return device;
}

/** The bytes of the largest file that can serve as a buffer: 0 on a device or the portable kernel. Node 20 cannot wrap 4 GiB. */
export function largestMapping(): number {
  return device === undefined && backend().mapFile ? Math.min(constants.MAX_LENGTH - 1, 2 ** 34) : 0;
}

export function precisionOf(array: HostArray | KernelBuffer): Precision {
  return array instanceof KernelBuffer ? array.precision : array instanceof Float32Array ? "single" : "double";
}

export class KernelBuffer {
  private constructor(
    readonly precision: Precision,
    readonly length: number,
    private readonly owner: Omit<Device, "plans">,
    /** For the kernel alone. */
    readonly memory: unknown,
  ) {}

  /** Its contents are undefined. It must be released. */
  static allocate(precision: Precision, length: number): KernelBuffer {
    const owner = device ?? host;
    return new KernelBuffer(precision, length, owner, owner.allocate(precision, length));
  }

  /** Takes over an array, which on the processor becomes the buffer's memory with no copy. */
  static from(array: HostArray): KernelBuffer {
    if (device === undefined) return new KernelBuffer(precisionOf(array), array.length, host, array);
    const buffer = KernelBuffer.allocate(precisionOf(array), array.length);
    device.write(buffer.memory, array);
    release(array);
    return buffer;
  }

  clear(): this {
    this.owner.clear(this.memory);
    return this;
  }

  /** A new buffer with the first so many elements. */
  head(length: number): KernelBuffer {
    const head = KernelBuffer.allocate(this.precision, length);
    this.owner.copy(head.memory, this.memory);
    return head;
  }

  /** Hands its numbers to a transfer, such as one to a file. */
  async send(transfer: (array: HostArray) => Promise<void>): Promise<void> {
    await this.staged((array) => {
      if (array !== this.memory) this.owner.read(array, this.memory);
      return transfer(array);
    });
  }

  /** Takes the numbers with which a transfer fills an array. */
  async receive(transfer: (array: HostArray) => Promise<void>): Promise<void> {
    await this.staged(async (array) => {
      await transfer(array);
      if (array !== this.memory) this.owner.write(this.memory, array);
    });
  }

  release(): void {
    this.owner.release(this.memory);
  }

  private async staged(work: (array: HostArray) => Promise<void>): Promise<void> {
    if (this.owner === host) return work(this.memory as HostArray);
    const array = allocateAs(this.precision, this.length);
    await work(array).finally(() => release(array));
  }
}
