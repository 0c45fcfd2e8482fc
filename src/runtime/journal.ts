/** Plain data and typed arrays, by the path of the piece of work that they belong to. */
export type JournalEntries = Readonly<Record<string, unknown>>;

/** What a journal shares with all its scopes. */
interface JournalStore {
  readonly entries: Map<string, () => unknown>;
  /** Counts the pieces that have finished. */
  revision: number;
}

/**
 * What a run has done so far. A method is written straight through, with its pieces inside `once`; given the entries of
 * an earlier run, it skips to where that one stopped.
 */
export class Journal {
  private constructor(
    private readonly store: JournalStore,
    private readonly path: string,
  ) {}

  static from(entries: JournalEntries = {}): Journal {
    const map = new Map(Object.entries(entries).map(([path, value]) => [path, () => value]));
    return new Journal({ entries: map, revision: 0 }, "");
  }

  get revision(): number {
    return this.store.revision;
  }

  /** Call it only while the work is paused. */
  entries(): JournalEntries {
    return Object.fromEntries([...this.store.entries].map(([path, read]) => [path, read()]));
  }

  /** The journal of a piece whose entries are to stay when it has finished. */
  scope(name: string): Journal {
    return new Journal(this.store, `${this.path}${name}/`);
  }

  /** Does a piece of work unless it is done. Its result then replaces all that its own journal holds. */
  async *once<Pause, Result>(
    name: string,
    work: (journal: Journal) => AsyncGenerator<Pause, Result>,
  ): AsyncGenerator<Pause, Result> {
    const { entries } = this.store;
    const path = this.path + name;
    if (entries.has(path)) return this.recall(name) as Result;
    const result = yield* work(this.scope(name));
    this.forget(name);
    this.record(name, result);
    return result;
  }

  /** Drops all that the scope of this name holds. */
  forget(name: string): void {
    const { entries } = this.store;
    for (const inner of entries.keys()) if (inner.startsWith(`${this.path}${name}/`)) entries.delete(inner);
  }

  /** Notes the result of a piece that was done elsewhere. */
  record(name: string, result: unknown): void {
    this.store.entries.set(this.path + name, () => result);
    this.store.revision++;
  }

  recall(name: string): unknown {
    return this.store.entries.get(this.path + name)?.();
  }

  /** Names the function that tells, at any pause, how far this piece has come. */
  keep(draft: () => unknown): void {
    this.store.entries.set(this.path, draft);
  }

  /** What `keep` gave when an earlier run stopped. */
  draft(): unknown {
    return this.recall("");
  }
}
