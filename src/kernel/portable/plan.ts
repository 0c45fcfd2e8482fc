import {
  ACCUMULATES,
  ADD,
  KIND_MASK,
  LARGEST_EXTENT,
  MULTIPLY,
  SCRATCH,
  TASK_WORDS,
  THIRD_SCRATCH,
  Word,
  ZERO,
} from "../task-format.js";
import type { HostArray } from "../types.js";
import { View } from "../view.js";
import { addInto, clear, multiplyInto, type KernelTask } from "./tasks.js";

function extent(view: View, rows: number, columns: number, count: number): number {
  return view.offset + (count - 1) * view.stack + (rows - 1) * view.row + (columns - 1) * view.column + 1;
}

export class PortablePlan {
  /** Those of the run that is due when the plan is finished. */
  firstBuffers: readonly HostArray[] | undefined;
  private batches: Uint32Array[] = [];
  /** The number of elements that each slot must have. */
  private readonly extents = new Float64Array(THIRD_SCRATCH + 1);

  append(words: Uint32Array, count: number): void {
    this.batches.push(words.slice(0, count * TASK_WORDS));
  }

  measureExtents(): void {
    const reach = (view: View, rows: number, columns: number, count: number): void => {
      const end = extent(view, rows, columns, count);
      if (end > LARGEST_EXTENT) throw new RangeError("a task reaches beyond 2^48 elements of its buffer");
      this.extents[view.buffer] = Math.max(this.extents[view.buffer], end);
    };
    this.forEachTask(({ kind, c, a, b, m, n, k, count }) => {
      reach(c, m, n, count);
      if (kind !== ZERO) reach(a, m, kind === ADD ? n : k, count);
      if (kind === MULTIPLY) reach(b, k, n, count);
    });
  }

  run(buffers: readonly HostArray[]): void {
    const slots = this.bind(buffers);
    this.forEachTask((task) => {
      const { kind, c, a, b } = task;
      if (!task.accumulates) clear(task, slots[c.buffer]);
      if (kind === MULTIPLY) multiplyInto(task, slots[c.buffer], slots[a.buffer], slots[b.buffer]);
      else if (kind === ADD) addInto(task, slots[c.buffer], slots[a.buffer]);
    });
  }

  release(): void {
    this.batches = [];
  }

  /** Checks the buffers of the slots in use, and adds the scratch. */
  private bind(buffers: readonly HostArray[]): HostArray[] {
    let Type: Float32ArrayConstructor | Float64ArrayConstructor | undefined;
    const slots: HostArray[] = [];
    for (let slot = 0; slot < SCRATCH; slot++) {
      const needed = this.extents[slot];
      slots.push(buffers[slot]);
      if (needed === 0) continue;
      const length = buffers[slot]?.length ?? 0;
      if (length < needed) throw new RangeError(`the plan needs ${needed} elements in buffer ${slot}, not ${length}`);
      Type ??= buffers[slot] instanceof Float32Array ? Float32Array : Float64Array;
      if (!(buffers[slot] instanceof Type)) throw new TypeError("the buffers of a run must have one precision");
    }
    for (let slot = SCRATCH; slot <= THIRD_SCRATCH; slot++) slots.push(new (Type ?? Float64Array)(this.extents[slot]));
    return slots;
  }

  private forEachTask(visit: (task: KernelTask) => void): void {
    const [c, a, b] = [new View(), new View(), new View()];
    const task: KernelTask = { kind: ZERO, accumulates: false, alpha: 0, m: 0, n: 0, k: 0, count: 0, c, a, b };
    for (const words of this.batches) {
      const doubles = new Float64Array(words.buffer);
      for (let at = 0; at < words.length; at += TASK_WORDS) {
        const field = (position: number): number => words[at + position];
        const slot = (operand: number): number => (field(operand + 1) >> 16) & 255;
        const offset = (operand: number): number => field(operand) + 2 ** 32 * (field(operand + 1) & 0xffff);
        const flags = field(Word.c + 1) >>> 24;
        task.kind = flags & KIND_MASK;
        task.accumulates = (flags & ACCUMULATES) !== 0;
        task.alpha = doubles[(at + Word.alpha) >> 1];
        task.m = field(Word.m);
        task.n = field(Word.n);
        task.k = field(Word.k);
        task.count = field(Word.count);
        c.set(slot(Word.c), offset(Word.c), field(Word.cRow), 1, field(Word.cStack));
        a.set(slot(Word.a), offset(Word.a), field(Word.aRow), field(Word.aColumn), field(Word.aStack));
        b.set(slot(Word.b), offset(Word.b), field(Word.bRow), field(Word.bColumn), field(Word.bStack));
        visit(task);
      }
    }
  }
}
