/** Some groups of a plan, made ready to run on a device. */
import { bytesPerElement } from "../memory.js";
import { ACCUMULATES, SCRATCH, THIRD_SCRATCH, Word } from "../task-format.js";
import type { Precision } from "../types.js";
import { type DeviceCache, homeOf, Mirror } from "./cache.js";
import type { DeviceMatrix, Driver } from "./driver.js";
import { type Schedule, scheduleOf } from "./schedule.js";
import type { Group, TaskList } from "./task-list.js";

/** An array on the device. Its element 0 lies at `start` in the mirror, which is negative if the mirror lacks its beginning. */
export interface Placed {
  readonly mirror: Mirror;
  readonly start: number;
}

/** A compute unit hides the wait for memory behind other work-groups, and gets so many. */
export const WORK_GROUPS_PER_UNIT = 8;
/** The scratch of all work-groups has at most this share of the cap. */
const SCRATCH_SHARE = 1 / 8;

export class Launches {
  private readonly schedule: Schedule;
  /** The elements of one work-group's scratch. */
  private readonly scratchLength: number;
  private readonly tables: readonly Mirror[];

  /** It must be released. */
  constructor(
    private readonly tasks: TaskList,
    groups: readonly Group[],
    private readonly driver: Driver,
    private readonly cache: DeviceCache,
  ) {
    const { computeUnits, largestWorkGroup, largestBuffer } = driver.info;
    this.scratchLength = tasks.highs.subarray(SCRATCH).reduce((a, b) => a + b);
    const room = Math.min(largestBuffer, SCRATCH_SHARE * cache.cap) / (8 * this.scratchLength);
    const workGroups = Math.max(1, Math.min(WORK_GROUPS_PER_UNIT * computeUnits, Math.floor(room)));
    this.schedule = scheduleOf(groups, { workGroups, largestWorkGroup, hasLibrary: driver.multiply !== undefined });
    this.tables = [tasks.wordsOf(), this.schedule.lists].map((array) => new Mirror(homeOf(array), true));
  }

  /** What it needs on the device beside the operands, at most. */
  get bytes(): number {
    return this.tables.reduce(
      (sum, { home }) => sum + home.bytes,
      8 * this.scratchLength * this.schedule.workGroups + 256,
    );
  }

  /** Starts the work, and gives the number of launches. A slot that no task uses may be empty. What is `spared` stays on the device. */
  run(slots: readonly (Placed | undefined)[], precision: Precision, spared: readonly Mirror[] = []): number {
    const { tasks, schedule, scratchLength, driver, cache } = this;
    const starts = Array.from({ length: SCRATCH }, (_, slot) => slots[slot]?.start ?? 0);
    for (let slot = SCRATCH, start = 0; slot <= THIRD_SCRATCH; start += tasks.highs[slot++]) starts.push(start);
    const places = new Mirror(homeOf(BigInt64Array.from([...starts, scratchLength], BigInt)), true);
    const scratchBytes = bytesPerElement(precision) * scratchLength * schedule.workGroups;
    const scratch = new Mirror({ bytes: scratchBytes, forEachBlock: () => undefined }, false);
    let launches = 0;
    try {
      cache.load([...spared, ...slots.flatMap((placed) => placed?.mirror ?? []), ...this.tables, places, scratch]);
      const memories = starts.map(
        (_, slot) => (slot < SCRATCH ? slots[slot]?.mirror.memory : undefined) ?? scratch.memory,
      );
      for (const step of schedule.steps) {
        if ("task" in step) {
          const offsets = starts.map((start, slot) => start + (slot < SCRATCH ? 0 : step.workGroup * scratchLength));
          launches += this.multiply(step.task, memories, offsets, precision);
          continue;
        }
        const lists = [
          ...this.tables.map(({ memory }) => memory),
          Uint32Array.of(step.startsAt),
          Uint32Array.of(step.spansAt),
        ];
        driver.launch({ precision, tile: step.tile }, step.workGroups, [
          ...lists,
          places.memory,
          scratch.memory,
          ...memories.slice(0, SCRATCH),
        ]);
        launches++;
      }
      driver.flush(false);
    } finally {
      // The device keeps a buffer until the launches that use it have ended.
      for (const mirror of [places, scratch]) cache.drop(mirror);
    }
    return launches;
  }

  release(): void {
    for (const mirror of this.tables) this.cache.drop(mirror);
  }

  /** Gives each product of a task's stack to the library. */
  private multiply(
    task: number,
    memories: readonly unknown[],
    starts: readonly number[],
    precision: Precision,
  ): number {
    const field = (word: number): number => this.tasks.field(task, word);
    const [m, n, k, count] = [Word.m, Word.n, Word.k, Word.count].map(field);
    const [alpha] = new Float64Array(this.tasks.wordsOf(task, task + 1).slice(0, 2).buffer);
    for (let w = 0; w < count; w++) {
      const matrix = (operand: number, row: number, column: number, stack: number): DeviceMatrix<unknown> => {
        const slot = this.tasks.slotOf(task, operand);
        const offset = starts[slot] + this.tasks.offsetOf(task, operand) + w * stack;
        return { memory: memories[slot], offset, pitch: column === 1 ? row : column, isTransposed: column !== 1 };
      };
      const adds = this.tasks.flagsOf(task) & ACCUMULATES || (w > 0 && field(Word.cStack) === 0);
      this.driver.multiply?.(precision, {
        ...{ m, n, k, alpha, beta: adds ? 1 : 0 },
        c: matrix(Word.c, field(Word.cRow), 1, field(Word.cStack)),
        a: matrix(Word.a, field(Word.aRow), field(Word.aColumn), field(Word.aStack)),
        b: matrix(Word.b, field(Word.bRow), field(Word.bColumn), field(Word.bStack)),
      });
    }
    return count;
  }
}
