import fc from "fast-check";
import { PlanBuilder, View, type Plan } from "../../src/kernel/index.js";
import { randomArray } from "./support.js";

const layout = fc.record({ transposed: fc.boolean(), gap: fc.constantFrom(0, 0, 1, 5), stackGap: fc.nat(1) });
type Layout = typeof layout extends fc.Arbitrary<infer T> ? T : never;

export interface Shape {
  m: number;
  n: number;
  k: number;
  count: number;
}

type Range = [number, number];
const between = ([min, max]: Range) => fc.noBias(fc.integer({ min, max }));
export const shapes = (m: Range, n: Range, k: Range, count: Range): fc.Arbitrary<Shape> =>
  fc.record({ m: between(m), n: between(n), k: between(k), count: between(count) });

/** Between them, these reach every choice of tile, blocking and packing. */
export const families: [string, fc.Arbitrary<Shape>, number][] = [
  ["tiny and empty", shapes([0, 9], [0, 9], [0, 9], [0, 4]), 300],
  ["single small", shapes([1, 33], [1, 34], [1, 33], [1, 1]), 100],
  ["long stacks of tiny", shapes([1, 9], [1, 12], [1, 6], [5, 300]), 60],
  ["medium", shapes([1, 40], [1, 70], [1, 40], [1, 30]), 60],
  ["large", shapes([60, 200], [50, 140], [50, 300], [1, 2]), 8],
  ["wide", shapes([1, 60], [500, 1300], [1, 70], [1, 2]), 10],
  ["tall and deep", shapes([270, 300], [20, 70], [500, 520], [1, 1]), 2],
  ["deep", shapes([1, 20], [1, 20], [200, 2000], [1, 3]), 15],
  ["wide and deep", shapes([1, 2], [300, 700], [250, 600], [1, 2]), 4],
];

export const operands = (lengths: number[]) => lengths.map((length, slot) => randomArray(length, slot + 1));

/** Tasks of every kind, layout and stacking, in the given shapes. */
export function tasksOf(shape: fc.Arbitrary<Shape>) {
  return fc.record({
    shape,
    kind: fc.constantFrom("multiply", "multiply", "multiply", "multiply", "add", "zero"),
    layouts: fc.tuple(layout, layout, layout),
    shared: fc.constantFrom("", "a", "b", "b", "c", "c", "bc"),
    aSpacing: fc.constantFrom(1, 1, 1, 1, 3),
    alpha: fc.constantFrom(1, -0.5, 1.25),
    accumulate: fc.boolean(),
  });
}

export type TaskSample = ReturnType<typeof tasksOf> extends fc.Arbitrary<infer T> ? T : never;
export type PlacedTask = TaskSample & { c: View; a: View; b: View };

/** Gives each task its own part of buffers 0 (C), 1 (A) and 2 (B). */
export function place(samples: readonly TaskSample[]): { tasks: PlacedTask[]; lengths: number[] } {
  const lengths = [0, 0, 0];
  const tasks = samples.map((sample) => {
    const { m, n, k, count } = sample.shape;
    const view = (slot: number, rows: number, columns: number, { transposed, gap, stackGap }: Layout): View => {
      const spacing = slot === 1 ? sample.aSpacing : 1;
      const [lines, lineLength] = transposed ? [columns, rows] : [rows, columns];
      const line = lineLength * spacing + gap;
      const stack = sample.shared.includes("cab"[slot]) ? 0 : lines * line + stackGap;
      const offset = lengths[slot] + gap;
      lengths[slot] = offset + count * stack + (stack === 0 ? lines * line : 0);
      return new View().set(slot, offset, transposed ? spacing : line, transposed ? line : spacing, stack);
    };
    const c = view(0, m, n, { ...sample.layouts[0], transposed: false });
    const a = view(1, m, sample.kind === "add" ? n : k, sample.layouts[1]);
    return { ...sample, c, a, b: view(2, k, n, sample.layouts[2]) };
  });
  return { tasks, lengths };
}

export function buildPlan(tasks: readonly PlacedTask[]): Plan {
  const builder = new PlanBuilder();
  for (const { kind, c, a, b, shape, alpha, accumulate } of tasks) {
    const { m, n, k, count } = shape;
    builder.beginGroup();
    if (kind === "multiply") builder.multiply(c, a, b, m, n, k, count, alpha, accumulate);
    else if (kind === "add") builder.add(c, a, m, n, count, alpha, accumulate);
    else builder.zero(c, m, n, count);
  }
  return builder.finish();
}

/** The definition of each task, element by element. */
export function runNaively(tasks: readonly PlacedTask[], buffers: readonly Float64Array[]): void {
  const at = (view: View, w: number, i: number, j: number) =>
    view.offset + w * view.stack + i * view.row + j * view.column;
  for (const { kind, c, a, b, shape, alpha, accumulate } of tasks) {
    const { m, n, k, count } = shape;
    const forEachElement = (blocks: number, visit: (w: number, i: number, j: number) => void): void => {
      for (let w = 0; w < blocks; w++) for (let i = 0; i < m; i++) for (let j = 0; j < n; j++) visit(w, i, j);
    };
    if (kind === "zero" || !accumulate) {
      const blocks = kind !== "zero" && c.stack === 0 ? 1 : count;
      forEachElement(blocks, (w, i, j) => (buffers[0][at(c, w, i, j)] = 0));
    }
    if (kind === "zero") continue;
    forEachElement(count, (w, i, j) => {
      let sum = kind === "add" ? buffers[1][at(a, w, i, j)] : 0;
      if (kind === "multiply")
        for (let p = 0; p < k; p++) sum += buffers[1][at(a, w, i, p)] * buffers[2][at(b, w, p, j)];
      buffers[0][at(c, w, i, j)] += alpha * sum;
    });
  }
}
