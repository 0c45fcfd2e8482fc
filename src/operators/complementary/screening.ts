import type { Integrals } from "../../integrals/integrals.js";
import type { Members } from "./coefficients.js";
import type { Support } from "./shapes.js";

/** Integrals below this do not keep an operator alive. They change an energy by about as much. */
export const NEGLIGIBLE = 1e-13;

/** Which normal operators the block that grows from one end of the chain needs. Positions count from that end. */
export class Reach {
  /** The largest block that still needs a_i, and a_i a_j at i × K + j for i ≤ j. */
  private readonly single: Int32Array;
  private readonly pair: Int32Array;

  constructor(
    private readonly orbitals: number,
    private readonly fromRight: boolean,
  ) {
    this.single = new Int32Array(orbitals);
    this.pair = new Int32Array(orbitals ** 2);
  }

  /** The orbital at a position, and the position of an orbital. */
  orbitalAt(position: number): number {
    return this.fromRight ? this.orbitals - 1 - position : position;
  }

  /** Notes a term whose first two operators are at positions i ≤ j. */
  needSingle(i: number, j: number): void {
    if (j > this.single[i]) this.single[i] = j;
  }

  /** Notes a term whose first three operators are at positions i ≤ j ≤ k. */
  needPair(i: number, j: number, k: number): void {
    this.needSingle(i, j);
    const index = i * this.orbitals + j;
    if (k > this.pair[index]) this.pair[index] = k;
  }

  /** How many blocks of at most `size` orbitals hold the pair at positions i ≤ j. */
  blocksWithPair(i: number, j: number, size = Infinity): number {
    return Math.max(0, Math.min(size, this.pair[i * this.orbitals + j]) - j);
  }

  /** By size: how many pairs that block needs. */
  pairCounts(): number[] {
    const counts = new Array<number>(this.orbitals + 1).fill(0);
    this.pair.forEach((largest, index) => {
      for (let size = (index % this.orbitals) + 1; size <= largest; size++) counts[size]++;
    });
    return counts;
  }

  /**
   * The operators of the block of `size` orbitals, in the order in which they came to be. `kindOf` sorts them by their
   * orbitals, the one nearer to the end first.
   */
  members(support: Exclude<Support, "none">, size: number, kindOf: (p: number, q: number) => number) {
    const byKind = new Map<number, Members & { earlier: number[]; later: number[] }>();
    const add = (i: number, j: number): void => {
      const [p, q] = [this.orbitalAt(i), this.orbitalAt(j)];
      const members = byKind.get(kindOf(p, q)) ?? { earlier: [], later: [] };
      members.earlier.push(p);
      members.later.push(q);
      byKind.set(kindOf(p, q), members);
    };
    const hasPair = (i: number, j: number): boolean => size <= this.pair[i * this.orbitals + j];
    for (let j = 0; j < size; j++) {
      if (support === "single" && size <= this.single[j]) add(j, j);
      if (support === "double" && hasPair(j, j)) add(j, j);
      if (support === "pair") for (let i = 0; i < j; i++) if (hasPair(i, j)) add(i, j);
    }
    return byKind;
  }
}

export interface Needs {
  readonly left: Reach;
  readonly right: Reach;
  /** Pair operators switch sides after this bond. */
  readonly middle: number;
}

function noNeeds(orbitals: number): Needs {
  return { left: new Reach(orbitals, false), right: new Reach(orbitals, true), middle: orbitals >> 1 };
}

/** The operators that all terms of so many electrons need, or those terms whose last orbital is `wanted`. */
export function fullNeeds(
  orbitals: number,
  electrons: 1 | 2,
  wanted: (orbital: number) => boolean = () => true,
): Needs {
  const needs = noNeeds(orbitals);
  const last = orbitals - 1;
  for (let i = 0; i <= last; i++) {
    needs.left.needSingle(i, last);
    for (let j = i; electrons === 2 && j <= last; j++) {
      needs.left.needPair(i, j, last);
      if (wanted(last - i)) needs.right.needPair(i, j, last);
    }
  }
  return needs;
}

/** Finds the operators that some nonzero integral needs. */
export function screen(integrals: Integrals): Needs {
  return screenGroups(integrals, 1, () => 0)[0];
}

/** The same for several groups of terms. `groupOf` knows a term by its first two orbitals, and gives −1 for none. */
export function screenGroups(integrals: Integrals, count: number, groupOf: (i: number, j: number) => number): Needs[] {
  const last = integrals.orbitals - 1;
  const groups = Array.from({ length: count }, () => noNeeds(integrals.orbitals));
  for (let q = 0; q <= last; q++) {
    for (let p = 0; p < q; p++) {
      const size = Math.abs(integrals.one(0, p, q)) + Math.abs(integrals.one(1, p, q));
      if (size > NEGLIGIBLE && groupOf(p, q) >= 0) groups[groupOf(p, q)].left.needSingle(p, q);
    }
  }
  integrals.forEachTwo((p, q, r, s, value) => {
    if (Math.abs(value) <= NEGLIGIBLE) return;
    const [first, second] = [Math.min(q, s), secondOf(p, q, r, s)];
    const group = groupOf(first, second);
    if (group < 0) return;
    const fourth = Math.max(p, r);
    const third = p + q + r + s - first - second - fourth;
    groups[group].left.needPair(first, second, third);
    groups[group].right.needPair(last - fourth, last - third, last - second);
  });
  return groups;
}

/** The second smallest. */
export function secondOf(p: number, q: number, r: number, s: number): number {
  return Math.min(Math.max(Math.min(p, q), Math.min(r, s)), Math.max(p, q), Math.max(r, s));
}
