/**
 * Sums of operators that lie on several ranks. All ranks plan the same step, and so ask for the same sums in the same order.
 * Each gets its own rows of a sum, in one of two ways. A few operators that enter many, such as the a_k of
 * P_ij += Σ v_ijkt a_k a_t, are sent to all ranks. Many that enter a few, such as the A_ij of R_k += Σ v_ijkt A_ij a_t, are summed
 * where they lie, and the partial sums are sent. So a rank sends O(K) operators in a step, and repeats no product of another.
 */
import { KernelBuffer, type Precision } from "../kernel/index.js";
import { type Division, divisionFrom, ownCount, ownOperators, type Rank } from "../parallel/division.js";
import { OperatorExchange } from "./operator-exchange.js";
import type { Stack, StackView } from "./operator-stack.js";
import { OperatorSums, type Summand, type Sums, type SumsSize } from "./operator-sums.js";
import type { SlotContents } from "./planning.js";
import { picked, rowMajor } from "./weights.js";

/** Sent operators take room on every rank, so they are sent only if they enter so many times as many. */
const LEAST_GAIN = 4;

interface RequestedSum {
  readonly target: StackView;
  readonly summands: readonly Summand[];
  readonly division: Division | undefined;
}

/** For operators that may be divided among ranks, as one of their divisions tells. */
export function sumsFor(division: Division | undefined, complex = false): Sums {
  if (division === undefined) return new OperatorSums(complex);
  return new DistributedSums(division.rank, complex);
}

/** The views that it is given count the operators of all ranks, and those that it gives count this rank's. */
class DistributedSums implements Sums {
  private readonly local: OperatorSums;
  private readonly exchange: OperatorExchange;
  private readonly requested: RequestedSum[] = [];
  /** The operators that all ranks get, by `keyOf`. */
  private readonly gathered = new Map<string, Stack>();

  constructor(
    rank: Rank,
    private readonly complex: boolean,
  ) {
    this.local = new OperatorSums(complex);
    this.exchange = new OperatorExchange(rank, complex);
  }

  finish(): SumsSize {
    this.settle();
    const { elements, weights } = this.local.finish();
    return { elements, weights: weights + this.exchange.bufferLength, sent: this.exchange.sentLength };
  }

  fetch(source: StackView, count: number, division: Division | undefined): StackView {
    const held = divisionFrom(source.stack.division, source.first, count);
    if (held === undefined) return source;
    if (division?.owners.every((owner, w) => owner === held.owners[w])) return ownPart(source);
    const key = keyOf(source, count);
    let stack = division ? undefined : this.gathered.get(key);
    if (stack === undefined) {
      stack = this.local.reserve(source.stack.layout, ownCount(division, count));
      this.copy(source, held, stack, division);
      if (division === undefined) this.gathered.set(key, stack);
    }
    return { ...source, stack, first: 0 };
  }

  request(summands: readonly Summand[], division: Division | undefined): StackView {
    const target = this.local.reserveFor(summands, ownCount(division, summands[0].weights.rows));
    this.requested.push({ target, summands, division });
    return target;
  }

  run(
    precision: Precision,
    sources: SlotContents,
    allocate = (length: number) => KernelBuffer.allocate(precision, length),
  ): KernelBuffer {
    this.settle();
    const mixed = allocate((this.complex ? 2 : 1) * this.local.finish().elements);
    this.exchange.run(mixed, sources);
    this.local.runInto(mixed, sources);
    return mixed;
  }

  /** Chooses the way of each summand, which depends on all the sums that its operators enter. */
  private settle(): void {
    const requested = this.requested.splice(0);
    const rowsFed = new Map<string, number>();
    for (const { source, weights } of requested.flatMap(({ summands }) => summands)) {
      const key = keyOf(source, weights.columns);
      rowsFed.set(key, (rowsFed.get(key) ?? 0) + weights.rows);
    }
    const isEverywhere = ({ source, weights: { columns } }: Summand): boolean =>
      source.stack.division === undefined ||
      this.gathered.has(keyOf(source, columns)) ||
      LEAST_GAIN * columns <= (rowsFed.get(keyOf(source, columns)) ?? 0);
    for (const { target, summands, division } of requested) {
      const [near, far] = [summands.filter(isEverywhere), summands.filter((each) => !isEverywhere(each))];
      const rows = ownOperators(division, summands[0].weights.rows);
      const own = near.map(({ source, weights }) => ({
        source: this.fetch(source, weights.columns, undefined),
        weights: picked(weights, rows, ownOperators(undefined, weights.columns)),
      }));
      if (far.length > 0) this.reduce(far, target, division);
      if (own.length > 0 && rows.length > 0) this.local.form(target, own, far.length > 0);
    }
  }

  /** Each operator is sent by the rank that has it. */
  private copy(source: StackView, held: Division, stack: Stack, division: Division | undefined): void {
    this.exchange.add({
      target: { stack, first: 0, adjoint: false, scale: 1 },
      count: held.owners.length,
      division,
      sends: (rank, row) => held.owners[row] === rank,
      summands(rows) {
        const [first, { length }] = [Math.min(...rows), rows];
        const weights = new Float64Array(length * length);
        const inOrder = rows.toSorted((a, b) => a - b);
        rows.forEach((row, i) => (weights[i * length + inOrder.indexOf(row)] = 1));
        const stored = ownPart({ stack: source.stack, first: source.first + first, adjoint: false, scale: 1 });
        return [{ source: stored, weights: rowMajor(weights, length, length) }];
      },
    });
  }

  /** Every rank that has some of the operators sends its part of each sum. */
  private reduce(summands: readonly Summand[], target: StackView, division: Division | undefined): void {
    const held = summands.map(({ source, weights }) =>
      divisionFrom(source.stack.division, source.first, weights.columns),
    );
    const senders = new Set(held.flatMap((each) => [...(each?.owners ?? [])]));
    const columns = summands.map(({ weights }, i) => ownOperators(held[i], weights.columns));
    this.exchange.add({
      target,
      count: summands[0].weights.rows,
      division,
      sends: (rank) => senders.has(rank),
      summands: (rows) =>
        summands.flatMap(({ source, weights }, i) =>
          columns[i].length > 0 ? { source: ownPart(source), weights: picked(weights, rows, columns[i]) } : [],
        ),
    });
  }
}

/** Names so many stored operators alike on all ranks, which their place in memory would not. */
function keyOf({ stack, first }: StackView, count: number): string {
  return [stack.buffer, stack.mpoSector, first, count].join();
}

function ownPart(view: StackView): StackView {
  return { ...view, first: ownCount(view.stack.division, view.first) };
}
