/** Keeps environments in memory or on scratch, within the memory budget. */
import { bytesPerElement, canMapFiles, KernelBuffer, memoryUsage, type Precision } from "../kernel/index.js";
import type { Disk } from "../runtime/scratch.js";
import type { Environment } from "./environment.js";
import { newFileName, StoredEnvironment } from "./stored-environment.js";
import { pagingWindow, type Workspace } from "./workspace.js";

/** Where environments can be held besides this process's memory. */
export interface Storage {
  readonly disk: Disk;
  /** Bytes that all pooled arrays together may take. */
  readonly budget: number;
  /** Whether operators may be rounded to single precision as they go to disk. */
  readonly rounds?: boolean;
}

export function withRounding(storage: Storage, rounds: boolean): Storage {
  return {
    disk: storage.disk,
    rounds,
    get budget() {
      return storage.budget;
    },
  };
}

/** The stores that hold something and have a disk. They share the budget, so each can evict the environments of the others. */
const stores = new Set<EnvironmentStore>();

/**
 * Holds environments by number, and moves to disk those that are needed last when memory is short. If even a
 * step's own operators do not fit, they are used from their files.
 */
export class EnvironmentStore {
  private readonly entries = new Map<number, StoredEnvironment>();
  private readonly removals = new Set<Promise<void>>();
  private failure: { cause: unknown } | undefined;
  /** What the step in hand may have in the pool, and how much of it the solver will ask for. */
  private allowance = { bytes: Infinity, vectors: 0 };
  /** The keys that can be used without another call of `arrange`. */
  private ready = new Set<number>();
  private hasUsedDisk = false;
  private largestBytes = 0;

  constructor(
    private readonly precision: Precision,
    private readonly storage: Storage | undefined,
  ) {}

  get(key: number): Environment | undefined {
    return this.entries.get(key)?.environment;
  }

  /** Takes in an environment that has no numbers yet, and gives it a buffer for them. */
  add(key: number, environment: Environment): KernelBuffer {
    this.drop(key);
    const entry = new StoredEnvironment(environment, this.precision);
    const buffer = entry.create(this.overflow(environment.length, 0));
    this.entries.set(key, entry);
    this.ready.add(key);
    this.largestBytes = Math.max(this.largestBytes, entry.bytes);
    return buffer;
  }

  /** A buffer for operators that last one step. The caller releases it. */
  readonly allocate = (length: number, precision = this.precision): KernelBuffer => {
    const disk = this.overflow(length, this.allowance.vectors);
    if (disk === undefined) return KernelBuffer.allocate(precision, length);
    const name = newFileName("sums");
    const file = disk.map(name, precision, length, true);
    // A file that is mapped outlives its name.
    this.remove(disk.remove(name));
    return file;
  };

  drop(key: number): void {
    const entry = this.entries.get(key);
    this.entries.delete(key);
    if (entry?.hasFile) this.remove(entry.discard(this.storage?.disk));
    else entry?.unload();
  }

  /** Prepares a step that uses these keys, if all is in memory and can stay there. Otherwise the step needs `arrange`. */
  hasRoomFor(needed: readonly number[], { all }: Workspace): boolean {
    if (this.storage === undefined) return true;
    stores.add(this);
    this.ready = new Set(needed);
    return !this.hasUsedDisk && memoryUsage().live + all + this.largestBytes <= this.storage.budget;
  }

  /**
   * Prepares a step that needs `workspace` besides the environments. `order` lists keys by their next use, and
   * the first `needed` of them can be used afterwards. The one after those is read, and others are written, in the
   * background, where the budget has room for that.
   */
  async arrange(order: readonly number[], needed: number, workspace: Workspace): Promise<void> {
    const { storage } = this;
    if (storage === undefined || this.hasRoomFor(order.slice(0, needed), workspace)) return;
    const entriesOf = (keys: readonly number[]): StoredEnvironment[] =>
      keys.flatMap((key) => this.entries.get(key) ?? []);
    const [now, later] = [entriesOf(order.slice(0, needed)), entriesOf(order.slice(needed))];
    // Transfers that began a step ago have probably ended, but their memory is free only once they have been awaited.
    await this.settle([...this.removals, ...[...now, ...later].flatMap(({ transfer }) => transfer ?? [])]);
    for (const entry of this.entries.values()) if (entry.isMapped) entry.unload();

    const absent = (entries: readonly StoredEnvironment[]): number =>
      entries.reduce((sum, entry) => sum + (entry.isLoaded ? 0 : entry.bytes), 0);
    const evictable = later.filter(({ isLoaded }) => isLoaded);
    const { budget } = storage;
    let free = budget - memoryUsage().live - workspace.all - absent(now);
    const urgent: Promise<void>[] = [];
    for (const other of stores) if (other !== this && free < 0) free += other.evict(-free, urgent);
    for (let entry; free < 0 && (entry = evictable.pop()); free += entry.bytes) urgent.push(this.write(entry));
    await this.settle(urgent);
    this.hasUsedDisk ||= free < 0;
    const window = free < 0 ? pagingWindow(now.map(({ environment }) => environment)) : 0;
    this.allowance = { bytes: free < 0 ? budget - window : Infinity, vectors: workspace.vectors };
    free -= window;
    // Reading from a file costs less than writing to one, so the environments go to files before the sums do.
    for (const entry of now.toReversed()) {
      if (free >= 0 || entry.bytes === 0 || !canMapFiles()) continue;
      if (entry.isLoaded) await this.settle([this.write(entry)]);
      await entry.map(storage.disk);
      free += entry.bytes;
    }
    await this.settle(now.flatMap((entry) => (entry.isLoaded ? [] : this.read(entry))));
    if (window > 0) return;

    const upcoming = later.slice(0, 1);
    if (absent(upcoming) > 0 && absent(upcoming) <= free) {
      free -= absent(upcoming);
      void this.read(upcoming[0]);
    }
    // Make room now for the next step's new environment and read-ahead, so that it need not wait for a write.
    const reserve = Math.max(0, ...now.map(({ bytes }) => bytes)) + absent(later.slice(1, 2));
    for (let entry; free < reserve && (entry = evictable.pop()) && entry !== upcoming[0]; free += entry.bytes) {
      void this.write(entry);
    }
  }

  /** Has a device copy the environments of this step, and the one after them in `order`, while it works. */
  prefetch(order: readonly number[], needed: number): void {
    const entriesOf = (keys: readonly number[]) => keys.flatMap((key) => this.entries.get(key) ?? []);
    const soon = [...entriesOf(order.slice(0, needed)), ...entriesOf(order.slice(needed)).slice(0, 1)];
    KernelBuffer.prefetch(soon.flatMap(({ transfer, environment }) => (transfer ? [] : (environment.data ?? []))));
  }

  async release(): Promise<void> {
    stores.delete(this);
    for (const key of [...this.entries.keys()]) this.drop(key);
    await Promise.all(this.removals);
  }

  /** Starts to write out about so many bytes that no step is waiting for, the oldest first, and says how many they are. */
  private evict(bytes: number, transfers: Promise<void>[]): number {
    let freed = 0;
    for (const [key, entry] of this.entries) {
      if (freed >= bytes) break;
      if (this.ready.has(key) || entry.isMapped || entry.transfer || !entry.isLoaded) continue;
      transfers.push(this.write(entry));
      freed += entry.bytes;
    }
    return freed;
  }

  /** The disk, if the pool has no room for so many elements beside `reserve` bytes. */
  private overflow(length: number, reserve: number): Disk | undefined {
    const { bytes } = this.allowance;
    if (bytes === Infinity || length === 0 || !canMapFiles()) return undefined;
    const fits = memoryUsage().live + length * bytesPerElement(this.precision) + reserve <= bytes;
    return fits ? undefined : this.storage?.disk;
  }

  private remove(work: Promise<void>): void {
    const removal: Promise<void> = this.watch(work).then(() => void this.removals.delete(removal));
    this.removals.add(removal);
  }

  private write(entry: StoredEnvironment): Promise<void> {
    return this.start(entry, ({ disk, rounds = false }) => entry.write(disk, rounds));
  }

  private read(entry: StoredEnvironment): Promise<void> {
    return this.start(entry, ({ disk }) => entry.read(disk));
  }

  private start(entry: StoredEnvironment, move: (storage: Storage) => Promise<void>): Promise<void> {
    if (this.storage === undefined) throw new Error("There is no disk to move an environment to.");
    this.hasUsedDisk = true;
    entry.transfer = this.watch(move(this.storage)).then(() => (entry.transfer = undefined));
    return entry.transfer;
  }

  /** A fault in the background is raised by the next step. */
  private watch(work: Promise<void>): Promise<void> {
    return work.catch((cause: unknown) => void (this.failure ??= { cause }));
  }

  private async settle(work: readonly Promise<void>[]): Promise<void> {
    await Promise.all(work);
    if (this.failure !== undefined) throw this.failure.cause;
  }
}
