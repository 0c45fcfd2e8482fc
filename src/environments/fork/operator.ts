/** The effective operator on the tensor of a fork: sums of products of operators on its three blocks. */
import {
  allocate,
  allocateAs,
  copy,
  dot,
  type HostArray,
  type Operand,
  type Plan,
  release,
  timed,
} from "../../kernel/index.js";
import type { ForkTerm } from "../../operators/tree-operator.js";
import { MatrixLayout } from "../../tensor/block-matrix.js";
import { PairPlanner, type PairProduct } from "../../tensor/pair-products.js";
import { buffersOf, builder, runOnce, type SlotContents } from "../../tensor/planning.js";
import { bareGrouping, type ForkTensor, groupingOf, legsOpenAt, shapeOf, spacesOf } from "../../tensor/fork-tensor.js";
import { NO_SITE } from "../../tensor/space.js";
import { planRearrangement } from "../../tensor/tensor.js";
import type { EffectiveOperator } from "../effective-operator.js";
import { type ForkSetting, swapOf } from "./join.js";
import { ForkOperands, inPlans } from "./operands.js";

/** Plans are kept between products up to this many tasks in all. Others are written anew while they run. */
export const MOST_KEPT_TASKS = 600_000;

/** The products for one order of the two legs in the rows. */
interface OrderedProducts {
  readonly planner: PairPlanner;
  readonly products: PairProduct[];
  /** Those with the unit on some leg, with the place of that leg. The preconditioner leaves out the rest. */
  readonly withUnit: [PairProduct, number][];
}

/** An operator projected on the tensor of a fork, at O(M⁴K²) for a product. */
export class ProjectedFork implements EffectiveOperator {
  readonly size: number;
  readonly expectation = { of: (vector: Float64Array) => this.expectationOf(vector), isCheap: true };
  private readonly operands: ForkOperands;
  private readonly contents: SlotContents;
  private readonly orders: readonly OrderedProducts[];
  /** Into the order with the two legs swapped, and back. Each adds slot 1 to slot 0. */
  private readonly swaps: readonly Plan[];
  private readonly plans = new Map<PairProduct, Plan>();
  private keptTasks = 0;
  private diagonalElements: Float64Array | undefined;

  constructor(
    terms: readonly ForkTerm[],
    tensor: ForkTensor,
    private readonly setting: ForkSetting,
  ) {
    const { blocks, open, precision } = setting;
    const legs = legsOpenAt(open);
    const own = bareGrouping(tensor, legs);
    const groupings = [own, groupingOf(spacesOf(own), NO_SITE, [legs[1], legs[0], open])];
    this.size = own.layout.length;
    this.swaps = groupings.map((from, i) => {
      planRearrangement(shapeOf(from), shapeOf(groupings[1 - i]));
      return builder.finish();
    });
    this.orders = groupings.map(({ pair }) => ({
      planner: new PairPlanner(pair, new MatrixLayout(pair.space, tensor.matrix.columns), open !== 0),
      products: [],
      withUnit: [],
    }));
    const operands = (this.operands = new ForkOperands(blocks, open));
    timed("plan", () => {
      const present = terms.filter(({ mpoSectors }) => blocks[open]?.layoutOf(mpoSectors[2]).length);
      for (const batch of operands.batches(present.map((term) => notSummedOnUnit(term, operands)))) {
        const { term } = batch;
        const product = operands.productFor(batch, operands.partnersOf(batch));
        const unit = operands.placeOfUnit(term);
        this.orders[swapOf(term)].products.push(product);
        if (unit >= 0) this.orders[swapOf(term)].withUnit.push([product, unit]);
      }
    });
    this.contents = operands.run(precision, setting.allocate);
  }

  apply(vector: Float64Array, image: Float64Array): void {
    timed("forks", () =>
      this.inBothOrders(vector, image, ({ planner, products }, buffers) => {
        for (const some of inPlans(planner, products)) {
          const kept = this.plans.get(some[0]);
          if (kept !== undefined) {
            kept.run(buffers);
            continue;
          }
          const plan = builder.writeAndRun(buffers, () => planner.planAction(some, false));
          this.keptTasks += plan.tasks;
          if (this.keptTasks <= MOST_KEPT_TASKS) this.plans.set(some[0], plan);
          else plan.release();
        }
      }),
    );
  }

  diagonal(): Float64Array {
    return (this.diagonalElements ??= timed("diagonal", () => {
      const elements = allocate(this.size);
      // A swap gives each element a sign, which a diagonal must not get. The swapped array of ones undoes it.
      this.inBothOrders(elements.fill(1), elements, ({ planner, withUnit }, buffers, result, signs) => {
        builder.writeAndRun(buffers, () => planner.planDiagonal(withUnit)).release();
        for (let i = 0; i < result.length; i++) result[i] *= signs[i];
      });
      return elements;
    }));
  }

  release(): void {
    for (const plan of [...this.swaps, ...this.plans.values()]) plan.release();
    this.operands.release();
    if (this.diagonalElements !== undefined) release(this.diagonalElements);
  }

  private expectationOf(vector: Float64Array): number {
    const image = allocate(this.size);
    timed("forks", () =>
      this.inBothOrders(vector, image, ({ planner, products }, buffers) => {
        for (const some of inPlans(planner, products)) runOnce(buffers, () => planner.planAction(some, true));
      }),
    );
    const value = dot(vector, image);
    release(image);
    return value;
  }

  /** `add` adds its image of `Slot.ket` to `Slot.result`, which starts as zeros. */
  private inBothOrders(
    vector: Float64Array,
    image: Float64Array,
    add: (order: OrderedProducts, buffers: Operand[], result: HostArray, ket: HostArray) => void,
  ): void {
    const arrays = [0, 1, 2, 3].map(() => allocateAs(this.setting.precision, this.size).fill(0));
    const [kets, results] = [arrays.slice(0, 2), arrays.slice(2)];
    copy(kets[0], vector);
    this.swaps[0].run([kets[1], kets[0]]);
    this.orders.forEach((order, i) =>
      add(order, buffersOf({ result: results[i], ket: kets[i], ...this.contents }), results[i], kets[i]),
    );
    this.swaps[1].run(results);
    copy(image, results[0]);
    arrays.forEach(release);
  }
}

/**
 * The diagonal takes the operators on a product's unit leg for the bare unit, so the weights must not be summed into that
 * leg. Where the open leg alone has the unit they go to the outer one, which also leaves fewer products. The unit is a
 * single operator, so the weights have the same layout either way.
 */
function notSummedOnUnit(term: ForkTerm, operands: ForkOperands): ForkTerm {
  return operands.placeOfUnit(term) === 2 ? { ...term, summed: "outer" } : term;
}
