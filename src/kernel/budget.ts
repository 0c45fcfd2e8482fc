/**
 * The process has one memory budget, and the kernel is where it is kept, since all work passes through here. Large arrays
 * are announced before they are made. What cannot be, such as JavaScript's own objects, shows at a look every few milliseconds.
 */

/** Makes room, if it must, for an array of so many bytes that is about to be made in the pool or outside it. */
export type Budget = (bytes: number, isPooled: boolean) => void;

/** A look costs as much as clearing a hundredth of these bytes, or a hundredth of this time. */
const [BYTES_BETWEEN_LOOKS, MS_BETWEEN_LOOKS] = [2 * 2 ** 20, 4];

let budget: Budget | undefined;
let [unseen, due] = [0, Infinity];

/** For this thread. Without one, nothing is held back. */
export function setBudget(next: Budget | undefined): void {
  [budget, unseen, due] = [next, 0, next ? 0 : Infinity];
}

export function announce(bytes: number, isPooled: boolean): void {
  unseen += bytes;
  if (unseen >= BYTES_BETWEEN_LOOKS) look(bytes, isPooled);
}

/** For long work that makes many small objects. Every plan and every timed phase calls it. */
export function keepToBudget(now = performance.now()): void {
  if (now >= due) look(0, false);
}

function look(bytes: number, isPooled: boolean): void {
  unseen = 0;
  if (budget === undefined) return;
  budget(bytes, isPooled);
  due = performance.now() + MS_BETWEEN_LOOKS;
}
