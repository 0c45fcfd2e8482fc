/**
 * A plan divided between a device and the host's threads (Nemes, Barcza, Nagy, Legeza and Szolgay, Comput. Phys. Commun.
 * 185, 1570). Groups own their outputs, so each goes whole to one side, and the heaviest go to the device.
 */
import { backend } from "../backend.js";
import { ADD, BEGINS_GROUP, SCRATCH, TASK_WORDS, Word } from "../task-format.js";
import type { DeviceCache } from "./cache.js";
import type { Driver } from "./driver.js";
import { Launches } from "./launches.js";
import { type Group, TaskList } from "./task-list.js";

/** It copies all that the host has written to one slot, from slot 1 to slot 0. */
export interface Merge {
  readonly slot: number;
  readonly tasks: TaskList;
  readonly launches: Launches;
}

export class Division {
  readonly onDevice: Launches | undefined;
  /** The processor's handle of a plan. */
  readonly onHost: unknown;
  readonly merges: readonly Merge[] = [];
  readonly deviceFlops: number = 0;

  /** `share` is the device's part of the flops. It must be released. */
  constructor(
    tasks: TaskList,
    readonly share: number,
    driver: Driver,
    cache: DeviceCache,
  ) {
    const [ofDevice, ofHost]: Group[][] = [[], []];
    for (const group of share % 1 === 0 ? tasks.groups : tasks.groups.toSorted((a, b) => b.flops - a.flops)) {
      const fits = share === 1 || this.deviceFlops + group.flops / 2 < share * tasks.flops;
      (fits ? ofDevice : ofHost).push(group);
      if (fits) this.deviceFlops += group.flops;
    }
    this.onDevice = ofDevice.length > 0 ? new Launches(tasks, ofDevice, driver, cache) : undefined;
    if (ofHost.length === 0) return;
    const host = backend();
    this.onHost = host.createPlan();
    for (const { first, end } of ofHost) host.appendTasks(this.onHost, tasks.wordsOf(first, end), end - first);
    host.finishPlan(this.onHost);
    this.merges = Array.from({ length: this.onDevice ? SCRATCH : 0 }, (_, slot) => slot).flatMap((slot) => {
      const copies = tasks.writtenSlots & (1 << slot) ? copiesOf(tasks, ofHost, slot) : undefined;
      return copies?.count ? { slot, tasks: copies, launches: new Launches(copies, copies.groups, driver, cache) } : [];
    });
  }

  release(): void {
    for (const launches of [this.onDevice, ...this.merges.map((merge) => merge.launches)]) launches?.release();
    if (this.onHost !== undefined) backend().releasePlan(this.onHost);
  }
}

/** A task for each distinct C that these groups have in a slot. */
function copiesOf(tasks: TaskList, groups: readonly Group[], slot: number): TaskList {
  const [copies, words] = [new TaskList(), new Uint32Array(TASK_WORDS)];
  new Float64Array(words.buffer)[0] = 1;
  for (const { first, end } of groups) {
    const known = new Set<string>();
    for (let task = first; task < end; task++) {
      if (tasks.slotOf(task, Word.c) !== slot) continue;
      const [low, high, m, n, row, stack] = [Word.c, Word.c + 1, Word.m, Word.n, Word.cRow, Word.cStack].map((word) =>
        tasks.field(task, word),
      );
      const count = stack === 0 ? 1 : tasks.field(task, Word.count);
      const flags = ADD | (known.size === 0 ? BEGINS_GROUP : 0);
      const key = [low, high & 0xffff, m, n, row, stack, count].join();
      if (known.has(key)) continue;
      known.add(key);
      words.set([low, (high & 0xffff) | (flags << 24), low, (high & 0xffff) | (1 << 16)], Word.c);
      words.set([m, n, 1, count, row, stack, row, 1, stack], Word.m);
      copies.append(words, 1);
    }
  }
  return copies;
}
