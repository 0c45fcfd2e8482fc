import { allocate, combine, release } from "../kernel/index.js";
import type { Rank } from "./division.js";
import type { Message, Wire } from "./wire.js";

/** How long the leader may wait for a report before it pauses, and so sees signals. */
const PAUSE_SECONDS = 0.02;

/**
 * Ranks that work for the first among them, their leader. It alone decides, so they cannot drift apart. Data goes down
 * and sums come up a binomial tree, whose fixed order makes a run repeat bit for bit.
 */
export class Communicator implements Rank {
  readonly index: number;
  readonly size: number;
  private readonly parent: number | undefined;
  private readonly children: number[] = [];

  constructor(
    readonly wire: Wire,
    private readonly ranks: readonly number[] = Array.from({ length: wire.size }, (_, rank) => rank),
  ) {
    const index = (this.index = ranks.indexOf(wire.rank));
    this.size = ranks.length;
    this.parent = index === 0 ? undefined : ranks[index - (index & -index)];
    for (let step = 1; index + step < ranks.length && (index & step) === 0; step *= 2) {
      this.children.unshift(ranks[index + step]);
    }
  }

  /** A communicator of some members, this one among them. */
  part(indices: readonly number[]): Communicator {
    return new Communicator(
      this.wire,
      indices.map((index) => this.ranks[index]),
    );
  }

  /** By the leader, to all who `listen`. */
  announce(data: unknown): void {
    for (const child of this.children) this.wire.send(child, data);
  }

  listen(): unknown {
    const data = this.wire.receive(this.parent ?? this.wire.rank);
    this.announce(data);
    return data;
  }

  /** By all: the leader's array overwrites those of the others. */
  spread(array: Float64Array): void {
    if (this.parent !== undefined) this.wire.receiveArray(this.parent, array);
    for (const child of this.children) this.wire.sendArray(child, array);
  }

  /** By all: the leader's array becomes the sum of all. The others' are spoilt. */
  sum(array: Float64Array): void {
    const incoming = allocate(this.children.length > 0 ? array.length : 0);
    try {
      for (const child of this.children.toReversed()) {
        this.wire.receiveArray(child, incoming);
        combine(array, [incoming], [1], 1);
      }
    } finally {
      release(incoming);
    }
    if (this.parent !== undefined) this.wire.sendArray(this.parent, array);
  }

  /** By all: starts to send and to receive these arrays. They must be left alone until `finishExchange`. */
  startExchange(messages: readonly Message[]): void {
    this.wire.post(messages.map((message) => ({ ...message, peer: this.ranks[message.peer] })));
  }

  finishExchange(): void {
    this.wire.settle();
  }

  send(to: number, data: unknown): void {
    this.wire.send(this.ranks[to], data);
  }

  receive(from: number): unknown {
    return this.wire.receive(this.ranks[from]);
  }

  /** By all: the leader gets the data of each. */
  gather<Data>(own: Data): Data[] {
    if (this.index > 0) return (this.send(0, own), []);
    return this.ranks.map((_, index) => (index === 0 ? own : (this.receive(index) as Data)));
  }

  /** The leader does its own work, and at its pauses takes in the reports that each member owes. */
  async *collect(work: AsyncGenerator, owed: readonly number[], take: (report: unknown) => void): AsyncGenerator<void> {
    const left = [...owed];
    const poll = (seconds: number): void => {
      for (const member of left.keys()) {
        for (; left[member] > 0 && this.wire.hears(this.ranks[member], seconds); seconds = 0) {
          take(this.receive(member));
          left[member]--;
        }
        if (left[member] > 0) seconds = 0;
      }
    };
    try {
      while (!(await work.next()).done) yield poll(0);
    } finally {
      await work.return(undefined);
    }
    while (left.some((count) => count > 0)) yield poll(PAUSE_SECONDS);
  }

  /** A member does work to its end, unless the job ends first. */
  async complete<Result>(work: AsyncGenerator<unknown, Result>): Promise<Result> {
    try {
      for (;;) {
        const step = await work.next();
        if (step.done) return step.value;
        this.wire.check();
      }
    } finally {
      await work.return(undefined as Result);
    }
  }
}
