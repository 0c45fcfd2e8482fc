/** Sends operators and partial sums of them between ranks. One batch travels while the next is formed and the last is added up. */
import { allocateAs, type HostArray, type KernelBuffer, release, timed } from "../kernel/index.js";
import { Communicator } from "../parallel/communicator.js";
import { type Division, ownCount, type Rank } from "../parallel/division.js";
import type { Message } from "../parallel/wire.js";
import type { StackView } from "./operator-stack.js";
import { OperatorSums, type Summand } from "./operator-sums.js";
import { buffersOf, builder, grain, left, output, runOnce, sliceHeight, Slot, type SlotContents } from "./planning.js";

/** `count` operators, its rows, of which each is the sum of what some ranks send. */
export interface Transfer {
  /** Where this rank keeps the rows that `division` gives it, in `Slot.mixed`. */
  readonly target: StackView;
  readonly count: number;
  readonly division: Division | undefined;
  sends(rank: number, row: number): boolean;
  /** What this rank sends for these rows, which are all that it sends from the first of them to the last. */
  summands(rows: readonly number[]): Summand[];
}

/** Some rows of a transfer. */
interface Piece {
  readonly transfer: Transfer;
  readonly rows: readonly number[];
}

/** The rows of a piece that one rank has sent to this one, and where they lie. */
interface Arrival {
  readonly rows: readonly number[];
  readonly start: number;
}

/** Pieces that travel together, in one array that holds one whole operator after another. */
interface Batch {
  readonly length: number;
  /** In the order of their receivers: the rows of each piece that this rank sends, and where they lie. */
  readonly departures: readonly (Arrival & { readonly transfer: Transfer })[];
  /** By piece, in the order of the senders. */
  readonly arrivals: readonly (readonly Arrival[])[];
  readonly messages: readonly (Omit<Message, "array"> & { readonly start: number; readonly end: number })[];
}

/** Each piece reads all operators of its sum, so fewer rows would leave the sums waiting for memory. */
const ROWS_OF_A_PIECE = 16;
/** In grains: small pieces travel together until they take a few megabytes, beside which a message's delay is short. */
const LEAST_BATCH = 10;

/** All ranks must add the same transfers, and run them together. */
export class OperatorExchange {
  private readonly transfers: Transfer[] = [];
  private planned: Batch[] | undefined;

  constructor(
    private readonly rank: Rank,
    private readonly complex = false,
  ) {}

  add(transfer: Transfer): void {
    this.transfers.push(transfer);
    this.planned = undefined;
  }

  /** The elements of the two batches that are in memory at a time. */
  get bufferLength(): number {
    return 2 * this.batches().reduce((most, { length }) => Math.max(most, length), 0);
  }

  get sentLength(): number {
    const messages = this.batches().flatMap((batch) => batch.messages);
    return messages.reduce((sum, { isSent, start, end }) => sum + (isSent ? end - start : 0), 0);
  }

  run(mixed: KernelBuffer, sources: SlotContents): void {
    const { rank, complex } = this;
    if (!(rank instanceof Communicator)) throw new Error("Operators were to be sent, with no ranks to send them to.");
    let last: { batch: Batch; parts: HostArray } | undefined;
    for (const batch of [...this.batches(), undefined]) {
      const next = batch && { batch, parts: allocateAs(mixed.precision, (complex ? 2 : 1) * batch.length) };
      if (next) formDepartures(next.batch, next.parts, sources, complex);
      if (last) rank.finishExchange();
      if (next) {
        const halves = complex ? [next.parts, next.parts.subarray(next.batch.length)] : [next.parts];
        rank.startExchange(
          next.batch.messages.flatMap((each) =>
            halves.map((half) => ({ ...each, array: half.subarray(each.start, each.end) })),
          ),
        );
      }
      if (last) {
        const { batch: arrived, parts } = last;
        timed("operator sums", () => runOnce(buffersOf({ mixed, parts }), () => planArrivals(arrived), complex));
        release(parts);
      }
      last = next;
    }
  }

  private batches(): Batch[] {
    if (this.planned) return this.planned;
    const groups: Piece[][] = [];
    let length = Infinity;
    for (const transfer of this.transfers) {
      const height = sliceHeight(transfer.count, ROWS_OF_A_PIECE);
      for (let first = 0; first < transfer.count; first += height) {
        if (length >= LEAST_BATCH * grain.elements) [groups[groups.length], length] = [[], 0];
        const rows = Array.from({ length: Math.min(height, transfer.count - first) }, (_, i) => first + i);
        groups[groups.length - 1].push({ transfer, rows });
        length += rows.length * transfer.target.stack.layout.length;
      }
    }
    return (this.planned = groups.map((pieces) => batchOf(pieces, this.rank)));
  }
}

function batchOf(pieces: readonly Piece[], { index, size }: Rank): Batch {
  const [departures, messages] = [new Array<Batch["departures"][number]>(), new Array<Batch["messages"][number]>()];
  let length = 0;
  const arrivals = pieces.map(({ transfer, rows: all }) => {
    const [owners, operator, start] = [transfer.division?.owners, transfer.target.stack.layout.length, length];
    const between = (sender: number, receiver: number): number[] =>
      all.filter((row) => transfer.sends(sender, row) && (owners?.[row] ?? receiver) === receiver);
    const sent = all.filter((row) => transfer.sends(index, row)).sort((a, b) => (owners ? owners[a] - owners[b] : 0));
    const startOf = ([first]: readonly number[]): number => start + sent.indexOf(first) * operator;
    departures.push({ transfer, rows: sent, start });
    length += sent.length * operator;

    return Array.from({ length: size }, (_, peer): Arrival => {
      const [going, coming] = [between(index, peer), between(peer, index)];
      if (peer === index) return { rows: coming, start: startOf(coming) };
      const arrival = { rows: coming, start: length };
      length += coming.length * operator;
      if (coming.length > 0) messages.push({ peer, isSent: false, start: arrival.start, end: length });
      if (going.length > 0)
        messages.push({ peer, isSent: true, start: startOf(going), end: startOf(going) + going.length * operator });
      return arrival;
    });
  });
  return { length, departures, arrivals, messages };
}

function formDepartures({ departures }: Batch, parts: HostArray, sources: SlotContents, complex: boolean): void {
  const sums = new OperatorSums(complex, "by operator");
  for (const { transfer, rows, start } of departures) {
    if (rows.length === 0) continue;
    const stack = { ...transfer.target.stack, count: rows.length, base: start };
    sums.form({ ...transfer.target, stack }, transfer.summands(rows), false);
  }
  sums.runInto(parts, sources);
}

/** Adds up what has come, always in the order of the senders, so that a run repeats bit for bit. */
function planArrivals({ departures, arrivals }: Batch): void {
  departures.forEach(({ transfer: { target, division } }, piece) => {
    const { layout, count, base } = target.stack;
    const places = new Map<number, number>();
    const copies = arrivals[piece].flatMap(({ rows, start }) =>
      rows.map((row, i) => {
        const [accumulate, place] = [places.has(row), places.get(row) ?? ownCount(division, row)];
        places.set(row, place);
        return { place, accumulate, start: start + i * layout.length };
      }),
    );
    if (copies.length === 0) return;
    layout.offsets.forEach((offset, block) => {
      const size = (layout.offsets.at(block + 1) ?? layout.length) - offset;
      for (let from = 0, step = sliceHeight(size, grain.elements); from < size; from += step) {
        const length = Math.min(step, size - from);
        builder.beginGroup();
        for (const { place, accumulate, start } of copies) {
          output.set(Slot.mixed, base + offset * count + place * size + from, length, 1, 0);
          builder.add(output, left.set(Slot.parts, start + offset + from, length, 1, 0), 1, length, 1, 1, accumulate);
        }
      }
    });
  });
}
