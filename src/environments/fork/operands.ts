/** Prepares the operators of the three blocks around a fork for the products of tensor/pair-products.ts. */
import type { KernelBuffer, Precision } from "../../kernel/index.js";
import type { ForkExpectationTerm, ForkTerm } from "../../operators/tree-operator.js";
import type { Stack } from "../../tensor/operator-stack.js";
import { OperatorSums, type Summand } from "../../tensor/operator-sums.js";
import type { PairPlanner, PairProduct } from "../../tensor/pair-products.js";
import { legsOpenAt } from "../../tensor/fork-tensor.js";
import { Slot, type SlotContents } from "../../tensor/planning.js";
import { rowMajor } from "../../tensor/weights.js";
import type { Environment } from "../environment.js";

/** Terms that make one product, with their weights. */
export interface Batch {
  readonly term: ForkTerm;
  readonly parts: { readonly term: ForkTerm; readonly weights: Float64Array }[];
}

/** A plan of more tasks than this is cut into several, to bound its memory. */
const MOST_TASKS = 100_000;

/** The operators around a fork, as plain stacks. It must be released. */
export class ForkOperands {
  private readonly operatorSums = new OperatorSums();
  private readonly copies = new Map<string, Stack>();
  private readonly slots: number[] = [];
  private mixed: KernelBuffer | undefined;

  /** `blocks` are by leg. That of the open leg is needed only where its operators are read. */
  constructor(
    private readonly blocks: readonly (Environment | undefined)[],
    private readonly open: number,
  ) {
    const slots = [Slot.rowOperators, Slot.secondRowOperators, Slot.columnOperators];
    legsOpenAt(open).forEach((leg, place) => (this.slots[leg] = slots[place]));
  }

  /** Groups the terms that make one product, and leaves out those that vanish on the pair of blocks. */
  batches(terms: readonly ForkTerm[]): Batch[] {
    const batches = new Map<string, Batch>();
    for (const term of terms) {
      const { legs, mpoSectors, summed, charge } = term;
      const weights = this.vanishes(term) ? undefined : term.weights();
      if (weights === undefined) continue;
      const [outer, inner, open] = mpoSectors;
      const unsummed = summed === "open" ? [outer, charge] : [open, this.block(legs[0]).chargeOf(outer)];
      const key = [summed, legs[0], inner, ...unsummed].join();
      const batch = batches.get(key) ?? { term, parts: [] };
      batch.parts.push({ term, weights });
      batches.set(key, batch);
    }
    return [...batches.values()];
  }

  vanishes({ legs, mpoSectors }: ForkExpectationTerm): boolean {
    return [0, 1].some((place) => this.block(legs[place]).layoutOf(mpoSectors[place]).length === 0);
  }

  /** Each outer operator with each inner one. */
  allPairs(term: ForkExpectationTerm, open: Stack): PairProduct {
    return this.productOf(term, this.plain(term.legs[0], term.mpoSectors[0]), open, false);
  }

  productFor(batch: Batch, open: Stack): PairProduct {
    const { term } = batch;
    return term.summed === "open" ? this.allPairs(term, open) : this.productOf(term, this.sumOf(batch), open, true);
  }

  /** The partners of a batch's channels on the open leg. */
  partnersOf(batch: Batch): Stack {
    const { summed, mpoSectors } = batch.term;
    return summed === "open" ? this.sumOf(batch) : this.plain(this.open, mpoSectors[2]);
  }

  /** The first of a term's three places whose operator is the unit, or −1. */
  placeOfUnit({ legs, mpoSectors }: ForkTerm): number {
    return legs.findIndex((leg, place) => this.isUnit(leg, mpoSectors[place]));
  }

  /** Forms the sums, and gives all the buffers that the stacks lie in. */
  run(precision: Precision, allocate: (length: number) => KernelBuffer): SlotContents {
    const [outer, inner, open] = legsOpenAt(this.open).map((leg) => this.blocks[leg]?.numbers);
    const stored = {
      ...(outer && { rowOperators: outer }),
      ...(inner && { secondRowOperators: inner }),
      ...(open && { columnOperators: open }),
    };
    this.mixed = this.operatorSums.run(precision, stored, allocate);
    return { ...stored, mixed: this.mixed };
  }

  release(): void {
    this.mixed?.release();
  }

  private productOf(term: ForkExpectationTerm, outer: Stack, open: Stack, summed: boolean): PairProduct {
    const [leg, mpoSector, charge] = [term.legs[1], term.mpoSectors[1], term.charge];
    return { outer, inner: this.plain(leg, mpoSector), bare: this.isUnit(leg, mpoSector), summed, charge, open };
  }

  private isUnit(leg: number, mpoSector: number): boolean {
    const block = this.block(leg);
    return block.mpoSectors[mpoSector].unit === block.side;
  }

  private sumOf({ term: { legs, mpoSectors, summed }, parts }: Batch): Stack {
    const place = summed === "open" ? 2 : 0;
    const block = this.block(legs[place]);
    const summands = parts.map(({ term, weights }): Summand => {
      const source = block.view(term.mpoSectors[place], this.slots[legs[place]]);
      return { source, weights: rowMajor(weights, weights.length / source.stack.count, source.stack.count) };
    });
    return this.operatorSums.requestPlain(summands, block.layoutOf(mpoSectors[place]));
  }

  /** An MPO sector that is stored as its adjoint is written out. */
  private plain(leg: number, mpoSector: number): Stack {
    const block = this.block(leg);
    const source = block.view(mpoSector, this.slots[leg]);
    if (!source.adjoint) return source.stack;
    const key = `${leg} ${mpoSector}`;
    let copy = this.copies.get(key);
    if (copy === undefined) {
      const { count } = source.stack;
      const unit = new Float64Array(count * count);
      for (let i = 0; i < count; i++) unit[i * (count + 1)] = 1;
      const summand = { source, weights: rowMajor(unit, count, count) };
      copy = this.operatorSums.requestPlain([summand], block.layoutOf(mpoSector));
      this.copies.set(key, copy);
    }
    return copy;
  }

  private block(leg: number): Environment {
    const block = this.blocks[leg];
    if (block === undefined) throw new Error(`The block on leg ${leg} of a fork is missing.`);
    return block;
  }
}

/** Consecutive runs of products, each for one plan. */
export function inPlans(planner: PairPlanner, products: readonly PairProduct[]): PairProduct[][] {
  const plans: PairProduct[][] = [];
  let tasks = Infinity;
  for (const product of products) {
    if (tasks > MOST_TASKS) {
      plans.push([]);
      tasks = 0;
    }
    plans[plans.length - 1].push(product);
    tasks += planner.tasksOf(product);
  }
  return plans;
}
