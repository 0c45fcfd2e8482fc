/** A plan's tasks as a device takes them, with what it must know of each group and of each slot. */
import {
  ACCUMULATES,
  ADD,
  BEGINS_GROUP,
  KIND_MASK,
  MULTIPLY,
  TASK_WORDS,
  THIRD_SCRATCH,
  Word,
  ZERO,
} from "../task-format.js";
import type { Tile } from "./driver.js";

/** From the narrowest on. */
export const TILES: readonly Tile[] = [
  { side: 4, span: 2 },
  { side: 8, span: 2 },
  { side: 8, span: 4 },
  { side: 16, span: 4 },
];

/** Loading an element of a tile takes about as long as so many multiplications. */
const LOAD_COST = 8;
/** Starting a task, and the barrier after it, take each work-item about as long as so many. */
const TASK_COST = 64;
/** A product with so many multiplications, and no side below the second number, takes a card longer than launching it does. */
const [LARGE_PRODUCT, LARGE_SIDE] = [2 ** 24, 64];

export interface Group {
  readonly first: number;
  end: number;
  flops: number;
  /** Its time with each tile, in multiplications. */
  readonly costs: number[];
  /** Its tasks that a library would run faster. */
  readonly large: number[];
}

export class TaskList {
  words = new Uint32Array(256 * TASK_WORDS);
  count = 0;
  readonly groups: Group[] = [];
  /** By slot: the elements from `lows` up to `highs` are used. */
  readonly lows = new Float64Array(THIRD_SCRATCH + 1).fill(Infinity);
  readonly highs = new Float64Array(THIRD_SCRATCH + 1);
  /** Bit s is set if a task writes to slot s. */
  writtenSlots = 0;
  flops = 0;
  /** The elements that all tasks read and write, as if nothing were cached between them. */
  elements = 0;

  append(words: Uint32Array, count: number): void {
    const end = (this.count + count) * TASK_WORDS;
    if (end > this.words.length) {
      const before = this.words;
      (this.words = new Uint32Array(2 * end)).set(before);
    }
    this.words.set(words.subarray(0, count * TASK_WORDS), this.count * TASK_WORDS);
    for (let added = 0; added < count; added++) this.note(this.count++);
  }

  field(task: number, word: number): number {
    return this.words[task * TASK_WORDS + word];
  }

  /** `operand` is `Word.c`, `Word.a` or `Word.b`. */
  slotOf(task: number, operand: number): number {
    return (this.field(task, operand + 1) >> 16) & 255;
  }

  offsetOf(task: number, operand: number): number {
    return this.field(task, operand) + 2 ** 32 * (this.field(task, operand + 1) & 0xffff);
  }

  flagsOf(task: number): number {
    return this.field(task, Word.c + 1) >>> 24;
  }

  /** The words of the tasks from `first` up to `end`. */
  wordsOf(first = 0, end = this.count): Uint32Array {
    return this.words.subarray(first * TASK_WORDS, end * TASK_WORDS);
  }

  private note(task: number): void {
    const { words, groups } = this;
    const at = task * TASK_WORDS;
    const flags = this.flagsOf(task);
    const kind = flags & KIND_MASK;
    const m = words[at + Word.m];
    const n = words[at + Word.n];
    const k = words[at + Word.k];
    const count = words[at + Word.count];
    if (flags & BEGINS_GROUP || task === 0)
      groups.push({ first: task, end: task, flops: 0, costs: TILES.map(() => 0), large: [] });
    const group = groups[groups.length - 1];
    this.writtenSlots |= 1 << this.slotOf(task, Word.c);
    this.reach(task, Word.c, m, n, words[at + Word.cRow], 1, words[at + Word.cStack]);
    if (kind !== ZERO)
      this.reach(
        task,
        Word.a,
        m,
        kind === ADD ? n : k,
        words[at + Word.aRow],
        words[at + Word.aColumn],
        words[at + Word.aStack],
      );
    if (kind === MULTIPLY)
      this.reach(task, Word.b, k, n, words[at + Word.bRow], words[at + Word.bColumn], words[at + Word.bStack]);

    const flops = m * n * count * (kind === MULTIPLY ? 2 * k : kind === ADD ? (flags & ACCUMULATES ? 2 : 1) : 0);
    const isTall = words[at + Word.cStack] !== 0 && words[at + Word.bStack] === 0;
    for (let tile = 0; tile < TILES.length; tile++) {
      const width = TILES[tile].side * TILES[tile].span;
      const tiles = Math.ceil((isTall ? count * m : m) / width) * Math.ceil(n / width) * (isTall ? 1 : count);
      group.costs[tile] +=
        TASK_COST * TILES[tile].side ** 2 +
        (kind === MULTIPLY ? tiles * k * width * (width + 2 * LOAD_COST) : LOAD_COST * m * n * count);
    }
    const isPlain = words[at + Word.aRow] === 1 || words[at + Word.aColumn] === 1;
    if (kind === MULTIPLY && isPlain && m * n * k >= LARGE_PRODUCT && Math.min(m, n, k) >= LARGE_SIDE)
      group.large.push(task);
    group.end = task + 1;
    group.flops += flops;
    this.flops += flops;
  }

  private reach(
    task: number,
    operand: number,
    rows: number,
    columns: number,
    row: number,
    column: number,
    stack: number,
  ): void {
    const slot = this.slotOf(task, operand);
    const low = this.offsetOf(task, operand);
    const count = this.field(task, Word.count);
    const high = low + (count - 1) * stack + (rows - 1) * row + (columns - 1) * column + 1;
    if (low < this.lows[slot]) this.lows[slot] = low;
    if (high > this.highs[slot]) this.highs[slot] = high;
    this.elements += rows * columns * (stack === 0 ? 1 : count);
  }
}
