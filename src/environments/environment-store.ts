/** Keeps environments in memory or on scratch, within the memory budget. */
import { KernelBuffer, largestMapping, memoryUsage, type Precision } from "../kernel/index.js";
import type { Disk } from "../runtime/scratch.js";
import type { Environment } from "./environment.js";
import { bytesPerElement, pagingWindow, type Workspace } from "./workspace.js";

/** Where environments can be held besides this process's memory. */
export interface Storage {
  readonly disk: Disk;
  /** Bytes that all pooled arrays together may take. */
  readonly budget: number;
}

interface StoredEnvironment {
  readonly environment: Environment;
  readonly name: string;
  /** Set while its numbers are on their way. Its array belongs to the transfer until then. */
  transfer: Promise<void> | undefined;
  onDisk: boolean;
  /** Whether its array is its file. */
  mapped: boolean;
}

let files = 0;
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

  /** Takes in an environment that has no numbers yet, and gives it an array for them. */
  add(key: number, environment: Environment): KernelBuffer {
    this.drop(key);
    const name = `environment-${files++}`;
    const file = this.overflow(name, environment.length, 0);
    const entry = { environment, name, transfer: undefined, onDisk: !!file, mapped: !!file };
    this.entries.set(key, entry);
    this.ready.add(key);
    this.largestBytes = Math.max(this.largestBytes, this.bytesOf(entry));
    return (environment.data = file ?? KernelBuffer.allocate(this.precision, environment.length));
  }

  /** An array for operators that last one step. The caller releases it. */
  readonly allocate = (length: number): KernelBuffer => {
    const name = `sums-${files++}`;
    const file = this.overflow(name, length, this.allowance.vectors);
    // A file that is mapped outlives its name.
    if (file !== undefined) this.remove(Promise.resolve(this.storage?.disk.remove(name)));
    return file ?? KernelBuffer.allocate(this.precision, length);
  };

  /** See `Environment.dropTransient`. Call it right after the environment's use, when no transfer has its array. */
  dropTransient(key: number): void {
    const { environment, mapped } = this.entries.get(key) ?? {};
    if (environment === undefined || environment.lastingLength === environment.length) return;
    environment.dropTransient();
    if (mapped) return;
    const whole = environment.numbers;
    environment.data = whole.head(environment.length);
    whole.release();
  }

  drop(key: number): void {
    const entry = this.entries.get(key);
    if (entry === undefined) return;
    this.entries.delete(key);
    if (!entry.onDisk && !entry.transfer && entry.environment.data) return this.unload(entry);
    const discard = async (): Promise<void> => {
      if (entry.transfer !== undefined) await entry.transfer;
      entry.environment.data?.release();
      entry.environment.data = undefined;
      if (entry.onDisk) await this.storage?.disk.remove(entry.name);
    };
    this.remove(discard());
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
    await Promise.all([...this.removals, ...[...now, ...later].flatMap(({ transfer }) => transfer ?? [])]);
    this.check();
    for (const entry of this.entries.values()) if (entry.mapped) this.unload(entry);

    const absent = (entries: readonly StoredEnvironment[]): number =>
      entries.reduce((sum, entry) => sum + (entry.environment.data === undefined ? this.bytesOf(entry) : 0), 0);
    const evictable = later.filter(({ environment }) => environment.data !== undefined);
    const { budget } = storage;
    let free = budget - memoryUsage().live - workspace.all - absent(now);
    const urgent: Promise<void>[] = [];
    for (const other of stores) if (other !== this && free < 0) free += other.evict(-free, urgent);
    for (let entry; free < 0 && (entry = evictable.pop()); free += this.bytesOf(entry)) urgent.push(this.write(entry));
    await Promise.all(urgent);
    this.hasUsedDisk ||= free < 0;
    const window = free < 0 ? pagingWindow(now.map(({ environment }) => environment)) : 0;
    this.allowance = { bytes: free < 0 ? budget - window : Infinity, vectors: workspace.vectors };
    free -= window;
    // Reading from a file costs less than writing to one, so the environments go to files before the sums do.
    for (const entry of now.toReversed()) {
      if (free >= 0 || !this.canMap(entry.environment.length)) continue;
      if (entry.environment.data !== undefined) await this.write(entry);
      this.check();
      const file = storage.disk.map(entry.name, this.precision, entry.environment.length, false);
      entry.environment.data = KernelBuffer.from(file);
      entry.mapped = true;
      free += this.bytesOf(entry);
    }
    await Promise.all(now.flatMap((entry) => (entry.environment.data === undefined ? this.read(entry) : [])));
    this.check();
    if (window > 0) return;

    const upcoming = later.slice(0, 1);
    if (absent(upcoming) > 0 && absent(upcoming) <= free) {
      free -= absent(upcoming);
      void this.read(upcoming[0]);
    }
    // Make room now for the next step's new environment and read-ahead, so that it need not wait for a write.
    const reserve = Math.max(0, ...now.map((entry) => this.bytesOf(entry))) + absent(later.slice(1, 2));
    for (let entry; free < reserve && (entry = evictable.pop()) && entry !== upcoming[0]; free += this.bytesOf(entry)) {
      void this.write(entry);
    }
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
      if (this.ready.has(key) || entry.mapped || entry.transfer || entry.environment.data === undefined) continue;
      transfers.push(this.write(entry));
      freed += this.bytesOf(entry);
    }
    return freed;
  }

  private canMap(length: number): boolean {
    return length > 0 && length * bytesPerElement(this.precision) <= largestMapping();
  }

  /** A new file, if the pool has no room for so many elements beside `reserve` bytes. */
  private overflow(name: string, length: number, reserve: number): KernelBuffer | undefined {
    const [{ storage }, { bytes }] = [this, this.allowance];
    if (storage === undefined || bytes === Infinity || !this.canMap(length)) return undefined;
    const fits = memoryUsage().live + length * bytesPerElement(this.precision) + reserve <= bytes;
    return fits ? undefined : KernelBuffer.from(storage.disk.map(name, this.precision, length, true));
  }

  private remove(work: Promise<void>): void {
    const removal: Promise<void> = this.watch(work).then(() => void this.removals.delete(removal));
    this.removals.add(removal);
  }

  private bytesOf({ environment }: StoredEnvironment): number {
    return environment.length * bytesPerElement(this.precision);
  }

  private write(entry: StoredEnvironment): Promise<void> {
    const { environment } = entry;
    return this.start(entry, async (disk) => {
      if (!entry.onDisk) await environment.numbers.send((array) => disk.write(entry.name, array));
      entry.onDisk = true;
      this.unload(entry);
    });
  }

  private unload(entry: StoredEnvironment): void {
    entry.environment.numbers.release();
    entry.environment.data = undefined;
    entry.mapped = false;
  }

  private read(entry: StoredEnvironment): Promise<void> {
    entry.environment.data = KernelBuffer.allocate(this.precision, entry.environment.length);
    return this.start(entry, (disk) => entry.environment.numbers.receive((array) => disk.read(entry.name, array)));
  }

  private start(entry: StoredEnvironment, move: (disk: Disk) => Promise<void>): Promise<void> {
    if (this.storage === undefined) throw new Error("There is no disk to move an environment to.");
    this.hasUsedDisk = true;
    entry.transfer = this.watch(move(this.storage.disk)).then(() => (entry.transfer = undefined));
    return entry.transfer;
  }

  /** A fault in the background is raised by the next step. */
  private watch(work: Promise<void>): Promise<void> {
    return work.catch((cause: unknown) => void (this.failure ??= { cause }));
  }

  private check(): void {
    if (this.failure !== undefined) throw this.failure.cause;
  }
}
