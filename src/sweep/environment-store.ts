import { allocateAs, memoryUsage, type Precision, release } from "../kernel/index.js";
import type { Disk } from "./disk.js";
import type { Environment } from "./environment.js";
import { bytesPerElement } from "./workspace.js";

export interface Storage {
  readonly disk: Disk;
  /** Bytes that all pooled arrays together may take. */
  readonly budget: number;
}

interface Entry {
  readonly environment: Environment;
  readonly name: string;
  /** Set while its numbers are on their way. Its array belongs to the transfer until then. */
  transfer: Promise<void> | undefined;
  onDisk: boolean;
}

let files = 0;

/** Holds one environment for each bond, and moves to disk those that are needed last when memory is short. */
export class EnvironmentStore {
  private readonly entries = new Map<number, Entry>();
  private readonly removals = new Set<Promise<void>>();
  private failure: { cause: unknown } | undefined;

  constructor(
    private readonly precision: Precision,
    private readonly storage: Storage | undefined,
  ) {}

  get(bond: number): Environment | undefined {
    return this.entries.get(bond)?.environment;
  }

  set(bond: number, environment: Environment): void {
    this.drop(bond);
    this.entries.set(bond, { environment, name: `environment-${files++}`, transfer: undefined, onDisk: false });
  }

  drop(bond: number): void {
    const entry = this.entries.get(bond);
    if (entry === undefined) return;
    this.entries.delete(bond);
    const discard = async (): Promise<void> => {
      if (entry.transfer !== undefined) await entry.transfer;
      if (entry.environment.data !== undefined) release(entry.environment.data);
      entry.environment.data = undefined;
      if (entry.onDisk) await this.storage?.disk.remove(entry.name);
    };
    const removal: Promise<void> = this.watch(discard()).then(() => void this.removals.delete(removal));
    this.removals.add(removal);
  }

  /**
   * Prepares a step that needs `workspace` bytes besides the environments. `order` lists bonds by their next use, and
   * the first `needed` of them are in memory afterwards. The one after those is read, and others are written, in the
   * background, where the budget has room for that.
   */
  async arrange(order: readonly number[], needed: number, workspace: number): Promise<void> {
    const { storage } = this;
    if (storage === undefined) return;
    const entriesOf = (bonds: readonly number[]): Entry[] => bonds.flatMap((bond) => this.entries.get(bond) ?? []);
    const [now, later] = [entriesOf(order.slice(0, needed)), entriesOf(order.slice(needed))];
    // What was sent off a step ago has had its time, and gives its memory back only when it is seen to be done.
    await Promise.all([...this.removals, ...[...now, ...later].flatMap(({ transfer }) => transfer ?? [])]);
    this.check();

    const absent = (entries: readonly Entry[]): number =>
      entries.reduce((sum, entry) => sum + (entry.environment.data === undefined ? this.bytesOf(entry) : 0), 0);
    const evictable = later.filter(({ environment }) => environment.data !== undefined);
    let room = storage.budget - memoryUsage().live - workspace - absent(now);
    const urgent: Promise<void>[] = [];
    for (let entry; room < 0 && (entry = evictable.pop()); room += this.bytesOf(entry)) urgent.push(this.write(entry));
    await Promise.all(urgent);
    await Promise.all(now.flatMap((entry) => (entry.environment.data === undefined ? this.read(entry) : [])));
    this.check();

    const upcoming = later.slice(0, 1);
    if (absent(upcoming) > 0 && absent(upcoming) <= room) {
      room -= absent(upcoming);
      void this.read(upcoming[0]);
    }
    // Make room now for the next step's new environment and read-ahead, so that it need not wait for a write.
    const reserve = Math.max(0, ...now.map((entry) => this.bytesOf(entry))) + absent(later.slice(1, 2));
    for (let entry; room < reserve && (entry = evictable.pop()) && entry !== upcoming[0]; room += this.bytesOf(entry)) {
      void this.write(entry);
    }
  }

  async release(): Promise<void> {
    for (const bond of [...this.entries.keys()]) this.drop(bond);
    await Promise.all(this.removals);
  }

  private bytesOf({ environment }: Entry): number {
    return environment.length * bytesPerElement(this.precision);
  }

  private write(entry: Entry): Promise<void> {
    const { environment } = entry;
    return this.start(entry, async (disk) => {
      if (!entry.onDisk) await disk.write(entry.name, environment.numbers);
      entry.onDisk = true;
      release(environment.numbers);
      environment.data = undefined;
    });
  }

  private read(entry: Entry): Promise<void> {
    entry.environment.data = allocateAs(this.precision, entry.environment.length);
    return this.start(entry, (disk) => disk.read(entry.name, entry.environment.numbers));
  }

  private start(entry: Entry, move: (disk: Disk) => Promise<void>): Promise<void> {
    if (this.storage === undefined) throw new Error("There is no disk to move an environment to.");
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
