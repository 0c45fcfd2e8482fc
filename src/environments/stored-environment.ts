/** One environment's numbers on their way between memory and a scratch file. */
import { blocksBetween, bytesPerElement, KernelBuffer, type Precision } from "../kernel/index.js";
import type { Disk } from "../runtime/scratch.js";
import type { Environment } from "./environment.js";

let files = 0;

export function newFileName(kind: string): string {
  return `${kind}-${files++}`;
}

export class StoredEnvironment {
  /** Set while its numbers are on their way. Its buffer belongs to the transfer until then. */
  transfer: Promise<void> | undefined = undefined;
  /** Whether its buffer is its file. */
  isMapped = false;
  /** Once there is a file: its name, and the first element that it holds in single precision. */
  private file: { readonly name: string; readonly exact: number } | undefined = undefined;

  constructor(
    readonly environment: Environment,
    private readonly precision: Precision,
  ) {}

  get bytes(): number {
    return this.environment.length * bytesPerElement(this.precision);
  }

  get isLoaded(): boolean {
    return this.environment.data !== undefined;
  }

  get hasFile(): boolean {
    return this.file !== undefined;
  }

  /** Gives it a buffer for its first numbers: in memory, or else a new file on this disk. */
  create(disk: Disk | undefined): KernelBuffer {
    const { environment, precision } = this;
    if (disk === undefined) return (environment.data = KernelBuffer.allocate(precision, environment.length));
    const name = newFileName("environment");
    environment.data = disk.map(name, precision, environment.length, true);
    [this.file, this.isMapped] = [{ name, exact: Infinity }, true];
    return environment.data;
  }

  /** Moves it to a file. With `rounds`, all but its local operators go in single precision. */
  async write(disk: Disk, rounds: boolean): Promise<void> {
    const { environment } = this;
    if (this.file === undefined) {
      const exact = rounds && this.precision === "double" ? environment.localLength : Infinity;
      const { name } = (this.file = { name: newFileName("environment"), exact });
      await environment.numbers.send((blocks) => disk.write(name, blocks), exact);
    }
    this.unload();
  }

  async read(disk: Disk): Promise<void> {
    const { name, exact } = this.written();
    this.environment.data = KernelBuffer.allocate(this.precision, this.environment.length);
    await this.environment.data.receive((blocks) => disk.read(name, blocks), exact);
  }

  /** Makes its file its buffer. */
  async map(disk: Disk): Promise<void> {
    if (this.written().exact < this.environment.length) await this.widenFile(disk);
    this.environment.data = disk.map(this.written().name, this.precision, this.environment.length, false);
    this.isMapped = true;
  }

  unload(): void {
    this.environment.data?.release();
    this.environment.data = undefined;
    this.isMapped = false;
  }

  async discard(disk: Disk | undefined): Promise<void> {
    if (this.transfer !== undefined) await this.transfer;
    this.unload();
    if (this.file !== undefined) await disk?.remove(this.file.name);
  }

  /** Plans need one precision, so a rounded file is copied to one in double precision, a block at a time. */
  private async widenFile(disk: Disk): Promise<void> {
    const [{ name, exact }, wide] = [this.written(), newFileName("environment")];
    for (const { start, length } of blocksBetween(0, this.environment.length)) {
      const block = KernelBuffer.allocate("double", length);
      const position = 4 * (start + Math.min(start, exact));
      try {
        await block.receive((blocks) => disk.read(name, blocks, position), Math.max(0, exact - start));
        await block.send((blocks) => disk.write(wide, blocks, 8 * start));
      } finally {
        block.release();
      }
    }
    this.file = { name: wide, exact: Infinity };
    await disk.remove(name);
  }

  private written(): { readonly name: string; readonly exact: number } {
    if (this.file === undefined) throw new Error("An environment was asked for from disk before it was written.");
    return this.file;
  }
}
