/** All that stands between weft and a device: memory, launches of its own kernels, and large products. */
import type { Precision } from "../types.js";

export interface DeviceInfo {
  readonly name: string;
  /** A device of the kind "processor" is the host's own cores. */
  readonly kind: "card" | "processor";
  /** In bytes: all its memory, and the most that one buffer may have. */
  readonly memory: number;
  readonly largestBuffer: number;
  readonly computeUnits: number;
  readonly largestWorkGroup: number;
  readonly hasDoubles: boolean;
}

/** A square of side × side work-items, each with span × span elements of a product. */
export interface Tile {
  readonly side: number;
  readonly span: number;
}

/** A kernel of native/plan.cl or native/vectors.cl. */
export type KernelName =
  { readonly precision: Precision; readonly tile: Tile } | "dots" | "combine" | "divide" | "copy";

/** The work-items in a group of the kernels for vectors. */
export const VECTOR_ITEMS = 64;

/** Element (i, j) lies at offset + i × pitch + j, or with `isTransposed` at offset + j × pitch + i. */
export interface DeviceMatrix<Memory> {
  readonly memory: Memory;
  readonly offset: number;
  readonly pitch: number;
  readonly isTransposed: boolean;
}

/** C (m×n) = beta · C + alpha · A (m×k) · B (k×n) */
export interface LargeProduct<Memory> extends Record<"a" | "b" | "c", DeviceMatrix<Memory>> {
  readonly m: number;
  readonly n: number;
  readonly k: number;
  readonly alpha: number;
  readonly beta: number;
}

/** The calls take effect in their order. Any may throw a `DeviceError`. Places are in bytes. */
export interface Driver<Memory = unknown> {
  readonly info: DeviceInfo;
  /** Undefined if the device is full. */
  allocate(bytes: number): Memory | undefined;
  release(memory: Memory): void;
  /** With `ahead` it returns at once, and the copy goes on beside other work until `finishWritesAhead`. */
  write(memory: Memory, place: number, source: ArrayBufferView, ahead?: boolean): void;
  finishWritesAhead(): void;
  read(target: ArrayBufferView, memory: Memory, place: number): void;
  launch(kernel: KernelName, workGroups: number, parameters: readonly (Memory | ArrayBufferView)[]): void;
  /** Absent where there is no library for it. */
  readonly multiply?: ((precision: Precision, product: LargeProduct<Memory>) => void) | undefined;
  /** Has the device start on what it was given, or with `waits` also finish it. */
  flush(waits: boolean): void;
}

/** A device has failed. That is no fault of the job's, and what was on the device is lost. */
export class DeviceError extends Error {
  override readonly name = "DeviceError";
  /** What the driver said. */
  readonly reason: string;

  constructor(device: string, cause: unknown, isFull: boolean) {
    const reason = cause instanceof Error ? cause.message : String(cause);
    const cure = isFull ? "a lower --device-memory" : "--device cpu or another device";
    const fault = isFull ? "has run out of memory" : "has failed";
    super(`The device ${device} ${fault}: ${reason}. Any checkpoint is kept, so run again with --resume and ${cure}.`, {
      cause,
    });
    this.reason = reason;
  }
}
