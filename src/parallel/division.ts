/** How work is divided among ranks. */

/** One of several processes that divide some work, counted from 0. */
export interface Rank {
  readonly index: number;
  readonly size: number;
}

export const ALONE: Rank = { index: 0, size: 1 };

/** Which rank holds each of some operators, as this rank sees it. Where there is no division, every rank holds all. */
export interface Division {
  readonly rank: Rank;
  readonly owners: Int32Array;
}

/** That of so many operators from `first` on. */
export function divisionFrom(division: Division | undefined, first: number, count: number): Division | undefined {
  return division && { rank: division.rank, owners: division.owners.subarray(first, first + count) };
}

/** The operators that this rank holds, of the first so many. */
export function ownOperators(division: Division | undefined, count: number): number[] {
  const own: number[] = [];
  for (let w = 0; w < count; w++) if (division === undefined || division.owners[w] === division.rank.index) own.push(w);
  return own;
}

/** Their number. A rank keeps its operators in their order, so this is also the place that operator `count` has there. */
export function ownCount(division: Division | undefined, count: number): number {
  if (division === undefined) return count;
  return division.owners.subarray(0, count).reduce((own, owner) => own + Number(owner === division.rank.index), 0);
}

/** The bin that gets each item. The costliest goes first, and each goes to the bin that has least. */
export function balanceLoad(costs: readonly number[], bins: number): number[] {
  const loads = new Array<number>(bins).fill(0);
  const binOf = costs.map(() => 0);
  for (const item of [...costs.keys()].sort((a, b) => costs[b] - costs[a])) {
    binOf[item] = loads.reduce((least, load, bin) => (load < loads[least] ? bin : least), 0);
    loads[binOf[item]] += costs[item];
  }
  return binOf;
}
