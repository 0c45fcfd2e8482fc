/** Which normal operators each block needs, on a chain and on a tree, and which block holds the pairs. */
import type { Integrals } from "../../integrals/integrals.js";
import type { Cut, Side } from "../../tensor/topology.js";

export interface Screening {
  /** The normal/complementary switch: the side that has the normal operator of a term with `degree` operators on each. */
  tieSide(cut: Cut, degree: number): Side;
  /** Tells whether a block keeps a string of `degree` operators, from the first and the last of its orbitals. */
  filter(cut: Cut, side: Side, degree: number): (first: number, last: number) => boolean;
}

/** Integrals below this do not keep an operator alive. They change an energy by about as much. */
const NEGLIGIBLE = 1e-13;

/** Which normal operators the block that grows from one end of the chain needs. Positions count from that end. */
class NeededOperators {
  /** The largest block that still needs a_i, and a_i a_j at i × K + j for i ≤ j. */
  private readonly single: Int32Array;
  private readonly pair: Int32Array;

  constructor(private readonly orbitals: number) {
    this.single = new Int32Array(orbitals);
    this.pair = new Int32Array(orbitals ** 2);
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

  /** Whether the block of `size` orbitals needs the string of one or two operators at positions i ≤ j. */
  has(size: number, degree: number, i: number, j: number): boolean {
    return size <= (degree === 1 ? this.single[i] : this.pair[i * this.orbitals + j]);
  }
}

export class ChainScreening implements Screening {
  readonly left: NeededOperators;
  readonly right: NeededOperators;
  /** The last bond whose left block holds the normal pairs. */
  middle: number;

  /** At first it keeps nothing. */
  constructor(readonly orbitals: number) {
    this.left = new NeededOperators(orbitals);
    this.right = new NeededOperators(orbitals);
    this.middle = orbitals >> 1;
  }

  tieSide({ left }: Cut, degree: number): Side {
    return degree === 1 || left.length <= this.middle ? "left" : "right";
  }

  filter(cut: Cut, side: Side, degree: number): (first: number, last: number) => boolean {
    const [size, end] = [cut[side].length, side === "left" ? 0 : this.orbitals - 1];
    const needed = this[side];
    return (first, last) => needed.has(size, degree, Math.abs(first - end), Math.abs(last - end));
  }
}

/** Keeps every string, or on the right those that end on a `wanted` orbital, and gives ties to the left block up to a bond. */
export function unscreenedChain(lastLeftBond: number, wanted: (orbital: number) => boolean = () => true): Screening {
  return {
    tieSide: ({ left }) => (left.length <= lastLeftBond ? "left" : "right"),
    filter: (_, side) => (side === "left" ? () => true : wanted),
  };
}

/** The operators that all terms of so many electrons need, or those terms whose last orbital is `wanted`. */
export function densityScreening(
  orbitals: number,
  electrons: 1 | 2,
  wanted: (orbital: number) => boolean = () => true,
): ChainScreening {
  const screening = new ChainScreening(orbitals);
  const last = orbitals - 1;
  for (let i = 0; i <= last; i++) {
    screening.left.needSingle(i, last);
    for (let j = i; electrons === 2 && j <= last; j++) {
      screening.left.needPair(i, j, last);
      if (wanted(last - i)) screening.right.needPair(i, j, last);
    }
  }
  return screening;
}

/** Finds the operators that some nonzero integral needs. */
export function screenChain(integrals: Integrals): ChainScreening {
  return screenGroups(integrals, 1, () => 0)[0];
}

/** The same for several groups of terms. `groupOf` knows a term by its first two orbitals, and gives −1 for none. */
export function screenGroups(
  integrals: Integrals,
  count: number,
  groupOf: (i: number, j: number) => number,
): ChainScreening[] {
  const last = integrals.orbitals - 1;
  const groups = Array.from({ length: count }, () => new ChainScreening(integrals.orbitals));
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

/** The second smallest of four numbers. */
export function secondOf(p: number, q: number, r: number, s: number): number {
  return Math.min(Math.max(Math.min(p, q), Math.min(r, s)), Math.max(p, q), Math.max(r, s));
}

/**
 * The two functions tell whether any term has an operator on orbital k beside one on i, or beside two on i and j.
 * Ties go to the smaller side, so that at most one block of a fork holds complementary pairs.
 */
export function treeScreening(
  ofSingle: (i: number, k: number) => boolean,
  ofPair: (i: number, j: number, k: number) => boolean,
): Screening {
  return {
    tieSide: ({ left, right }) => (left.length <= right.length ? "left" : "right"),
    filter(cut, side, degree) {
      const outside = side === "left" ? cut.right : cut.left;
      return (i, j) => outside.some((k) => (degree === 1 ? ofSingle(i, k) : ofPair(i, j, k)));
    },
  };
}

/** Keeps the operators that share a nonzero integral with some orbital outside their block. */
export function screenTree(integrals: Integrals): Screening {
  const size = integrals.orbitals;
  const [twos, threes] = [new Uint8Array(size ** 2), new Uint8Array(size ** 3)];
  const placeOf = (i: number, j: number, k: number): number => {
    const [least, most] = [Math.min(i, j, k), Math.max(i, j, k)];
    return (least * size + i + j + k - least - most) * size + most;
  };
  const join = (i: number, j: number): void => void (twos[i * size + j] = twos[j * size + i] = 1);
  const joinThree = (i: number, j: number, k: number): void => {
    threes[placeOf(i, j, k)] = 1;
    join(i, j);
    join(i, k);
  };
  for (let p = 0; p < size; p++) {
    for (let q = 0; q < p; q++)
      if (Math.abs(integrals.one(0, p, q)) + Math.abs(integrals.one(1, p, q)) > NEGLIGIBLE) join(p, q);
  }
  integrals.forEachTwo((p, q, r, s, value) => {
    if (Math.abs(value) <= NEGLIGIBLE) return;
    joinThree(p, q, r);
    joinThree(q, r, s);
    joinThree(r, s, p);
    joinThree(s, p, q);
  });
  return treeScreening(
    (i, k) => twos[i * size + k] === 1,
    (i, j, k) => threes[placeOf(i, j, k)] === 1,
  );
}
