/**
 * Turns groups of tasks into launches. The groups are sorted by the tile that suits their shapes, and each tile is one
 * launch (compare Xiang, Jia, Fang and Li, who sort their products by shape). A group that has large products stops at
 * each, so that a library can take it.
 */
import type { Tile } from "./driver.js";
import { type Group, TILES } from "./task-list.js";

/** A launch of native/plan.cl, whose lists start at these places; or one task for the library, with the scratch of a work-group. */
export type Step =
  | { readonly tile: Tile; readonly workGroups: number; readonly startsAt: number; readonly spansAt: number }
  | { readonly task: number; readonly workGroup: number };

export interface Schedule {
  readonly steps: readonly Step[];
  readonly lists: Uint32Array;
  /** The most that any launch has. */
  readonly workGroups: number;
}

export interface ScheduleLimits {
  readonly workGroups: number;
  readonly largestWorkGroup: number;
  readonly hasLibrary: boolean;
}

export function scheduleOf(groups: readonly Group[], limits: ScheduleLimits): Schedule {
  const [steps, lists]: [Step[], number[]] = [[], []];
  const tiles = TILES.filter(({ side }, index) => index === 0 || side ** 2 <= limits.largestWorkGroup);
  const bestTile = ({ costs }: Group): number => costs.indexOf(Math.min(...costs.slice(0, tiles.length)));
  /** Each work-group has pairs of a first task and an end. */
  const launch = (tile: number, spans: readonly (readonly number[])[]): void => {
    if (spans.every((own) => own.every((task, at) => at % 2 === 0 || task === own[at - 1]))) return;
    const startsAt = lists.length;
    spans.reduce((start, own) => (lists.push(start), start + own.length / 2), 0);
    lists.push(lists[lists.length - 1] + spans[spans.length - 1].length / 2);
    steps.push({ tile: tiles[tile], workGroups: spans.length, startsAt, spansAt: lists.length });
    for (const own of spans) for (const task of own) lists.push(task);
  };

  const stopping = limits.hasLibrary ? groups.filter(({ large }) => large.length > 0) : [];
  const byTile = tiles.map((): Group[] => []);
  for (const group of groups) if (!limits.hasLibrary || group.large.length === 0) byTile[bestTile(group)].push(group);
  byTile.forEach((own, tile) => {
    // The costliest go first, and back and forth over the work-groups, which so get about equal work.
    const spans = Array.from({ length: Math.min(own.length, limits.workGroups) }, (): number[] => []);
    own
      .sort((a, b) => b.costs[tile] - a.costs[tile])
      .forEach(({ first, end }, rank) => {
        const turn = rank % (2 * spans.length);
        spans[Math.min(turn, 2 * spans.length - 1 - turn)].push(first, end);
      });
    launch(tile, spans);
  });
  for (let first = 0; first < stopping.length; first += limits.workGroups) {
    const wave = stopping.slice(first, first + limits.workGroups);
    for (let round = 0; wave.some(({ large }) => round <= large.length); round++) {
      const before = ({ first: start, end, large }: Group): number[] =>
        round > large.length ? [] : [round === 0 ? start : large[round - 1] + 1, large.at(round) ?? end];
      launch(Math.min(2, tiles.length - 1), wave.map(before));
      wave.forEach(({ large }, workGroup) => round < large.length && steps.push({ task: large[round], workGroup }));
    }
  }
  const workGroups = Math.min(limits.workGroups, Math.max(stopping.length, ...byTile.map(({ length }) => length)));
  return { steps, lists: Uint32Array.from(lists), workGroups };
}
