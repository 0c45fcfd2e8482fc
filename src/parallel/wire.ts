import { type HostArray, timed } from "../kernel/index.js";
import { type Fault, Interruption } from "./launcher.js";
import { type MpiAddon, WAIT } from "./mpi.js";
import { flatten, type PlainArray, revive } from "./plain-data.js";

/** MPI counts in a 32-bit integer. Text is shorter than this, since it has been a string. */
const MOST_BYTES = 2 ** 30;

/** An array on its way to or from another rank. Between two ranks, the messages of each direction keep their order. */
export interface Message {
  readonly peer: number;
  readonly isSent: boolean;
  readonly array: HostArray;
}

/** One rank's connection to all others. After an `Interruption`, every use throws it again. */
export class Wire {
  readonly rank: number;
  readonly traffic = { sent: 0, received: 0 };
  private interruption: Interruption | undefined;
  /** MPI has their memory, so they must not be collected, even after a failure. */
  private posted: Message[] = [];

  constructor(
    private readonly addon: MpiAddon,
    readonly size: number,
  ) {
    this.rank = addon.rank();
  }

  /** Returns once the other rank has taken it. */
  send(to: number, data: unknown): void {
    const { text, arrays } = flatten(data);
    this.sendBytes(to, Buffer.from(text));
    for (const array of arrays) this.sendArray(to, array);
  }

  receive(from: number): unknown {
    const text = Buffer.from(this.receiveBytes(from, (length) => new Uint8Array(length))).toString();
    return revive(text, (array) => this.receiveArray(from, array));
  }

  sendArray(to: number, array: PlainArray): void {
    for (const bytes of bytesOf(array)) this.sendBytes(to, bytes);
  }

  receiveArray(from: number, array: PlainArray): void {
    for (const bytes of bytesOf(array)) {
      const place = (length: number): Uint8Array => (length === bytes.length ? bytes : new Uint8Array(length));
      if (this.receiveBytes(from, place) !== bytes) throw new Error(`Rank ${from} sent an array of the wrong length.`);
    }
  }

  /** Starts these messages, and does not wait for them. */
  post(messages: readonly Message[]): void {
    if (this.interruption) throw this.interruption;
    this.posted = this.posted.concat(messages);
    timed("network", () => {
      for (const { peer, isSent, array } of messages) {
        for (const bytes of bytesOf(array)) this.addon[isSent ? "postSend" : "postReceive"](peer, bytes);
        this.traffic[isSent ? "sent" : "received"] += array.byteLength;
      }
    });
  }

  /** Returns once all posted messages have gone or come. */
  settle(): void {
    this.attempt(() => this.addon.settle());
    this.posted = [];
  }

  /** Whether that rank sends something within so many seconds. */
  hears(from: number, seconds: number): boolean {
    return this.attempt(() => this.addon.wait(from, seconds));
  }

  /** For a rank that works by itself for long. */
  check(): void {
    this.hears(this.rank, 0);
  }

  /** Rank 0 ends the job for all. */
  close(): void {
    const { addon, size } = this;
    for (let other = 1; other < size; other++) addon.notify(other, new Uint8Array(0));
    addon.finish();
  }

  /** Any other rank tells of its fault, waits for the end, and exits with 0: the job's status is that of rank 0. */
  leave(fault?: Fault): never {
    const { addon, rank } = this;
    if (fault) addon.notify(0, Buffer.from(JSON.stringify(fault)));
    if (this.interruption === undefined) addon.wait(rank, Infinity);
    addon.finish();
    return addon.quit();
  }

  private sendBytes(to: number, bytes: Uint8Array): void {
    this.attempt(() => this.addon.send(to, bytes));
    this.traffic.sent += bytes.length;
  }

  private receiveBytes(from: number, place: (length: number) => Uint8Array): Uint8Array {
    this.hears(from, Infinity);
    const bytes = place(this.addon.receiveLength(from));
    this.attempt(() => this.addon.receiveBytes(from, bytes));
    this.traffic.received += bytes.length;
    return bytes;
  }

  private attempt(wait: () => number): boolean {
    const outcome = this.interruption ? WAIT.noticed : timed("network", wait);
    if (outcome !== WAIT.noticed) return outcome === WAIT.ready;
    if (this.interruption === undefined) {
      const text = this.addon.notice()?.toString();
      this.interruption = new Interruption(text ? (JSON.parse(text) as Fault) : undefined);
    }
    throw this.interruption;
  }
}

function bytesOf({ buffer, byteOffset, byteLength }: PlainArray | HostArray): Uint8Array[] {
  return Array.from({ length: Math.ceil(byteLength / MOST_BYTES) }, (_, i) => {
    return new Uint8Array(buffer, byteOffset + i * MOST_BYTES, Math.min(MOST_BYTES, byteLength - i * MOST_BYTES));
  });
}
