/** Keeps a running job within its memory: the engine's arrays get what the rest of the process leaves, and garbage goes first. */
import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { keepToBudget, memoryUsage, setBudget, setMemoryLimit, trimMemory } from "../kernel/index.js";
import { readIfPresent } from "./process.js";

/** Sizes are in bytes, and `inMemory` and `minimum` are of the whole process. */
export interface MemoryNeeds {
  /** The peak with nothing on scratch. */
  readonly inMemory: number;
  /** The peak with as much on scratch as can be. */
  readonly minimum: number;
  /** The part that is not the engine's arrays. */
  readonly outside: number;
}

const MIB = 2 ** 20;
/** The engine keeps this much free under the cap. Half is for the garbage of a step, and half for what the heap gains between two checks. */
export const HEADROOM = 24 * MIB;
/** The engine's arrays take this factor more than their size, since they are rounded up to pages. */
export const ARRAY_OVERHEAD = 1.05;
/** Less growth since the last collection is not worth another. */
const LEAST_GARBAGE = 4 * MIB;
/** Collections that only spare the engine some use of scratch may take this share of the time. */
const SHARE_FOR_COLLECTING = 0.1;

let collect: (() => void) | undefined;

/** V8 puts its collector into every context that is made while the flag is set. */
function collector(): () => void {
  if (globalThis.gc) return () => void globalThis.gc?.();
  setFlagsFromString("--expose-gc");
  const gc = runInNewContext("gc") as () => void;
  setFlagsFromString("--no-expose-gc");
  return gc;
}

/**
 * Gives the system back all memory that nothing uses. V8 sizes its heap by the machine and knows no cap: left alone,
 * it lets garbage grow to several times what is alive.
 */
export function returnUnusedMemory(): void {
  collect ??= collector();
  // A collection frees its pages and buffers in the background, and the next one waits for that.
  collect();
  collect();
  trimMemory();
}

/** The resident size without the free room in V8's heap, which differs by tens of megabytes between two runs of one job. */
export function footprint(): number {
  const { total_physical_size: held, used_heap_size: used } = getHeapStatistics();
  return process.memoryUsage.rss() - Math.max(0, held - used);
}

/** Holds the process to the ceiling until `liftBudget`. The returned function gives the bytes that the engine's arrays may take now. */
export function imposeBudget(plan: MemoryNeeds, ceiling: number): () => number {
  const arrays = plan.inMemory - plan.outside;
  /** What the process held outside the pool after the last collection, and when another is affordable. */
  let [alive, affordableFrom] = [0, 0];
  let budget = 0;
  /** The kernel calls this before it allocates so many bytes, in its pool or outside it. */
  const update = (bytes: number, isPooled: boolean): void => {
    const { live, resident } = memoryUsage();
    let outside = process.memoryUsage.rss() - resident;
    alive = Math.min(alive, outside);
    const started = performance.now();
    // A collection is needed where the cap is near, and useful where garbage would push arrays out to scratch.
    const isNeeded = outside + live + bytes + HEADROOM / 2 > ceiling;
    const isUseful = outside > plan.outside && outside + arrays + HEADROOM > ceiling && started > affordableFrom;
    if (outside > alive + LEAST_GARBAGE && (isNeeded || isUseful)) {
      returnUnusedMemory();
      alive = outside = process.memoryUsage.rss() - memoryUsage().resident;
      affordableFrom = started + (performance.now() - started) / SHARE_FOR_COLLECTING;
    }
    const taken = Math.max(plan.outside, outside + (isPooled ? 0 : bytes));
    budget = Math.max(0, Math.floor((ceiling - taken - HEADROOM) / ARRAY_OVERHEAD));
    setMemoryLimit(budget);
  };
  update(0, false);
  setBudget(update);
  return () => {
    keepToBudget();
    return budget;
  };
}

/** Ends the budget. Nothing restrains the writing of the result, so garbage is collected first where memory is short. */
export function liftBudget({ minimum, outside }: MemoryNeeds, ceiling: number): void {
  setBudget(undefined);
  if (process.memoryUsage.rss() + minimum - outside > ceiling) returnUnusedMemory();
}

/** The most that the process has held. `maxRSS` may start from the size of the parent process, and Linux's VmHWM does not. */
export function peakMemory(): number {
  const [, kibibytes] = /^VmHWM:\s*(\d+)/m.exec(readIfPresent("/proc/self/status") ?? "") ?? [];
  return 1024 * Number(kibibytes ?? process.resourceUsage().maxRSS);
}
