/** One of several that share some work, counted from 0. */
export interface Rank {
  readonly index: number;
  readonly size: number;
}

export const ALONE: Rank = { index: 0, size: 1 };

/** The hand that gets each item: the costliest first, each to the hand that has least. */
export function deal(costs: readonly number[], hands: number): number[] {
  const loads = new Array<number>(hands).fill(0);
  const handOf = costs.map(() => 0);
  for (const item of [...costs.keys()].sort((a, b) => costs[b] - costs[a])) {
    handOf[item] = loads.reduce((least, load, hand) => (load < loads[least] ? hand : least), 0);
    loads[handOf[item]] += costs[item];
  }
  return handOf;
}
