import { keepToBudget } from "./budget.js";
import { type Shape, writeComplexTask } from "./complex-tasks.js";
import { type Operand, Plan } from "./plan.js";
import * as format from "./task-format.js";
import { type ImaginaryOffsets, RealOrImaginaryView, View } from "./view.js";

// Local constants fold into the optimised code, while imported bindings are loaded at each use.
const { ACCUMULATES, ADD, BEGINS_GROUP, LARGEST_EXTENT, MULTIPLY, THIRD_SCRATCH, TASK_WORDS, Word, ZERO } = format;

/** Tasks go to the backend in batches that stay in cache, so a long plan is written to main memory only once. */
const BATCH_TASKS = 256;
const NO_OPERAND = new View();
const PART_OF_C = new RealOrImaginaryView();

function refuse(value: number): never {
  throw new RangeError(`a plan's strides and sizes must be whole numbers from 0 to 2^32 − 1, not ${value}`);
}

function word(value: number): number {
  return value >>> 0 === value ? value : refuse(value);
}

function highBits(offset: number): number {
  if (Number.isInteger(offset) && offset >= 0 && offset < LARGEST_EXTENT) return Math.floor(offset / 2 ** 32);
  throw new RangeError(`a plan's offsets must be whole numbers from 0 to 2^48 − 1, not ${offset}`);
}

/** The second word of an operand. */
function placeOf({ buffer, offset }: View): number {
  if (buffer >>> 0 !== buffer || buffer > THIRD_SCRATCH) throw new RangeError(`a plan has no buffer slot ${buffer}`);
  return (buffer << 16) | (offset >>> 0 === offset ? 0 : highBits(offset));
}

export class PlanBuilder {
  private readonly words = new Uint32Array(BATCH_TASKS * TASK_WORDS);
  private readonly doubles = new Float64Array(this.words.buffer);
  private plan: Plan | undefined = undefined;
  private batched = 0;
  private flops = 0;
  private flopsBeforeGroup = 0;
  private groupFlag = BEGINS_GROUP;
  /** Set while a complex plan is written, whose tasks each become several real ones. */
  private imaginary: ImaginaryOffsets | undefined = undefined;

  /** The tasks of a group run in order on one thread. Different groups must write disjoint memory. */
  beginGroup(): void {
    this.groupFlag = BEGINS_GROUP;
    this.flopsBeforeGroup = this.flops;
  }

  /** At a place where a group may end: ends it if it has so many flops. Smaller ones keep their operands in one cache. */
  beginGroupAfter(flops: number): void {
    if (this.flops - this.flopsBeforeGroup >= flops) this.beginGroup();
  }

  /**
   * For w < count: C[w] (m×n) = or += alpha · A[w] (m×k) · B[w] (k×n). With c.stack = 0, the one C gets the sum over w.
   * C has column stride 1, and B has column stride 1 or row stride 1.
   */
  multiply(
    c: View,
    a: View,
    b: View,
    m: number,
    n: number,
    k: number,
    count: number,
    alpha: number,
    accumulate: boolean,
  ): void {
    if (this.imaginary !== undefined) return this.inParts(this.imaginary, c, a, b, m, n, k, count, alpha, accumulate);
    if (m === 0 || n === 0) return;
    if (k === 0 || count === 0) return this.emptySum(c, m, n, count, accumulate);
    if (b.column !== 1 && b.row !== 1 && n > 1 && k > 1) throw new RangeError("B needs a row or column stride of 1");
    this.push(accumulate ? MULTIPLY | ACCUMULATES : MULTIPLY, c, a, b, m, n, k, count, alpha);
    this.flops += 2 * m * n * k * count;
  }

  /** For w < count: C[w] (m×n) = or += alpha · A[w]. With c.stack = 0, the one C gets the sum over w. */
  add(c: View, a: View, m: number, n: number, count: number, alpha: number, accumulate: boolean): void {
    if (this.imaginary !== undefined)
      return this.inParts(this.imaginary, c, a, undefined, m, n, 1, count, alpha, accumulate);
    if (m === 0 || n === 0) return;
    if (count === 0) return this.emptySum(c, m, n, count, accumulate);
    this.push(accumulate ? ADD | ACCUMULATES : ADD, c, a, NO_OPERAND, m, n, 1, count, alpha);
    this.flops += (accumulate ? 2 : 1) * m * n * count;
  }

  zero(c: View, m: number, n: number, count: number): void {
    if (m === 0 || n === 0 || count === 0) return;
    this.push(ZERO, c, NO_OPERAND, NO_OPERAND, m, n, 1, count, 0);
    if (this.imaginary !== undefined)
      this.push(ZERO, PART_OF_C.of(c, 1, this.imaginary), NO_OPERAND, NO_OPERAND, m, n, 1, count, 0);
  }

  /** Hands over the tasks so far, and leaves the builder empty. */
  finish(): Plan {
    try {
      const plan = this.flush();
      plan.finish();
      [plan.flops, this.plan] = [this.flops, undefined];
      return plan;
    } finally {
      this.discard();
    }
  }

  /**
   * Gives the plan that `write` makes in the empty builder, after running it once. The other threads run the first
   * groups while this one writes the later, which hides the cost of planning. `write` must leave the buffers alone.
   * With `imaginary` the tasks are complex, and so are all the buffers that they write.
   */
  writeAndRun(operands: readonly Operand[], write: () => void, imaginary?: ImaginaryOffsets): Plan {
    if (this.plan !== undefined || this.batched > 0) throw new Error("the builder holds an unfinished plan");
    keepToBudget();
    const plan = (this.plan = new Plan());
    try {
      this.imaginary = imaginary;
      plan.runWhileWriting(operands, () => (write(), this.finish()));
      return plan;
    } finally {
      this.discard();
      this.imaginary = undefined;
    }
  }

  private discard(): void {
    this.plan?.release();
    this.plan = undefined;
    this.batched = this.flops = this.flopsBeforeGroup = 0;
    this.groupFlag = BEGINS_GROUP;
  }

  /** A complex product, or with no `b` a complex sum. */
  private inParts(offsets: ImaginaryOffsets, c: View, a: View, b: View | undefined, ...shape: Shape): void {
    this.imaginary = undefined;
    writeComplexTask(this, offsets, c, a, b, ...shape);
    this.imaginary = offsets;
  }

  private emptySum(c: View, m: number, n: number, count: number, accumulate: boolean): void {
    if (!accumulate) this.zero(c, m, n, c.stack === 0 ? 1 : count);
  }

  private push(
    flags: number,
    c: View,
    a: View,
    b: View,
    m: number,
    n: number,
    k: number,
    count: number,
    alpha: number,
  ): void {
    if (c.column !== 1 && n > 1) throw new RangeError("C needs a column stride of 1");
    if (this.batched === BATCH_TASKS) this.flush();
    const words = this.words;
    // The fields go in the order of `Word`. Looking each position up would cost more than writing it.
    let at = this.batched * TASK_WORDS + Word.c;
    this.doubles[this.batched * (TASK_WORDS >> 1)] = alpha;
    words[at++] = c.offset;
    words[at++] = placeOf(c) | ((flags | this.groupFlag) << 24);
    words[at++] = a.offset;
    words[at++] = placeOf(a);
    words[at++] = b.offset;
    words[at++] = placeOf(b);
    words[at++] = word(m);
    words[at++] = word(n);
    words[at++] = word(k);
    words[at++] = word(count);
    words[at++] = word(c.row);
    words[at++] = word(c.stack);
    words[at++] = word(a.row);
    words[at++] = word(a.column);
    words[at++] = word(a.stack);
    words[at++] = word(b.row);
    words[at++] = word(b.column);
    words[at] = word(b.stack);
    this.batched++;
    this.groupFlag = 0;
  }

  private flush(): Plan {
    (this.plan ??= new Plan()).append(this.words, this.batched);
    this.batched = 0;
    return this.plan;
  }
}
