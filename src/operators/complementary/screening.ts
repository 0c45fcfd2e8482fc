import type { Integrals } from "../../chemistry/integrals.js";
import type { Members } from "./coefficients.js";
import type { Support } from "./shapes.js";

/** Integrals below this do not keep an operator alive. They change an energy by about as much. */
const NEGLIGIBLE = 1e-13;

/** Which normal operators the block that grows from one end of the chain needs. Positions count from that end. */
export class Reach {
  /** The largest block that still needs a_i, and a_i a_j at i × K + j for i ≤ j. */
  private readonly single: Int32Array;
  private readonly pair: Int32Array;

  constructor(
    private readonly irreps: ArrayLike<number>,
    private readonly fromRight: boolean,
    /** Larger blocks hold the complementary pair operators. */
    private readonly largestWithPairs: number,
  ) {
    this.single = new Int32Array(irreps.length);
    this.pair = new Int32Array(irreps.length ** 2);
  }

  /** The orbital at a position, and the position of an orbital. */
  orbitalAt(position: number): number {
    return this.fromRight ? this.irreps.length - 1 - position : position;
  }

  /** Notes a term whose first two operators are at positions i ≤ j. */
  needSingle(i: number, j: number): void {
    if (j > this.single[i]) this.single[i] = j;
  }

  /** Notes a term whose first three operators are at positions i ≤ j ≤ k. */
  needPair(i: number, j: number, k: number): void {
    this.needSingle(i, j);
    const index = i * this.irreps.length + j;
    if (k > this.pair[index]) this.pair[index] = k;
  }

  /** The operators of the block of `size` orbitals, by irrep, in the order in which they came to be. */
  members(support: Support, size: number): Map<number, Members> {
    const byIrrep = new Map<number, { earlier: number[]; later: number[] }>();
    const add = (irrep: number, i: number, j: number): void => {
      const members = byIrrep.get(irrep) ?? { earlier: [], later: [] };
      members.earlier.push(this.orbitalAt(i));
      members.later.push(this.orbitalAt(j));
      byIrrep.set(irrep, members);
    };
    const orbitals = this.irreps.length;
    const irrepAt = (position: number): number => this.irreps[this.orbitalAt(position)];
    const hasPair = (i: number, j: number): boolean =>
      size <= this.largestWithPairs && size <= this.pair[i * orbitals + j];

    if (support === "none" && size < orbitals) add(0, 0, 0);
    for (let j = 0; j < size; j++) {
      if (support === "single" && size <= this.single[j]) add(irrepAt(j), j, j);
      if (support === "double" && hasPair(j, j)) add(0, j, j);
      if (support === "pair") for (let i = 0; i < j; i++) if (hasPair(i, j)) add(irrepAt(i) ^ irrepAt(j), i, j);
    }
    return byIrrep;
  }
}

/** Pair operators switch sides after this bond. */
export function middleOf(orbitals: number): number {
  return orbitals >> 1;
}

function emptyReach(irreps: ArrayLike<number>): { left: Reach; right: Reach } {
  const middle = middleOf(irreps.length);
  return { left: new Reach(irreps, false, middle), right: new Reach(irreps, true, irreps.length - 1 - middle) };
}

/** The operators that all terms of so many electrons need. */
export function fullReach(irreps: ArrayLike<number>, electrons: 1 | 2): { left: Reach; right: Reach } {
  const { left, right } = emptyReach(irreps);
  const last = irreps.length - 1;
  for (let i = 0; i <= last; i++) {
    left.needSingle(i, last);
    if (electrons === 1) continue;
    for (let j = i; j <= last; j++) for (const side of [left, right]) side.needPair(i, j, last);
  }
  return { left, right };
}

/** Finds the operators that some nonzero integral needs. */
export function screen(integrals: Integrals): { left: Reach; right: Reach } {
  const last = integrals.orbitals - 1;
  const { left, right } = emptyReach(integrals.irreps);
  for (let q = 0; q <= last; q++) {
    for (let p = 0; p < q; p++) {
      const size = Math.abs(integrals.one(0, p, q)) + Math.abs(integrals.one(1, p, q));
      if (size > NEGLIGIBLE) left.needSingle(p, q);
    }
  }
  integrals.forEachTwo((p, q, r, s, value) => {
    if (Math.abs(value) <= NEGLIGIBLE) return;
    const innerLow = Math.max(Math.min(p, q), Math.min(r, s));
    const innerHigh = Math.min(Math.max(p, q), Math.max(r, s));
    const second = Math.min(innerLow, innerHigh);
    const third = Math.max(innerLow, innerHigh);
    left.needPair(Math.min(p, q, r, s), second, third);
    right.needPair(last - Math.max(p, q, r, s), last - third, last - second);
  });
  return { left, right };
}
