/**
 * The process has one memory budget, and the kernel is where it is kept, since all work passes through here. Large arrays
 * are announced before they are made. What cannot be, such as JavaScript's own objects, shows at a look every few milliseconds.
 */
import { backend } from "./backend.js";

/** Makes room, if it must, for an array of so many bytes that is about to be made in the pool or outside it. */
export type Budget = (bytes: number, isPooled: boolean) => void;

/** A look costs as much as clearing a hundredth of these bytes, or a hundredth of this time. */
const [BYTES_BETWEEN_LOOKS, MS_BETWEEN_LOOKS] = [2 * 2 ** 20, 4];
/** Looks are n times as rare while the pool has n times this much room under its limit, up to the most. */
const [AMPLE_ROOM, MOST_SPACING] = [256 * 2 ** 20, 16];

let budget: Budget | undefined;
let [unseen, due, spacing, limit] = [0, Infinity, 1, 0];

/** For this thread. Without one, nothing is held back. */
export function setBudget(next: Budget | undefined): void {
  [budget, unseen, due, spacing] = [next, 0, next ? 0 : Infinity, 1];
}

/** The pool keeps no free pages while its resident size is above this. Allocations are not refused. */
export function setMemoryLimit(bytes: number): void {
  if (!(bytes >= 0)) throw new RangeError(`cannot limit memory to ${bytes} bytes`);
  backend().setMemoryLimit(bytes);
  limit = bytes;
}

export function announce(bytes: number, isPooled: boolean): void {
  unseen += bytes;
  if (unseen >= spacing * BYTES_BETWEEN_LOOKS) look(bytes, isPooled);
}

/** For long work that makes many small objects. Every plan and every timed phase calls it. */
export function keepToBudget(now = performance.now()): void {
  if (now >= due) look(0, false);
}

function look(bytes: number, isPooled: boolean): void {
  unseen = 0;
  if (budget === undefined) return;
  // Only a limit that the budget sets during this look says how much room there is.
  limit = 0;
  budget(bytes, isPooled);
  const room = limit - backend().memoryUsage().live - bytes;
  spacing = Math.max(1, Math.min(MOST_SPACING, room / AMPLE_ROOM));
  due = performance.now() + spacing * MS_BETWEEN_LOOKS;
}
