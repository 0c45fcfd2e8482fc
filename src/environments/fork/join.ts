/** Takes products of the operators of two blocks through the tensor of a fork, to make a block of both or to measure. */
import { allocate, type KernelBuffer, type Precision, release, timed } from "../../kernel/index.js";
import type { ForkExpectationTerm, ForkTerm } from "../../operators/tree-operator.js";
import { OperatorLayouts, type Stack } from "../../tensor/operator-stack.js";
import { PairPlanner, type PairProduct } from "../../tensor/pair-products.js";
import { buffersOf, builder, left, output, right, runOnce, Slot, type SlotContents } from "../../tensor/planning.js";
import { type ForkTensor, legsOpenAt, turnedFork } from "../../tensor/fork-tensor.js";
import { planTraces } from "../../tensor/traces.js";
import { rowMajor, WeightTable } from "../../tensor/weights.js";
import { type Environment, standingForAdjoints } from "../environment.js";
import { inPrecision } from "../renormalize.js";
import { ForkOperands, inPlans } from "./operands.js";

/** A fork with the blocks on its legs. */
export interface ForkSetting {
  readonly blocks: readonly (Environment | undefined)[];
  readonly open: number;
  readonly precision: Precision;
  /** For arrays of operators that last one step. */
  readonly allocate: (length: number) => KernelBuffer;
}

/** Products by whether their outer leg is the higher of the two, so that they need the tensor with its legs swapped. */
type BySwap = readonly [PairProduct[], PairProduct[]];

export const swapOf = ({ legs }: ForkExpectationTerm): number => Number(legs[0] > legs[1]);

/** Stacks of products that wait in `Slot.bra` to be summed or measured. */
class ProductStacks {
  length = 0;
  private readonly layouts: OperatorLayouts;

  constructor(
    { matrix: { columns } }: ForkTensor,
    private readonly blocks: ForkSetting["blocks"],
  ) {
    this.layouts = new OperatorLayouts(columns, columns);
  }

  reserve({ legs, mpoSectors, charge }: ForkExpectationTerm): Stack {
    const [outers, inners] = [0, 1].map((place) => this.blocks[legs[place]]?.mpoSectors[mpoSectors[place]].count ?? 0);
    const stack = { layout: this.layouts.of(charge), count: outers * inners, buffer: Slot.bra, base: this.length };
    this.length += stack.count * stack.layout.length;
    return stack;
  }
}

/** Adds Uᵀ (outer ⊗ inner) U to the open stack of each product, where U is the tensor. */
function rotate(tensor: ForkTensor, products: BySwap, { open, precision }: ForkSetting, contents: SlotContents): void {
  const legs = legsOpenAt(open);
  products.forEach((list, swapped) => {
    if (list.length === 0) return;
    const { pair, matrix } = swapped ? turnedFork(tensor, legs, [legs[1], legs[0], open]) : tensor;
    const planner = new PairPlanner(pair, matrix.layout, open !== 0);
    const buffers = buffersOf({ ...contents, ket: inPrecision(precision, matrix.data) });
    const sorted = list.toSorted((a, b) => a.open.buffer - b.open.buffer || a.open.base - b.open.base);
    for (const some of inPlans(planner, sorted)) runOnce(buffers, () => planner.planRotation(some));
  });
}

/** Half-renormalisation: fills `next` with the operators of two blocks, in the basis of an isometry on both. */
export function joinBlocks(
  terms: readonly ForkTerm[],
  isometry: ForkTensor,
  next: Environment,
  setting: ForkSetting,
): void {
  const operands = new ForkOperands(setting.blocks, setting.open);
  const [pending, table] = [new ProductStacks(isometry, setting.blocks), new WeightTable()];
  const targets = next.mpoSectors.map((_, mpoSector) => next.stack(mpoSector, Slot.result));
  const sums = new Map<Stack, { source: Stack; weights: number }[]>();
  const products: BySwap = [[], []];
  timed("plan", () => {
    const wanted = terms.filter(
      ({ mpoSectors }) => next.stores(mpoSectors[2]) && targets[mpoSectors[2]].layout.length > 0,
    );
    for (const batch of operands.batches(wanted)) {
      const { term, parts } = batch;
      const open = term.summed === "open" ? pending.reserve(term) : targets[term.mpoSectors[2]];
      products[swapOf(term)].push(operands.productFor(batch, open));
      for (const part of term.summed === "open" ? parts : []) {
        const target = targets[part.term.mpoSectors[2]];
        const sum = { source: open, weights: table.place(rowMajor(part.weights, open.count, target.count)) };
        sums.set(target, [...(sums.get(target) ?? []), sum]);
      }
    }
  });
  const contents = { result: next.numbers.clear(), ...operands.run(setting.precision, setting.allocate) };
  const bra = setting.allocate(pending.length).clear();
  timed("forks", () => rotate(isometry, products, setting, { ...contents, bra }));
  const weights = table.fill(setting.precision);
  timed("operator sums", () =>
    runOnce(buffersOf({ ...contents, bra, weights }), () => {
      for (const [{ layout, base, count }, sources] of sums) {
        layout.offsets.forEach((offset, block) => {
          const size = (layout.offsets.at(block + 1) ?? layout.length) - offset;
          builder.beginGroup();
          for (const { source, weights: start } of sources) {
            output.set(Slot.result, base + offset * count, size, 1, 0);
            right.set(Slot.bra, source.base + offset * source.count, size, 1, 0);
            left.set(Slot.weights, start, 1, count, 0);
            builder.multiply(output, left, right, count, size, source.count, 1, 1, true);
          }
        });
      }
    }),
  );
  bra.release();
  release(weights);
  operands.release();
}

export interface ForkValues<Measured> {
  readonly term: Measured;
  /** By [open][inner][outer]. Valid until the receiver returns. */
  readonly values: Float64Array;
  /** Whether these stand for the adjoint products too, which are then not measured. */
  readonly plusAdjoint: boolean;
}

/** Carries the products of two legs through the centre tensor at O(M⁴) each, where they meet the third's at O(M²). */
export function measureFork<Measured extends ForkExpectationTerm>(
  all: readonly Measured[],
  center: ForkTensor,
  setting: ForkSetting,
  receive: (values: ForkValues<Measured>) => void,
): void {
  const { blocks, open } = setting;
  const wide = blocks[open];
  const operands = new ForkOperands(blocks, open);
  const expectationTerms = all.filter((term) => wide?.stores(term.mpoSectors[2]) && !operands.vanishes(term));
  if (wide === undefined || expectationTerms.length === 0) return;
  const [pending, known] = [new ProductStacks(center, blocks), new Map<string, Stack>()];
  const products: BySwap = [[], []];
  const offsets = [0];
  const stacks = expectationTerms.map((term, i) => {
    const { legs, mpoSectors, charge } = term;
    const key = [legs[0], mpoSectors[0], mpoSectors[1], charge].join();
    const stack = known.get(key) ?? pending.reserve(term);
    if (!known.has(key)) products[swapOf(term)].push(operands.allPairs(term, stack));
    known.set(key, stack);
    offsets.push(offsets[i] + stack.count * wide.mpoSectors[mpoSectors[2]].count);
    return stack;
  });
  const result = allocate(offsets[expectationTerms.length]);
  const sources = operands.run("double", setting.allocate);
  const contents = { result, ...sources, bra: setting.allocate(pending.length).clear() };
  timed("forks", () => rotate(center, products, setting, contents));
  timed("traces", () =>
    runOnce(buffersOf(contents), () =>
      expectationTerms.forEach(({ mpoSectors }, i) =>
        planTraces(stacks[i], wide.stack(mpoSectors[2], Slot.columnOperators), offsets[i], open === 0),
      ),
    ),
  );
  const paired = standingForAdjoints(wide.mpoSectors, true);
  timed("measure", () =>
    expectationTerms.forEach((term, i) => {
      const values = result.subarray(offsets[i], offsets[i + 1]);
      receive({ term, values, plusAdjoint: paired.has(term.mpoSectors[2]) });
    }),
  );
  contents.bra.release();
  release(result);
  operands.release();
}
