/** The scratch folder, which holds the arrays that do not fit in memory. */
import { close, closeSync, constants, mkdirSync, openSync, read, rmSync, write } from "node:fs";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { type HostArray, KernelBuffer, type Precision } from "../kernel/index.js";
import { StorageError } from "./errors.js";

const CURE = "Choose a folder with more room with --scratch, or allow more --memory; then continue with --resume.";
const closeFile = promisify(close);

/** Arrays in a private folder, which is made on first use. */
export class ScratchDisk implements Disk {
  private folderExists = false;
  /** The last unfinished operation on each name, so that operations on one name keep their order. */
  private readonly pending = new Map<string, Promise<unknown>>();

  constructor(readonly folder: string) {}

  write(name: string, blocks: readonly HostArray[], position = 0): Promise<void> {
    return this.inTurn(name, "write the scratch file", (path) => transfer(this.create(path), write, blocks, position));
  }

  read(name: string, blocks: readonly HostArray[], position = 0): Promise<void> {
    return this.inTurn(name, "read the scratch file", (path) => transfer(openSync(path, "r"), read, blocks, position));
  }

  map(name: string, precision: Precision, length: number, isNew: boolean): KernelBuffer {
    const path = this.pathOf(name);
    try {
      const descriptor = isNew ? this.create(path) : openSync(path, "r+");
      try {
        return KernelBuffer.map(descriptor, precision, length, isNew);
      } finally {
        closeSync(descriptor);
      }
    } catch (error) {
      throw new StorageError(`${isNew ? "write" : "read"} the scratch file`, path, error, CURE);
    }
  }

  remove(name: string): Promise<void> {
    return this.inTurn(name, "remove the scratch file", (path) => rm(path, { force: true }));
  }

  /** Waits for the transfers under way and removes the folder. */
  async close(): Promise<void> {
    await Promise.all(this.pending.values());
    if (this.folderExists) rmSync(this.folder, { recursive: true, force: true });
    this.folderExists = false;
  }

  private pathOf(name: string): string {
    return join(this.folder, `${encodeURIComponent(name)}.bin`);
  }

  private create(path: string): number {
    if (!this.folderExists) mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    this.folderExists = true;
    // Not truncated: freeing the old pages would stall the main thread, and a read knows its own length.
    return openSync(path, constants.O_RDWR | constants.O_CREAT, 0o600);
  }

  private inTurn(name: string, action: string, operation: (path: string) => Promise<void>): Promise<void> {
    const path = this.pathOf(name);
    const start = async () => {
      try {
        await operation(path);
      } catch (error) {
        throw new StorageError(action, path, error, CURE);
      }
    };
    const done = this.pending.get(name)?.then(start) ?? start();
    const forget = () => this.pending.get(name) === settled && this.pending.delete(name);
    const settled: Promise<unknown> = done.then(forget, forget);
    this.pending.set(name, settled);
    return done;
  }
}

type Move = (
  descriptor: number,
  bytes: Uint8Array,
  offset: number,
  length: number,
  position: number,
  done: (error: Error | null, moved: number) => void,
) => void;

/** Hands every block to libuv before it returns, since the main thread may not reach the event loop for long. */
async function transfer(descriptor: number, move: Move, blocks: readonly HostArray[], start: number): Promise<void> {
  let end = start;
  const moveWhole = ({ buffer, byteOffset, byteLength }: HostArray) =>
    new Promise<void>((resolve, reject) => {
      const [chunk, position] = [new Uint8Array(buffer, byteOffset, byteLength), end];
      end += byteLength;
      const moveFrom = (offset: number) =>
        move(descriptor, chunk, offset, chunk.length - offset, position + offset, (error, moved) => {
          if (error || moved === 0) reject(error ?? new Error("the file ends early"));
          else if (offset + moved < chunk.length) moveFrom(offset + moved);
          else resolve();
        });
      moveFrom(0);
    });
  const outcomes = await Promise.allSettled(blocks.map(moveWhole));
  await closeFile(descriptor);
  for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
}

/** Named arrays outside memory. A transfer starts in the call and goes on while the caller computes. */
export interface Disk {
  /** The blocks lie one after another, from a position in bytes. Each has less than 2 GiB. */
  write(name: string, blocks: readonly HostArray[], position?: number): Promise<void>;
  read(name: string, blocks: readonly HostArray[], position?: number): Promise<void>;
  /** The stored array as one that plans can use in place, or with `isNew` a new one. The caller releases it. */
  map(name: string, precision: Precision, length: number, isNew: boolean): KernelBuffer;
  remove(name: string): Promise<void>;
}
