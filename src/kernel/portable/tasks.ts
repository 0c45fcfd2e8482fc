import type { HostArray } from "../types.js";
import type { View } from "../view.js";

export interface KernelTask {
  kind: number;
  accumulates: boolean;
  alpha: number;
  m: number;
  n: number;
  k: number;
  count: number;
  c: View;
  a: View;
  b: View;
}

export function clear({ c, m, n, count }: KernelTask, target: HostArray): void {
  for (let w = 0; w < (c.stack === 0 ? 1 : count); w++) {
    for (let i = 0; i < m; i++) {
      const start = c.offset + w * c.stack + i * c.row;
      for (let j = 0; j < n; j++) target[start + j] = 0;
    }
  }
}

export function addInto({ c, a, m, n, count, alpha }: KernelTask, target: HostArray, source: HostArray): void {
  for (let w = 0; w < count; w++) {
    for (let i = 0; i < m; i++) {
      const to = c.offset + w * c.stack + i * c.row;
      const from = a.offset + w * a.stack + i * a.row;
      for (let j = 0; j < n; j++) target[to + j] += alpha * source[from + j * a.column];
    }
  }
}

export function multiplyInto(task: KernelTask, target: HostArray, left: HostArray, right: HostArray): void {
  const { c, a, b, m, n, count } = task;
  for (let w = 0; w < count; w++) {
    for (let i = 0; i < m; i += 2) {
      const cStart = c.offset + w * c.stack + i * c.row;
      const aStart = a.offset + w * a.stack + i * a.row;
      const bStart = b.offset + w * b.stack;
      let j = 0;
      if (i + 1 < m) {
        for (; j + 4 <= n; j += 4) twoByFour(task, target, cStart + j, left, aStart, right, bStart + j * b.column);
      }
      for (; j < n; j++) {
        const column = bStart + j * b.column;
        target[cStart + j] += oneByOne(task, left, aStart, right, column);
        if (i + 1 < m) target[cStart + c.row + j] += oneByOne(task, left, aStart + a.row, right, column);
      }
    }
  }
}

function oneByOne({ a, b, k, alpha }: KernelTask, left: HostArray, aAt: number, right: HostArray, bAt: number): number {
  let sum = 0;
  for (let p = 0; p < k; p++, aAt += a.column, bAt += b.row) sum += left[aAt] * right[bAt];
  return alpha * sum;
}

/** Eight sums and six operands fit the sixteen floating-point registers of x86-64. */
function twoByFour(
  task: KernelTask,
  target: HostArray,
  cAt: number,
  left: HostArray,
  aAt: number,
  right: HostArray,
  bAt: number,
): void {
  const { k, alpha } = task;
  const { row: aRow, column: aColumn } = task.a;
  const { row: bRow, column: bColumn } = task.b;
  // prettier-ignore
  let s00 = 0, s01 = 0, s02 = 0, s03 = 0, s10 = 0, s11 = 0, s12 = 0, s13 = 0;
  for (let p = 0; p < k; p++, aAt += aColumn, bAt += bRow) {
    const a0 = left[aAt];
    const a1 = left[aAt + aRow];
    const b0 = right[bAt];
    const b1 = right[bAt + bColumn];
    const b2 = right[bAt + 2 * bColumn];
    const b3 = right[bAt + 3 * bColumn];
    s00 += a0 * b0;
    s01 += a0 * b1;
    s02 += a0 * b2;
    s03 += a0 * b3;
    s10 += a1 * b0;
    s11 += a1 * b1;
    s12 += a1 * b2;
    s13 += a1 * b3;
  }
  const below = cAt + task.c.row;
  target[cAt] += alpha * s00;
  target[cAt + 1] += alpha * s01;
  target[cAt + 2] += alpha * s02;
  target[cAt + 3] += alpha * s03;
  target[below] += alpha * s10;
  target[below + 1] += alpha * s11;
  target[below + 2] += alpha * s12;
  target[below + 3] += alpha * s13;
}
